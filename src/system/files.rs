//! Reading, writing and locking files, private ones above all.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::{DirBuilderExt, MetadataExt, PermissionsExt};
use std::path::Path;

use crate::base::problem::{Code, Problem, Result};

pub fn read_file(path: &Path, limit: u64) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    match bytes.len() as u64 > limit {
        true if limit >= 1 << 20 => Err(format!(
            "{} is larger than the limit of {} MiB",
            path.display(),
            limit >> 20
        )),
        true => Err(format!(
            "{} is larger than the limit of {} KiB",
            path.display(),
            limit >> 10
        )),
        false => Ok(bytes),
    }
}

pub fn create_private_folder(path: &Path) -> Result<()> {
    DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(path)
        .map_err(cannot_write(path))
}

/// Writes a file at mode 0600, whole or not at all. Returns false, having changed nothing, if it exists.
pub fn create_file(path: &Path, content: &[u8]) -> Result<bool> {
    if path.symlink_metadata().is_ok() {
        return Ok(false);
    }
    match draft(path, content)
        .and_then(|draft| draft.persist_noclobber(path).map_err(|failed| failed.error))
    {
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(false),
        written => written
            .and_then(|_| File::open(folder_of(path))?.sync_all())
            .map(|()| true)
            .map_err(cannot_write(path)),
    }
}

/// [`read_file`] for a command, which stops if the file cannot be read.
pub fn read_input(path: &Path, limit: u64) -> Result<Vec<u8>> {
    read_file(path, limit).map_err(|why| Code::Setup.because(why))
}

/// For what holds no secret. Its folder is made if need be.
pub fn create_public_file(path: &Path, content: &[u8]) -> Result<()> {
    if !folder_of(path).exists() {
        fs::create_dir_all(folder_of(path)).map_err(cannot_write(path))?;
        set_mode(folder_of(path), 0o755)?;
    }
    match create_file(path, content)? {
        true => set_mode(path, 0o644),
        false => Err(Code::Setup.because(format!(
            "{} exists already, and is not overwritten",
            path.display()
        ))),
    }
}

pub fn set_mode(path: &Path, mode: u32) -> Result<()> {
    fs::set_permissions(path, fs::Permissions::from_mode(mode)).map_err(cannot_write(path))
}

/// Replaces a file whole or not at all, keeping its owner and mode.
pub fn replace_file(path: &Path, content: &[u8]) -> Result<()> {
    let path = &fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
    draft(path, content)
        .and_then(|draft| Ok(draft.persist(path)?))
        .map(drop)
        .map_err(cannot_write(path))
}

/// Keeps two editors of a file from losing each other's change. Dropping the result lets go.
pub fn lock_folder_of(path: &Path) -> Result<File> {
    File::open(folder_of(path))
        .and_then(|folder| folder.lock().map(|()| folder))
        .map_err(cannot_write(path))
}

/// Held by each running server.
pub fn lock_shared(path: &Path) -> Option<File> {
    File::open(path)
        .ok()
        .filter(|file| file.try_lock_shared().is_ok())
}

/// None while a server holds the file.
pub fn lock_alone(path: &Path) -> Option<File> {
    File::open(path).ok().filter(|file| file.try_lock().is_ok())
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

pub fn cannot_write(path: &Path) -> impl Fn(io::Error) -> Problem {
    move |error| Code::Setup.because(format!("cannot write {}: {error}", path.display()))
}

/// A command run as root leaves files that the service's own user can still use: a new one gets its folder's owner.
fn draft(path: &Path, content: &[u8]) -> io::Result<tempfile::NamedTempFile> {
    let mut draft = tempfile::NamedTempFile::new_in(folder_of(path))?;
    draft.write_all(content)?;
    let existing = fs::metadata(path).ok();
    if let Some(existing) = &existing {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    if rustix::process::geteuid().is_root() {
        let model = existing.map_or_else(|| fs::metadata(folder_of(path)), Ok)?;
        std::os::unix::fs::fchown(draft.as_file(), Some(model.uid()), Some(model.gid()))?;
    }
    draft.as_file().sync_all()?;
    Ok(draft)
}

/// `name`, or `2-name` and so on if that is taken.
pub fn unused_name(folder: &Path, name: &str) -> String {
    let mut names = [name.to_owned()]
        .into_iter()
        .chain((2..1000).map(|number| format!("{number}-{name}")));
    names
        .find(|name| folder.join(name).symlink_metadata().is_err())
        .unwrap_or_else(|| name.to_owned())
}
