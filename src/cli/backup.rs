//! `hallpass backup`.

use std::path::Path;

use serde_json::json;

use super::terminal::Output;
use crate::audit::Event;
use crate::config::Config;
use crate::keys::MASTER_KEY_FILE;
use crate::problem::{Code, Result};
use crate::service::Service;
use crate::store::{SQLITE_FILE, Store};
use crate::system;

/// The backup is itself a `data_dir`. It is built under another name, so a folder of this name is always whole.
pub async fn run(config: &Path, folder: &Path, output: Output) -> Result<()> {
    let config = Config::load_without(config, super::SERVER_ONLY)?;
    Store::must_exist(&config.server)?;
    if folder.exists() && !folder.read_dir().is_ok_and(|mut entries| entries.next().is_none()) {
        return Err(
            Code::Setup.because(format!("{} exists and is not an empty folder; name a new one", folder.display()))
        );
    }
    let Service { config, store, .. } = Service::open(config).await?;
    system::create_private_folder(system::folder_of(folder))?;
    let draft = tempfile::Builder::new().prefix(".hallpass-backup-").tempdir_in(system::folder_of(folder));
    let draft = draft.map_err(system::cannot_write(folder))?;
    system::set_mode(draft.path(), 0o700)?;

    store.copy_to(&draft.path().join(SQLITE_FILE)).await?;
    let master = config.server.data_dir.join(MASTER_KEY_FILE);
    let users = config.directory.users_file.as_ref().filter(|path| path.exists());
    let mut files = vec![SQLITE_FILE];
    for (path, name) in [(&master, MASTER_KEY_FILE)].into_iter().chain(users.map(|path| (path, "users.toml"))) {
        let bytes = system::read_input(path, 32 << 20)?;
        system::create_file(&draft.path().join(name), &bytes)?;
        files.push(name);
    }
    std::fs::rename(draft.path(), folder).map_err(system::cannot_write(folder))?;
    Event::command().change(&store, &format!("made a backup in {}", folder.display()), Vec::new()).await?;
    output.report(&json!({ "folder": folder, "files": files }), || {
        let warning = "Whoever has it can sign in as anyone: keep it safe, with a copy of the configuration's folder.";
        format!("{} now holds {}.\n{warning}", folder.display(), files.join(", "))
    })
}
