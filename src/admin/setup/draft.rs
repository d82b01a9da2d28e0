//! The new configuration and the files beside it, held in memory until every question is answered.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use toml::Value;

use crate::base::problem::{Code, Result};
use crate::config::Config;
use crate::system;

pub struct Draft<'a> {
    pub path: &'a Path,
    pub text: String,
    /// Each with whether it is secret.
    files: Vec<(PathBuf, Vec<u8>, bool)>,
}

impl<'a> Draft<'a> {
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

    pub fn table(&mut self, name: &str) {
        self.text += &format!("\n[{name}]\n");
    }

    pub fn comment(&mut self, text: &str) {
        self.text += &format!("# {text}\n");
    }

    pub fn set(&mut self, key: &str, value: impl Into<Value>, remark: &str) {
        let remark = if remark.is_empty() {
            String::new()
        } else {
            format!("   # {remark}")
        };
        self.text += &format!("{key} = {}{remark}\n", value.into());
    }

    pub fn secret(&mut self, key: &str, name: &str, content: &[u8]) {
        let name = self.add_file(name, content, true);
        self.set(
            key,
            toml::Table::from_iter([("file".to_owned(), name.into())]),
            "",
        );
    }

    pub fn public_file(&mut self, key: &str, name: &str, content: &[u8], remark: &str) {
        let name = self.add_file(name, content, false);
        self.set(key, name, remark);
    }

    /// Leaves nothing behind unless the whole is valid.
    pub fn write(mut self) -> Result<Config> {
        self.files
            .push((self.path.to_owned(), self.text.into_bytes(), true));
        let folder = system::folder_of(self.path);
        system::create_private_folder(folder)?;
        // The package gives the folder to the service's group, which must then be able to read what is in it.
        let is_shared =
            fs::metadata(folder).is_ok_and(|folder| folder.uid() == 0 && folder.gid() != 0);
        let mut written = Vec::new();
        let outcome = self
            .files
            .iter()
            .try_for_each(|(path, content, is_secret)| {
                if !system::create_file(path, content)? {
                    return Err(Code::Setup.because(format!(
                        "{} has just appeared; init overwrites nothing",
                        path.display()
                    )));
                }
                written.push(path);
                system::set_mode(
                    path,
                    if !is_secret {
                        0o644
                    } else if is_shared {
                        0o640
                    } else {
                        0o600
                    },
                )
            });
        let config = outcome.and_then(|()| Config::load(self.path));
        written
            .iter()
            .filter(|_| config.is_err())
            .for_each(|path| drop(fs::remove_file(path)));
        config
    }

    fn add_file(&mut self, name: &str, content: &[u8], is_secret: bool) -> String {
        let folder = system::folder_of(self.path);
        let name = system::unused_name(folder, name);
        self.files
            .push((folder.join(&name), content.to_vec(), is_secret));
        name
    }
}
