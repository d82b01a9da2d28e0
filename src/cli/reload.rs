//! `hallpass reload`, and the same for the commands that change the configuration file.

use std::path::Path;

use serde_json::json;

use super::terminal::{Output, warn};
use crate::admin::control;
use crate::base::problem::{Code, Result};
use crate::config::Config;

/// Has the running server read the configuration again. It fails if that is rejected, or no server is running.
pub async fn run(config: &Path, output: Output) -> Result<()> {
    if !control::reload(config).await? {
        Config::load(config)?;
        return Err(Code::Setup
            .because("Hallpass is not running; start it with `sudo systemctl start hallpass`"));
    }
    // A list's missing entry does not stop a reload, but may come of a slip in `entity_id`.
    for app in Config::inspect(config)
        .iter()
        .flat_map(|(config, _)| &config.apps)
    {
        if let Some(unlisted) = app.unlisted() {
            warn(&format!("{}: {}.", app.id, unlisted.remark()));
        }
    }
    output.report(&json!({ "result": "reloaded" }), || {
        "The configuration is in force.".to_owned()
    })
}

/// What became of a change that a command has written to the configuration file.
pub(super) struct Applied<'a> {
    config: &'a Config,
    /// Whether a server was running, or why it did not take the change.
    outcome: Result<bool>,
}

impl<'a> Applied<'a> {
    /// Puts the changed file in force, if a server is running.
    pub(super) async fn to_server(config: &'a Config) -> Self {
        Self {
            config,
            outcome: control::reload(&config.path).await,
        }
    }

    pub(super) fn is_in_force(&self) -> bool {
        self.outcome == Ok(true)
    }

    /// The sentence that follows the news of the change.
    pub(super) fn in_words(&self) -> &'static str {
        match self.outcome {
            Ok(true) if self.config.server.database.is_some() => {
                "That is in force on this node. On each other node, copy the configuration and run \
                 `sudo hallpass reload`."
            }
            Ok(true) => "That is in force now.",
            Ok(false) => "Hallpass is not running, so that takes effect when it starts.",
            Err(_) => "That is NOT in force yet: see the end.",
        }
    }

    /// Fails if the server did not take the change.
    pub(super) fn finish(self) -> Result<()> {
        self.outcome.map(drop).map_err(|problem| {
            let cure = "The change is saved. Once that is put right, run `sudo hallpass reload`";
            problem.code.because(format!("{}\n{cure}", problem.cause))
        })
    }
}
