//! Reads TOML tables key by key, collecting every fault with its place instead of stopping at the first.

mod field;
mod syntax;

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::fmt;
use std::ops::RangeInclusive;
use std::time::Duration;

pub use field::{Field, Input};
use secrecy::SecretString;
use serde::de::DeserializeOwned;
pub use syntax::parse_toml;
use toml::{Table, Value};

use super::time::{Time, in_words, parse_duration};
use super::{address, text};

/// Where settings that name a file or a variable are looked up.
pub trait Sources {
    fn file(&self, path: &str, limit: u64) -> Result<Vec<u8>, String>;
    fn variable(&self, name: &str) -> Result<String, String>;

    fn may_fetch(&self) -> Result<(), String> {
        Err("a URL to fetch cannot be named here".into())
    }
}

/// For settings that may name nothing on the server.
pub struct NoSources;

impl Sources for NoSources {
    fn file(&self, _: &str, _: u64) -> Result<Vec<u8>, String> {
        Err("a file cannot be named here".into())
    }

    fn variable(&self, _: &str) -> Result<String, String> {
        Err("an environment variable cannot be named here".into())
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Fault {
    pub place: String,
    pub message: String,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}{}{}",
            self.place,
            if self.place.is_empty() { "" } else { ": " },
            self.message
        )
    }
}

pub struct Reader<'a> {
    sources: &'a dyn Sources,
    faults: RefCell<Vec<Fault>>,
    /// Every key that was asked for, given or not. A test holds the reference page to this.
    pub known_keys: RefCell<BTreeSet<&'static str>>,
    /// The files that secrets came from. An empty name stands for the file being read.
    pub secret_files: RefCell<BTreeSet<String>>,
}

impl<'a> Reader<'a> {
    pub fn new(sources: &'a dyn Sources) -> Self {
        Self {
            sources,
            faults: RefCell::default(),
            known_keys: RefCell::default(),
            secret_files: RefCell::default(),
        }
    }

    pub fn section(&self, place: &str, table: Table) -> Section<'_> {
        Section {
            reader: self,
            place: place.to_owned(),
            table,
            asked: Vec::new(),
        }
    }

    pub fn faults(&self) -> Vec<Fault> {
        self.faults.borrow().clone()
    }
}

/// One table. A getter that finds a fault records it and returns nothing, or the default.
/// Keys that nobody asked for are reported when the section is dropped, so none can be overlooked.
pub struct Section<'r> {
    reader: &'r Reader<'r>,
    place: String,
    table: Table,
    asked: Vec<&'static str>,
}

impl<'r> Section<'r> {
    pub fn fault(&self, key: &str, message: impl Into<String>) {
        self.reader.faults.borrow_mut().push(Fault {
            place: self.place_of(key),
            message: message.into(),
        });
    }

    pub fn checked<T>(&self, key: &str, result: Result<T, String>) -> Option<T> {
        result.map_err(|message| self.fault(key, message)).ok()
    }

    pub fn has(&self, key: &str) -> bool {
        self.table.contains_key(key)
    }

    /// Records a fault if the key is absent. Call it before the getter.
    pub fn require(&mut self, key: &str, hint: &str) -> &mut Self {
        if !self.has(key) {
            self.fault(key, format!("is missing; {hint}"));
        }
        self
    }

    pub fn value(&mut self, key: &'static str) -> Option<Value> {
        self.asked.push(key);
        self.reader.known_keys.borrow_mut().insert(key);
        self.table.remove(key)
    }

    pub fn get<T: DeserializeOwned>(&mut self, key: &'static str) -> Option<T> {
        let value = self.value(key)?;
        self.checked(
            key,
            value
                .try_into()
                .map_err(|error: toml::de::Error| error.message().to_owned()),
        )
    }

    pub fn flag(&mut self, key: &'static str, default: bool) -> bool {
        self.get(key).unwrap_or(default)
    }

    pub fn text(&mut self, key: &'static str) -> Option<String> {
        let text = self.get(key)?;
        self.checked(key, plain(text))
    }

    pub fn parsed<T>(
        &mut self,
        key: &'static str,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Option<T> {
        let text = self.text(key)?;
        self.checked(key, parse(&text))
    }

    /// One string or a list of them.
    pub fn list(&mut self, key: &'static str) -> Option<Vec<String>> {
        let value = self.value(key)?;
        self.checked(key, strings(value))
    }

    pub fn each<T>(
        &mut self,
        key: &'static str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Option<Vec<T>> {
        let items = self.list(key)?;
        Some(
            items
                .iter()
                .filter_map(|item| self.checked(key, parse(item)))
                .collect(),
        )
    }

    /// Like [`Section::each`], for a list that must not be empty.
    pub fn each_of_some<T>(
        &mut self,
        key: &'static str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Vec<T> {
        if self
            .table
            .get(key)
            .and_then(Value::as_array)
            .is_some_and(Vec::is_empty)
        {
            self.fault(key, "is an empty list");
        }
        self.each(key, parse).unwrap_or_default()
    }

    pub fn choice<T: Clone>(&mut self, key: &'static str, choices: &[(&str, T)]) -> Option<T> {
        self.parsed(key, |text| choose(text, choices))
    }

    pub fn number(&mut self, key: &'static str, range: RangeInclusive<u32>) -> Option<u32> {
        let number = self.get(key)?;
        let message = || format!("must be from {} to {}", range.start(), range.end());
        self.checked(
            key,
            range
                .contains(&number)
                .then_some(number)
                .ok_or_else(message),
        )
    }

    pub fn duration(
        &mut self,
        key: &'static str,
        default: Duration,
        range: RangeInclusive<Duration>,
    ) -> Duration {
        let Some(value) = self.value(key) else {
            return default;
        };
        let length = match value.as_str().and_then(parse_duration) {
            None => Err(
                r#"must be a length of time in quotes, such as "90s", "5m", "8h" or "30d""#
                    .to_owned(),
            ),
            Some(length) if length > *range.end() => Err(format!(
                "is too long; use {} at most",
                in_words(*range.end())
            )),
            Some(length) if length < *range.start() => {
                Err(format!("must be {} or more", in_words(*range.start())))
            }
            Some(length) => Ok(length),
        };
        self.checked(key, length).unwrap_or(default)
    }

    /// With or without quotes.
    pub fn date(&mut self, key: &'static str) -> Option<Time> {
        let date = match self.value(key)? {
            Value::Datetime(date) => Time::parse(&date.to_string()),
            other => other.as_str().and_then(Time::parse),
        };
        self.checked(
            key,
            date.ok_or_else(|| "must be a date as year-month-day, such as 2027-01-31".into()),
        )
    }

    /// An https address (http on loopback), as it was written.
    pub fn url(&mut self, key: &'static str) -> Option<String> {
        self.parsed(key, |text| {
            address::secure_url(text).map(|_| text.to_owned())
        })
    }

    pub fn attribute_name(&mut self, key: &'static str) -> Option<String> {
        self.parsed(key, attribute_name)
    }

    pub fn read_file(&self, path: &str, limit: u64) -> Result<Vec<u8>, String> {
        self.reader.sources.file(path, limit)
    }

    pub fn may_fetch(&self) -> Result<(), String> {
        self.reader.sources.may_fetch()
    }

    /// A key that names a small file.
    pub fn file<T>(
        &mut self,
        key: &'static str,
        read: impl FnOnce(&[u8]) -> Result<T, String>,
    ) -> Option<T> {
        let sources = self.reader.sources;
        self.parsed(key, |path| {
            read(&sources.file(path, 2 << 20)?).map_err(|why| format!("{path}: {why}"))
        })
    }

    /// A string, `{ file = "..." }` or `{ env = "..." }`. No fault repeats the value.
    pub fn secret(&mut self, key: &'static str) -> Option<SecretString> {
        let value = self.value(key)?;
        let only = |name| {
            value
                .as_table()
                .filter(|table| table.len() == 1)?
                .get(name)?
                .as_str()
        };
        let holder = if value.is_str() {
            Some("")
        } else {
            only("file")
        };
        self.reader
            .secret_files
            .borrow_mut()
            .extend(holder.map(str::to_owned));
        let secret = match (value.as_str(), only("file"), only("env")) {
            (Some(secret), ..) => Ok(secret.to_owned()),
            (_, Some(path), _) => self
                .read_file(path, 64 << 10)
                .and_then(|bytes| text::secret_in(&bytes).map_err(|why| format!("{path}: {why}"))),
            (.., Some(name)) => self.reader.sources.variable(name),
            _ => Err(r#"must be text in quotes, { file = "..." } or { env = "..." }"#.to_owned()),
        };
        self.checked(
            key,
            secret.and_then(|secret| match secret.contains('\n') && !value.is_str() {
                true => Err("must be one line, holding only the secret".into()),
                false => plain(secret).map(SecretString::from),
            }),
        )
    }

    /// A sub-table; an absent one reads as empty.
    pub fn table(&mut self, key: &'static str) -> Section<'r> {
        let value = self
            .value(key)
            .unwrap_or_else(|| Value::Table(Table::new()));
        self.nested(key, value)
    }

    pub fn nested(&self, key: &str, value: Value) -> Section<'r> {
        let table = match value {
            Value::Table(table) => table,
            _ => {
                self.fault(
                    key,
                    format!("must be a table, written [{}]", self.place_of(key)),
                );
                Table::new()
            }
        };
        self.reader.section(&self.place_of(key), table)
    }

    /// What is left of a table whose keys the administrator chooses.
    pub fn entries(&mut self) -> Table {
        std::mem::take(&mut self.table)
    }

    fn place_of(&self, key: &str) -> String {
        [self.place.as_str(), key]
            .into_iter()
            .filter(|part| !part.is_empty())
            .collect::<Vec<_>>()
            .join(".")
    }
}

impl Drop for Section<'_> {
    fn drop(&mut self) {
        for key in self.table.keys() {
            let distance = |known: &&&str| strsim::damerau_levenshtein(known, &key.to_lowercase());
            match self
                .asked
                .iter()
                .min_by_key(distance)
                .filter(|known| distance(known) <= 2)
            {
                Some(known) => self.fault(key, format!("is an unknown key; did you mean {known}?")),
                None => self.fault(
                    key,
                    format!(
                        "is an unknown key; this table takes {}",
                        self.asked.join(", ")
                    ),
                ),
            }
        }
    }
}

pub fn strings(value: Value) -> Result<Vec<String>, String> {
    let items = match value {
        Value::Array(items) => items,
        one => vec![one],
    };
    let text = |item: Value| {
        plain(
            item.as_str()
                .ok_or("must be text in quotes, or a list of such")?
                .to_owned(),
        )
    };
    items.into_iter().map(text).collect()
}

pub fn choose<T: Clone>(text: &str, choices: &[(&str, T)]) -> Result<T, String> {
    choices
        .iter()
        .find(|(name, _)| *name == text)
        .map(|(_, choice)| choice.clone())
        .ok_or_else(|| {
            let names: Vec<String> = choices
                .iter()
                .map(|(name, _)| format!("{name:?}"))
                .collect();
            format!("{text:?} is not one of {}", names.join(", "))
        })
}

/// Attribute names go into LDAP filters, so they are held to RFC 4512's letters, digits and hyphens.
pub fn attribute_name(name: &str) -> Result<String, String> {
    let valid = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || matches!(c, '-' | '_'));
    valid
        .then(|| name.to_owned())
        .ok_or_else(|| format!("{name:?} is not the name of a directory attribute"))
}

fn plain(text: String) -> Result<String, String> {
    if text.trim().is_empty() {
        return Err("is empty".into());
    }
    match text.contains(char::is_control) {
        // "SCHOOL\test" is valid TOML, with a tab in it.
        true => Err("holds a tab, line break or other control character. Inside double quotes a backslash starts \
                     an escape: use single quotes, as in 'SCHOOL\\name'"
            .into()),
        false => Ok(text),
    }
}
