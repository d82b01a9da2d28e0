//! Brings a backup back: the configuration, the keys, the database and the users file.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};

use serde::Serialize;
use tempfile::TempDir;

use super::contents::{
    CONFIG_FILE, CONTENTS_FILE, Contents, LARGEST_FILE, USERS_FILE, stays_inside,
};
use super::replacing::Replacing;
use super::{daily, undone};
use crate::admin::control;
use crate::audit::{Event, Kind};
use crate::base::problem::{Code, Problem, Result};
use crate::base::text;
use crate::base::time::Time;
use crate::config::{Config, SERVER_ONLY, Server, packaged};
use crate::keys::{self, MASTER_KEY_FILE};
use crate::signin::revoke;
use crate::store::audit::Row;
use crate::store::{self, SQLITE_FILE, Store};
use crate::system;

/// A backup that has been found to be whole.
pub struct Backup {
    folder: PathBuf,
    /// None if it holds no configuration.
    contents: Option<Contents>,
    /// A copy of its database, so that the backup itself is never changed.
    store: Store,
    _scratch: TempDir,
    /// The time of its last event.
    reaches_to: Time,
    pub made_at: Time,
}

/// A file that the configuration named at `from`, and now names at `to`.
#[derive(Serialize)]
pub struct Moved {
    pub from: PathBuf,
    pub to: PathBuf,
}

/// What a restore did.
pub struct Restored {
    pub config: Config,
    pub has_configuration: bool,
    /// The files, apart from the database and its key, that were missing or different.
    pub written: Vec<PathBuf>,
    /// The files from outside the configuration's folder that were gone.
    pub moved: Vec<Moved>,
    /// The folders that hold what was replaced.
    pub kept_in: Vec<PathBuf>,
    /// The changes to accounts and settings that came after the backup, as far as the old database tells.
    pub undone: Vec<Row>,
    /// Where the users file belongs, if it was not safe to write it there.
    pub users_left_out: Option<PathBuf>,
}

impl Backup {
    /// Opens a backup, and checks that its database can be read and that its master key fits.
    pub async fn open(folder: &Path) -> Result<Self> {
        let unusable = |why: &str| {
            Code::Setup.because(format!(
                "{} cannot be restored: {why}. Nothing was changed",
                folder.display()
            ))
        };
        if let Some(why) = not_a_backup(folder) {
            return Err(unusable(&why));
        }
        let scratch = tempfile::tempdir().map_err(system::cannot_write(&std::env::temp_dir()))?;
        system::set_mode(scratch.path(), 0o700)?;
        let copy = scratch.path().join(SQLITE_FILE);
        system::create_file(&copy, b"")?;
        let copied = fs::File::open(folder.join(SQLITE_FILE))
            .and_then(|mut from| std::io::copy(&mut from, &mut fs::File::create(&copy)?));
        copied
            .map_err(|error| unusable(&format!("{SQLITE_FILE} in it cannot be read: {error}")))?;
        // The folder of a server that was not stopped cleanly has part of its database beside it.
        let journal = format!("{SQLITE_FILE}-wal");
        let _ = fs::copy(folder.join(&journal), scratch.path().join(&journal));
        let examine = async {
            let store = Store::sqlite(&copy)?;
            store.check_whole().await?;
            keys::check_master_key(folder, &store).await?;
            let reaches_to = store.time_of_last_event().await?.unwrap_or_default();
            Ok((store, reaches_to, read_contents(folder)?))
        };
        let (store, reaches_to, contents) = examine
            .await
            .map_err(|problem: Problem| unusable(&problem.cause))?;
        let made_at = contents
            .as_ref()
            .map_or(reaches_to, |contents| contents.made_at.max(reaches_to));
        Ok(Self {
            folder: folder.to_owned(),
            made_at,
            contents,
            store,
            _scratch: scratch,
            reaches_to,
        })
    }

    pub fn has_configuration(&self) -> bool {
        self.contents.is_some()
    }

    /// What was wrong with its configuration or users file when it was made.
    pub fn fault(&self) -> Option<&str> {
        self.contents.as_ref()?.fault.as_deref()
    }

    /// Leaves the present configuration as it is.
    pub fn leave_out_configuration(&mut self) {
        self.contents = None;
    }

    /// Restores everything to the installation whose configuration is, or will be, at `path`.
    /// If that fails, the files are as they were. A PostgreSQL in use is emptied only if `may_replace_postgres`.
    pub async fn restore(
        self,
        path: &Path,
        may_replace_postgres: bool,
        event: Event,
    ) -> Result<Restored> {
        let mut replacing = Replacing::new();
        let moved = match &self.contents {
            Some(contents) => self.restore_configuration(contents, path, &mut replacing)?,
            None => Vec::new(),
        };
        let config = self.load_configuration(path)?;
        let data_dir = &config.server.data_dir;
        if control::is_in_use(data_dir) {
            return Err(Code::Setup.because(format!(
                "a server is using {}; stop it first. Nothing was changed",
                data_dir.display()
            )));
        }
        system::create_private_folder(data_dir)?;
        // Or a sign-in that has ended since the backup would work again.
        let summary = format!(
            "restored the backup in {}, and ended everybody's sign-ins",
            self.folder.display()
        );
        let mut changes = revoke::all_sign_ins_and_devices();
        changes.push(daily::forget_failure(&config.server));
        event
            .commit(&self.store, Kind::Admin, &summary, changes)
            .await?;

        // The old key is kept even if it is the same, so that what was replaced can itself be restored.
        replacing.clear(&data_dir.join(MASTER_KEY_FILE))?;
        system::create_file(
            &data_dir.join(MASTER_KEY_FILE),
            &self.read(MASTER_KEY_FILE)?,
        )?;
        let users_left_out = self.restore_users(&config, &mut replacing)?;
        self.restore_database(&config.server, may_replace_postgres, &mut replacing)
            .await?;
        let written = replacing.written();
        let kept_in = replacing.finish();
        let undone = undone::since(self.reaches_to, data_dir).await;
        Ok(Restored {
            config,
            has_configuration: self.contents.is_some(),
            written,
            moved,
            kept_in,
            undone,
            users_left_out,
        })
    }

    fn load_configuration(&self, path: &Path) -> Result<Config> {
        let loaded = Config::load_without(path, SERVER_ONLY);
        if !self.has_configuration() {
            return loaded;
        }
        let cure = "Nothing was changed. Add --keep-configuration to restore only the data";
        loaded.map_err(|problem| {
            problem.code.because(format!(
                "the backup's own copy of {}\n{cure}",
                problem.cause
            ))
        })
    }

    async fn restore_database(
        &self,
        server: &Server,
        may_replace_postgres: bool,
        replacing: &mut Replacing,
    ) -> Result<()> {
        let data_dir = &server.data_dir;
        let Some(url) = &server.database else {
            for ending in ["", "-wal", "-shm"] {
                replacing.clear(&data_dir.join(format!("{SQLITE_FILE}{ending}")))?;
            }
            return self.store.copy_to(&data_dir.join(SQLITE_FILE)).await;
        };
        let target = Store::postgres(url).await?;
        if !target.signing_keys().await?.is_empty() {
            empty(&target, may_replace_postgres, data_dir, replacing).await?;
        }
        self.store.copy_into(&target).await
    }

    /// Writes nowhere outside the configuration's folder, since the service can write to its
    /// backups and root restores them.
    /// A file from elsewhere stays as it is or, if it is gone, comes into that folder.
    fn restore_configuration(
        &self,
        contents: &Contents,
        path: &Path,
        replacing: &mut Replacing,
    ) -> Result<Vec<Moved>> {
        let folder =
            &std::path::absolute(system::folder_of(path)).map_err(system::cannot_write(path))?;
        system::create_private_folder(folder)?;
        let mut settings = self.read(CONFIG_FILE)?;
        let mut write = |target: &Path, content: &[u8], is_program: bool| {
            system::create_folder_like_its_parent(system::folder_of(target))?;
            if replacing.write(target, content)? {
                system::set_mode(
                    target,
                    if is_program {
                        system::program_mode(folder)
                    } else {
                        system::secret_mode(folder)
                    },
                )?;
            }
            Ok::<(), Problem>(())
        };
        let mut all_moved = Vec::new();
        for entry in &contents.files {
            let target = match contents.inside(entry) {
                Some(relative) => folder.join(relative),
                None if entry.path.exists() => continue,
                None => folder.join(&entry.name),
            };
            write(&target, &self.read(&entry.name)?, entry.is_program)?;
            let (old, new) = (entry.path.to_string_lossy(), target.to_string_lossy());
            if let Some(moved) = text::decode(&settings)
                .ok()
                .filter(|text| old != new && text.contains(&*old))
            {
                settings = moved.replace(&*old, &new).into_bytes();
                if contents.inside(entry).is_none() {
                    all_moved.push(Moved {
                        from: entry.path.clone(),
                        to: target.clone(),
                    });
                }
            }
        }
        write(path, &settings, false)?;
        Ok(all_moved)
    }

    /// Restores the users file, if its place is the service's own or beside the configuration. Otherwise it returns
    /// that place, for the administrator to judge.
    fn restore_users(&self, config: &Config, replacing: &mut Replacing) -> Result<Option<PathBuf>> {
        let Some(named) = config
            .directory
            .users_file
            .as_ref()
            .filter(|_| self.folder.join(USERS_FILE).exists())
        else {
            return Ok(None);
        };
        if !is_own_place(named, config) {
            return Ok(Some(named.clone()));
        }
        system::create_folder_like_its_parent(system::folder_of(named))?;
        system::make_room_for_service(named, &config.server.data_dir)?;
        let real = named.canonicalize().unwrap_or_else(|_| named.clone());
        if !is_own_place(&real, config) {
            return Ok(Some(real));
        }
        replacing
            .write(&real, &self.read(USERS_FILE)?)
            .map(|_| None)
    }

    fn read(&self, name: &str) -> Result<Vec<u8>> {
        system::read_input(&self.folder.join(name), LARGEST_FILE)
    }
}

/// Whether a file is beneath the configuration's folder, or in a folder that belongs to the service.
fn is_own_place(file: &Path, config: &Config) -> bool {
    let own_folder = if packaged::holds(&config.path) {
        Path::new(packaged::DATA_DIR)
    } else {
        &config.server.data_dir
    };
    let owner = |path: &Path| path.metadata().ok().map(|found| found.uid());
    let Some(folder) = file
        .ancestors()
        .skip(1)
        .find_map(|folder| folder.canonicalize().ok())
    else {
        return false;
    };
    let is_beside = system::folder_of(&config.path)
        .canonicalize()
        .is_ok_and(|own| folder.starts_with(own));
    let has_detour = !system::folder_of(file).exists()
        && file.components().any(|part| part == Component::ParentDir);
    !has_detour && (is_beside || owner(&folder) == owner(own_folder))
}

/// The list of a backup's configuration files, each of which must be there.
fn read_contents(folder: &Path) -> Result<Option<Contents>> {
    let list = folder.join(CONTENTS_FILE);
    if !list.exists() {
        return Ok(None);
    }
    let damaged = || Code::Setup.because(format!("{CONTENTS_FILE} in it is damaged"));
    let contents: Contents =
        serde_json::from_slice(&system::read_input(&list, LARGEST_FILE)?).map_err(|_| damaged())?;
    for name in contents
        .files
        .iter()
        .map(|entry| entry.name.as_str())
        .chain([CONFIG_FILE])
    {
        if !stays_inside(Path::new(name)) || name.contains('/') {
            return Err(damaged());
        }
        if !folder
            .join(name)
            .symlink_metadata()
            .is_ok_and(|file| file.is_file())
        {
            return Err(Code::Setup.because(format!("{name} is missing from it")));
        }
    }
    Ok(Some(contents))
}

/// Readies a PostgreSQL that is in use to be filled again. A copy of what it held is kept.
async fn empty(
    target: &Store,
    is_allowed: bool,
    data_dir: &Path,
    replacing: &Replacing,
) -> Result<()> {
    if !is_allowed {
        return Err(Code::Setup.because(
            "the PostgreSQL database is not empty. Stop every node that uses it, and add \
             --replace-database. Nothing was changed",
        ));
    }
    let copy = replacing.keeping_place(data_dir)?.join(SQLITE_FILE);
    target.copy_to(&copy).await?;
    target.commit(store::keys::delete_all()).await.map(drop)
}

/// Why a folder is no backup, with any that lie in it.
fn not_a_backup(folder: &Path) -> Option<String> {
    if !matches!(folder.join(SQLITE_FILE).try_exists(), Ok(false)) {
        return None;
    }
    let Ok(entries) = folder.read_dir() else {
        return Some("there is no such folder".into());
    };
    let inside = entries
        .flatten()
        .map(|entry| entry.path())
        .filter(|path| path.join(SQLITE_FILE).exists());
    let mut names: Vec<String> = inside.map(|path| system::name_of(&path)).collect();
    names.sort();
    Some(if names.is_empty() {
        format!("it has no {SQLITE_FILE}, so it is not a backup")
    } else {
        format!("name one of the backups in it ({})", names.join(", "))
    })
}
