//! `hallpass backup` and `hallpass migrate`.

use std::path::Path;

use serde_json::json;

use super::terminal::Output;
use crate::admin::backup;
use crate::audit::Event;
use crate::base::problem::Result;
use crate::config::{Config, SERVER_ONLY};

/// `hallpass backup`: copies the keys and data into a new folder.
pub async fn run(config: &Path, folder: &Path, output: Output) -> Result<()> {
    let config = Config::load_without(config, SERVER_ONLY)?;
    let files = backup::back_up(config, Event::command(), folder).await?;
    output.report(&json!({ "folder": folder, "files": files }), || {
        let warning = "Whoever has it can sign in as anyone: keep it safe, with a copy of the configuration's folder.";
        format!("{} now holds {}.\n{warning}", folder.display(), files.join(", "))
    })
}

/// `hallpass migrate`: moves the SQLite database into PostgreSQL.
pub async fn migrate(config: &Path, output: Output) -> Result<()> {
    let server = Config::load_without(config, SERVER_ONLY)?.server;
    let moved = backup::move_to_postgres(&server, Event::command()).await?;
    output.report(&json!({ "result": "moved" }), || {
        format!(
            "Everything is in PostgreSQL now. Copy {} to each other node. Once all is well, delete {}.",
            moved.master_key.display(),
            moved.old_database.display()
        )
    })
}
