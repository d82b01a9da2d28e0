//! Copies the installation's data: into a backup folder, or from SQLite to PostgreSQL.

use std::path::{Path, PathBuf};

use crate::audit::Event;
use crate::base::problem::{Code, Result};
use crate::config::{Config, Server};
use crate::keys::MASTER_KEY_FILE;
use crate::service::Service;
use crate::store::{SQLITE_FILE, Store};
use crate::system;

/// The files that a move to PostgreSQL leaves for the administrator to deal with.
pub struct Moved {
    /// Each other node needs a copy.
    pub master_key: PathBuf,
    /// It is no longer used.
    pub old_database: PathBuf,
}

/// Makes a backup, which is itself a `data_dir`, and returns the names of its files.
/// It is built under another name, so a folder of this name is always whole.
pub async fn back_up(config: Config, event: Event, folder: &Path) -> Result<Vec<&'static str>> {
    Store::must_exist(&config.server)?;
    let is_empty = || {
        folder
            .read_dir()
            .is_ok_and(|mut entries| entries.next().is_none())
    };
    if folder.exists() && !is_empty() {
        return Err(Code::Setup.because(format!(
            "{} exists and is not an empty folder; name a new one",
            folder.display()
        )));
    }
    let Service { config, store, .. } = Service::open(config).await?;
    let parent = system::folder_of(folder);
    system::create_private_folder(parent)?;
    let draft = tempfile::Builder::new()
        .prefix(".hallpass-backup-")
        .tempdir_in(parent);
    let draft = draft.map_err(system::cannot_write(folder))?;
    system::set_mode(draft.path(), 0o700)?;

    store.copy_to(&draft.path().join(SQLITE_FILE)).await?;
    let copy = |from: &Path, name| {
        system::create_file(
            &draft.path().join(name),
            &system::read_input(from, 32 << 20)?,
        )
    };
    copy(
        &config.server.data_dir.join(MASTER_KEY_FILE),
        MASTER_KEY_FILE,
    )?;
    let mut files = vec![SQLITE_FILE, MASTER_KEY_FILE];
    if let Some(users) = config
        .directory
        .users_file
        .as_ref()
        .filter(|path| path.exists())
    {
        copy(users, "users.toml")?;
        files.push("users.toml");
    }
    std::fs::rename(draft.path(), folder).map_err(system::cannot_write(folder))?;
    event
        .change(
            &store,
            &format!("made a backup in {}", folder.display()),
            Vec::new(),
        )
        .await?;
    Ok(files)
}

/// Copies the SQLite database into the empty PostgreSQL that `server.database` names.
pub async fn move_to_postgres(server: &Server, event: Event) -> Result<Moved> {
    let Some(url) = &server.database else {
        return Err(Code::Setup.because("first set server.database to the PostgreSQL URL"));
    };
    let old_database = server.data_dir.join(SQLITE_FILE);
    if !old_database.exists() {
        return Err(Code::Setup.because(format!("there is no {} to move", old_database.display())));
    }
    let master_key = server.data_dir.join(MASTER_KEY_FILE);
    system::read_file(&master_key, 1024)
        .map_err(|why| Code::Setup.because(format!("{why}; it belongs with the database")))?;
    let Some(_no_server_is_running) = system::lock_alone(&master_key) else {
        return Err(Code::Setup.because("stop Hallpass first, or its last writes would be lost"));
    };
    let target = Store::postgres(url).await?;
    Store::sqlite(&old_database)?.copy_into(&target).await?;
    event
        .change(
            &target,
            "moved the database from SQLite to PostgreSQL",
            Vec::new(),
        )
        .await?;
    Ok(Moved {
        master_key,
        old_database,
    })
}
