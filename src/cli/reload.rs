//! `hallpass reload`, and the same for the commands that change the configuration file.

use std::path::Path;

use serde_json::json;

use super::terminal::{Output, warn};
use crate::admin::control;
use crate::base::problem::{Code, Result};
use crate::base::text::one_line;
use crate::config::Config;
use crate::system;

/// Has the running server read the configuration again. It fails if that is rejected, or no server is running.
pub async fn run(config: &Path, output: Output) -> Result<()> {
    if !control::reload(config).await? {
        Config::load(config)?;
        return Err(Code::Setup
            .because("Hallpass is not running; start it with `sudo systemctl start hallpass`"));
    }
    if let Ok((config, _)) = Config::inspect(config) {
        warn_of_stopped_apps(&config);
    }
    output.report(&json!({ "result": "reloaded" }), || {
        "The configuration is in force.".to_owned()
    })
}

/// A metadata file that has expired, or has lost an app's entry, does not stop a reload. It stops that app.
fn warn_of_stopped_apps(config: &Config) {
    for app in config
        .apps
        .iter()
        .filter(|app| app.policy.enabled && app.remote().is_none())
    {
        if let Some(Err(problem)) = app.saml().map(|saml| saml.current_provider(system::now())) {
            warn(&format!(
                "Warning: {}: {}.",
                app.id,
                one_line(&problem.cause)
            ));
        }
    }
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
