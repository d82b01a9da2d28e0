//! The new configuration and the files beside it, held in memory until every question is answered.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use toml::Value;

use crate::base::problem::{Code, Result};
use crate::config::Config;
use crate::system;

const READABLE_BY_ALL: u32 = 0o644;
const READABLE_BY_GROUP: u32 = 0o640;
const READABLE_BY_OWNER: u32 = 0o600;

/// A configuration that is being written, a line at a time.
pub struct ConfigDraft<'a> {
    /// Where the configuration will go.
    pub path: &'a Path,
    /// Its TOML so far.
    pub text: String,
    files: Vec<NewFile>,
}

/// A file that [`ConfigDraft::write`] will create.
struct NewFile {
    path: PathBuf,
    content: Vec<u8>,
    is_secret: bool,
}

impl NewFile {
    /// The file's permissions. `is_shared` says that the folder's group must be able to read it.
    fn mode(&self, is_shared: bool) -> u32 {
        if !self.is_secret {
            READABLE_BY_ALL
        } else if is_shared {
            READABLE_BY_GROUP
        } else {
            READABLE_BY_OWNER
        }
    }
}

impl<'a> ConfigDraft<'a> {
    /// Starts a configuration for `path`. It fails if something is there already.
    pub fn new(path: &'a Path) -> Result<Self> {
        if path.symlink_metadata().is_ok() {
            return Err(Code::Setup.because(format!(
                "{} exists already; init overwrites nothing",
                path.display()
            )));
        }
        let text = "# After a change, run `hallpass check`, then `systemctl reload hallpass`.\n\
                    # Every key is described in the manual's configuration.md.\n";
        Ok(Self {
            path,
            text: text.to_owned(),
            files: Vec::new(),
        })
    }

    /// Starts the TOML table `[name]`.
    pub fn table(&mut self, name: &str) {
        self.text += &format!("\n[{name}]\n");
    }

    /// Adds a line of comment.
    pub fn comment(&mut self, text: &str) {
        self.text += &format!("# {text}\n");
    }

    /// Adds `key = value`, with `remark` as a comment after it unless that is empty.
    pub fn set(&mut self, key: &str, value: impl Into<Value>, remark: &str) {
        let remark = if remark.is_empty() {
            String::new()
        } else {
            format!("   # {remark}")
        };
        self.text += &format!("{key} = {}{remark}\n", value.into());
    }

    /// Puts a secret in a private file beside the configuration, and points `key` at it.
    pub fn secret(&mut self, key: &str, name: &str, content: &[u8]) {
        let name = self.add_file(name, content, true);
        let reference = toml::Table::from_iter([("file".to_owned(), name.into())]);
        self.set(key, reference, "");
    }

    /// Puts `content` in a file that anyone may read, and sets `key` to the file's name.
    pub fn public_file(&mut self, key: &str, name: &str, content: &[u8], remark: &str) {
        let name = self.add_file(name, content, false);
        self.set(key, name, remark);
    }

    /// Creates all the files and loads the configuration. If either fails, they are removed again.
    pub fn write(mut self) -> Result<Config> {
        self.files.push(NewFile {
            path: self.path.to_owned(),
            content: self.text.into_bytes(),
            is_secret: true,
        });
        let folder = system::folder_of(self.path);
        system::create_private_folder(folder)?;
        // The package gives the folder to the service's group, which must then be able to read what is in it.
        let is_shared =
            fs::metadata(folder).is_ok_and(|folder| folder.uid() == 0 && folder.gid() != 0);
        let mut created = Vec::new();
        let outcome = create_all(&self.files, is_shared, &mut created);
        let config = outcome.and_then(|()| Config::load(self.path));
        if config.is_err() {
            for path in created {
                let _ = fs::remove_file(path);
            }
        }
        config
    }

    /// Adds a file to create, and returns its name: `name`, or a variant if that is taken.
    fn add_file(&mut self, name: &str, content: &[u8], is_secret: bool) -> String {
        let folder = system::folder_of(self.path);
        let name = system::unused_name(folder, name);
        self.files.push(NewFile {
            path: folder.join(&name),
            content: content.to_vec(),
            is_secret,
        });
        name
    }
}

/// Creates the files in turn, up to the first failure. Each one made is noted in `created`.
fn create_all(files: &[NewFile], is_shared: bool, created: &mut Vec<PathBuf>) -> Result<()> {
    for file in files {
        if !system::create_file(&file.path, &file.content)? {
            return Err(Code::Setup.because(format!(
                "{} has just appeared; init overwrites nothing",
                file.path.display()
            )));
        }
        created.push(file.path.clone());
        system::set_mode(&file.path, file.mode(is_shared))?;
    }
    Ok(())
}
