//! `hallpass migrate`.

use std::path::Path;

use serde_json::json;

use super::terminal::Output;
use crate::audit::Event;
use crate::config::Config;
use crate::keys::MASTER_KEY_FILE;
use crate::problem::{Code, Result};
use crate::store::{SQLITE_FILE, Store};
use crate::system;

pub async fn run(config: &Path, output: Output) -> Result<()> {
    let server = Config::load_without(config, super::SERVER_ONLY)?.server;
    let url = server
        .database
        .as_ref()
        .ok_or_else(|| Code::Setup.because("first set server.database to the PostgreSQL URL"))?;
    let old = server.data_dir.join(SQLITE_FILE);
    if !old.exists() {
        return Err(Code::Setup.because(format!("there is no {} to move", old.display())));
    }
    let master = server.data_dir.join(MASTER_KEY_FILE);
    system::read_file(&master, 1024)
        .map_err(|why| Code::Setup.because(format!("{why}; it belongs with the database")))?;
    let _alone = system::lock_alone(&master)
        .ok_or_else(|| Code::Setup.because("stop Hallpass first, or its last writes would be lost"))?;
    let target = Store::postgres(url).await?;
    Store::sqlite(&old)?.copy_into(&target).await?;
    Event::command().change(&target, "moved the database from SQLite to PostgreSQL", Vec::new()).await?;
    output.report(&json!({ "result": "moved" }), || {
        format!(
            "Everything is in PostgreSQL now. Copy {} to each other node. Once all is well, delete {}.",
            master.display(),
            old.display()
        )
    })
}
