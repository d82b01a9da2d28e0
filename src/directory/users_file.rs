//! People in a TOML file, with Argon2 password hashes. Changes to the file apply at once.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use argon2::Argon2;
use argon2::password_hash::phc::PasswordHash;
use argon2::password_hash::{PasswordHasher, PasswordVerifier};
use openssl::sha::sha256;
use secrecy::{ExposeSecret, SecretString};
use tokio::sync::Semaphore;
use toml_edit::{DocumentMut, Item, Table};

use super::account::Home;
use super::{Account, Lockout, Login, Verdict, Wanted};
use crate::base::problem::{Code, Problem, Result};
use crate::base::settings::{NoSources, Reader, Section, parse_toml, strings};
use crate::base::time::Time;
use crate::config::rejected;
use crate::person::{DISPLAY_NAME, GIVEN_NAME, Group, Guid, MAIL, Person, SURNAME};
use crate::system;

const LARGEST: u64 = 32 << 20;
/// Each hash takes 19 MiB.
static HASHING: Semaphore = Semaphore::const_new(2);

#[derive(Clone)]
pub struct User {
    pub person: Person,
    password_hash: String,
    pub disabled: bool,
    must_change: bool,
    pub expires: Option<Time>,
}

pub struct UsersFile {
    path: PathBuf,
    holds_guests: bool,
    parsed: Mutex<(Vec<u8>, Arc<Vec<User>>)>,
}

impl UsersFile {
    pub fn new(path: PathBuf, holds_guests: bool) -> Self {
        Self {
            path,
            holds_guests,
            parsed: Mutex::default(),
        }
    }

    /// A file that does not exist yet has nobody in it.
    pub fn users(&self) -> Result<Arc<Vec<User>>> {
        let bytes = self.bytes()?;
        let mut parsed = self.parsed.lock().unwrap_or_else(PoisonError::into_inner);
        if parsed.0 != bytes {
            let users = Arc::new(self.parse(&bytes)?);
            *parsed = (bytes, users);
        }
        Ok(parsed.1.clone())
    }

    /// Changes the `users` table, keeping comments. Nothing is written unless the result is valid.
    pub fn edit(&self, change: impl FnOnce(&mut Table) -> Result<()>) -> Result<()> {
        system::create_private_folder(system::folder_of(&self.path))?;
        let _lock = system::lock_folder_of(&self.path)?;
        let mut document: DocumentMut =
            parse_toml(&self.bytes()?).map_err(|why| unusable(&self.path, &why))?;
        let users = document
            .entry("users")
            .or_insert_with(|| Item::Table(Table::new()))
            .as_table_mut();
        let users = users
            .ok_or_else(|| unusable(&self.path, "users must be written as [users.NAME] tables"))?;
        users.set_implicit(true);
        change(users)?;
        let text = document.to_string();
        self.parse(text.as_bytes())?;
        system::replace_file(&self.path, text.as_bytes())
    }

    pub async fn set_password(&self, username: &str, password: &SecretString) -> Result<()> {
        let hash = hash(password).await?;
        self.edit(|users| {
            let user = entry(users, username)?;
            user.remove("must_change");
            user.insert("password_hash", toml_edit::value(hash));
            Ok(())
        })
    }

    pub(super) fn find(&self, login: &Login, wanted: &Wanted) -> Result<Vec<Account>> {
        let name = login.name.to_lowercase();
        let is_named = |person: &Person| {
            ["username", MAIL]
                .iter()
                .flat_map(|key| person.values(key))
                .any(|own| own.to_lowercase() == name)
        };
        self.accounts(wanted, |person| login.domain.is_none() && is_named(person))
    }

    pub(super) fn find_by_guid(&self, guid: Guid, wanted: &Wanted) -> Result<Vec<Account>> {
        self.accounts(wanted, |person| person.guid == guid)
    }

    fn accounts(&self, wanted: &Wanted, matches: impl Fn(&Person) -> bool) -> Result<Vec<Account>> {
        Ok(self
            .users()?
            .iter()
            .filter(|user| matches(&user.person))
            .map(|user| user.account(wanted))
            .collect())
    }

    fn bytes(&self) -> Result<Vec<u8>> {
        match self.path.try_exists() {
            Ok(false) => Ok(Vec::new()),
            _ => system::read_file(&self.path, LARGEST)
                .map_err(|why| Code::DirectorySetup.because(why)),
        }
    }

    fn parse(&self, bytes: &[u8]) -> Result<Vec<User>> {
        let reader = Reader::new(&NoSources);
        let mut table = reader
            .section(
                "",
                parse_toml(bytes).map_err(|why| unusable(&self.path, &why))?,
            )
            .table("users");
        let mut users = Vec::new();
        let mut taken = BTreeMap::new();
        for (name, value) in table.entries() {
            let Some(user) = User::configure(&name, table.nested(&name, value), self.holds_guests)
            else {
                continue;
            };
            for key in [name.to_lowercase(), user.person.guid.to_string()] {
                if let Some(other) = taken.insert(key, name.clone()) {
                    table.fault(&name, format!("has the same name or id as {other}"));
                }
            }
            users.push(user);
        }
        let faults = reader.faults();
        faults
            .is_empty()
            .then_some(users)
            .ok_or_else(|| Code::DirectorySetup.because(rejected(&self.path, &faults).cause))
    }
}

impl User {
    fn configure(name: &str, mut section: Section<'_>, guest: bool) -> Option<Self> {
        if name.is_empty()
            || name.len() > 256
            || name.trim() != name
            || name.contains(|c: char| c == '\\' || c.is_control())
        {
            section.fault(
                "",
                "a username has 1 to 256 bytes, no backslash and no space at either end",
            );
        }
        let hint = "add people with `hallpass user add`";
        let guid = section.require("id", hint).parsed("id", |id| {
            Guid::parse(id).ok_or_else(|| "is not a GUID".into())
        });
        let password_hash =
            section
                .require("password_hash", hint)
                .parsed("password_hash", |hash| {
                    let valid = hash.starts_with("$argon2") && PasswordHash::new(hash).is_ok();
                    valid
                        .then(|| hash.to_owned())
                        .ok_or_else(|| "is not an Argon2 hash; use `hallpass user password`".into())
                });
        let mut attributes = BTreeMap::new();
        let mut more = section.table("attributes");
        for (key, value) in more.entries() {
            attributes.insert(
                key.to_ascii_lowercase(),
                more.checked(&key, strings(value)).unwrap_or_default(),
            );
        }
        for (key, attribute) in [
            ("given_name", GIVEN_NAME),
            ("surname", SURNAME),
            ("mail", MAIL),
            ("display_name", DISPLAY_NAME),
        ] {
            attributes.extend(
                section
                    .text(key)
                    .map(|value| (attribute.to_ascii_lowercase(), vec![value])),
            );
        }
        let groups = section
            .list("groups")
            .unwrap_or_default()
            .into_iter()
            .map(|name| Group {
                name,
                dn: String::new(),
            });
        Some(Self {
            disabled: section.flag("disabled", false),
            must_change: section.flag("must_change", false),
            expires: section.date("expires"),
            person: Person {
                guid: if guest { guest_guid(guid?) } else { guid? },
                username: name.to_owned(),
                upn: name.to_owned(),
                guest,
                attributes,
                groups: groups.collect(),
                password_stamp: hex::encode(sha256(password_hash.as_ref()?.as_bytes())),
                ..Person::default()
            },
            password_hash: password_hash?,
        })
    }

    fn account(&self, wanted: &Wanted) -> Account {
        let mut person = self.person.clone();
        for name in &wanted.attributes {
            person.attributes.entry(name.clone()).or_default();
        }
        let expired = self.expires.is_some_and(|at| at <= system::now());
        let obstacles = [
            (self.disabled, Code::Disabled),
            (expired, Code::AccountExpired),
            (self.must_change, Code::MustChange),
        ];
        Account {
            person,
            obstacle: obstacles
                .into_iter()
                .find_map(|(applies, code)| applies.then_some(code)),
            lockout: Lockout::Never,
            recent_failures: 0,
            home: Home::File {
                password_hash: self.password_hash.clone(),
            },
        }
    }
}

pub fn entry<'a>(users: &'a mut Table, username: &str) -> Result<&'a mut Table> {
    let missing = || {
        Code::NotFound.because(format!(
            "the users file has no [users.{username}]; see `hallpass user list`"
        ))
    };
    users
        .get_mut(username)
        .and_then(Item::as_table_mut)
        .ok_or_else(missing)
}

pub async fn hash(password: &SecretString) -> Result<String> {
    if password.expose_secret().chars().count() < 8 || password.expose_secret().len() > 1024 {
        return Err(Code::PasswordRefused
            .saying("A password needs at least 8 characters, and may have 1,024 bytes."));
    }
    let password = password.clone();
    let hashed =
        in_turn(move || Argon2::default().hash_password(password.expose_secret().as_bytes()))
            .await?;
    Ok(hashed
        .map_err(|error| Code::Internal.because(format!("Argon2: {error}")))?
        .to_string())
}

pub(super) async fn verify(hash: &str, password: &SecretString) -> Result<Verdict> {
    let hash = PasswordHash::new(hash)
        .map_err(|error| Code::DirectorySetup.because(format!("Argon2: {error}")))?;
    let password = password.clone();
    let checked = in_turn(move || {
        Argon2::default().verify_password(password.expose_secret().as_bytes(), &hash)
    })
    .await?;
    Ok(if checked.is_ok() {
        Verdict::Right
    } else {
        Verdict::Wrong
    })
}

async fn in_turn<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let _turn = HASHING.acquire().await;
    Ok(tokio::task::spawn_blocking(work).await?)
}

/// A hash, so that no `id` in the file can produce a directory user's GUID.
fn guest_guid(id: Guid) -> Guid {
    let digest = sha256(format!("hallpass guest {id}").as_bytes());
    Guid(uuid::Uuid::from_bytes(
        digest.first_chunk().copied().unwrap_or_default(),
    ))
}

fn unusable(path: &Path, why: &str) -> Problem {
    Code::DirectorySetup.because(format!("{}: {why}", path.display()))
}
