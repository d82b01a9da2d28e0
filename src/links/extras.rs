//! Further values that a vendor has agreed to: constants, or directory attributes.

use toml::Value;

use super::Claims;
use crate::person::Person;
use crate::settings::{Section, attribute_name};

pub(super) enum Extra {
    Constant(String),
    Directory(String),
}

pub(super) struct Extras(pub Vec<(String, Extra)>);

impl Extras {
    /// Each entry is `{ value = "..." }`, `{ from = "attribute" }`, or a string, which `bare` reads as one of those.
    pub(super) fn configure(
        mut table: Section<'_>,
        reserved: &[&str],
        bare: fn(&str) -> Result<Extra, String>,
    ) -> Self {
        let entries = table.entries();
        let extra = |(name, value): (String, Value)| {
            let only = |key| value.as_table().filter(|table| table.len() == 1)?.get(key)?.as_str();
            let extra = match (value.as_str(), only("value"), only("from")) {
                _ if reserved.iter().any(|own| own.eq_ignore_ascii_case(&name)) => {
                    Err("is set by Hallpass itself".into())
                }
                (Some(text), ..) => bare(text),
                (_, Some(text), _) => constant(text),
                (.., Some(attribute)) => directory(attribute),
                _ => Err(r#"must be text, { value = "..." } or { from = "attribute" }"#.into()),
            };
            table.checked(&name, extra).map(|extra| (name, extra))
        };
        Self(entries.into_iter().filter_map(extra).collect())
    }

    /// An attribute that the person lacks is sent empty.
    pub(super) fn of(&self, person: &Person) -> Claims {
        let value = |extra: &Extra| match extra {
            Extra::Constant(text) => text.clone(),
            Extra::Directory(name) => person.first(name).unwrap_or_default(),
        };
        self.0.iter().map(|(name, extra)| (name.clone(), value(extra))).collect()
    }

    pub(super) fn directory_attributes(&self) -> Vec<&str> {
        let names = self.0.iter().filter_map(|(_, extra)| match extra {
            Extra::Directory(name) => Some(name.as_str()),
            Extra::Constant(_) => None,
        });
        names.collect()
    }
}

pub(super) fn constant(text: &str) -> Result<Extra, String> {
    Ok(Extra::Constant(text.to_owned()))
}

pub(super) fn directory(name: &str) -> Result<Extra, String> {
    attribute_name(name).map(Extra::Directory).map_err(|why| format!(r#"{why}; a fixed value is {{ value = "..." }}"#))
}
