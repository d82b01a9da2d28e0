//! Which attributes an app is sent, and under which names.

use serde::Serialize;
use toml::Value;

use crate::person::{Dn, Group, Person, missing};
use crate::problem::Result;
use crate::settings::{Section, attribute_name};

const BASIC: &str = "urn:oasis:names:tc:SAML:2.0:attrname-format:basic";
const URI: &str = "urn:oasis:names:tc:SAML:2.0:attrname-format:uri";
const UNSPECIFIED: &str = "urn:oasis:names:tc:SAML:2.0:attrname-format:unspecified";

#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Attribute {
    pub name: String,
    pub name_format: &'static str,
    pub friendly_name: Option<String>,
    pub values: Vec<String>,
}

impl Attribute {
    pub fn new(name: &str, name_format: Option<&'static str>, values: Vec<String>) -> Self {
        let name_format = name_format.unwrap_or(if name.contains(':') { URI } else { BASIC });
        Self { name: name.to_owned(), name_format, friendly_name: None, values }
    }
}

#[derive(Debug, Clone, Copy)]
pub enum GroupFormat {
    Name,
    Dn,
}

impl GroupFormat {
    pub(super) fn configure(section: &mut Section<'_>) -> Self {
        section.choice("group_format", &[("name", Self::Name), ("dn", Self::Dn)]).unwrap_or(Self::Name)
    }

    /// `name` may differ from the group's own, when it is mapped.
    pub(super) fn write(self, group: &Group, name: &str) -> String {
        match self {
            Self::Name => name.to_owned(),
            Self::Dn => Dn::beside(&group.dn, name).to_string(),
        }
    }
}

#[derive(Debug, Clone)]
enum Values {
    Directory(String),
    Constant(Vec<String>),
    Groups(Vec<String>, GroupFormat),
}

#[derive(Debug, Clone)]
pub struct Rule {
    blank: Attribute,
    values: Values,
    required: bool,
}

impl Rule {
    /// Reads an app's `attributes` table: the name to send, and a directory attribute or a table of details.
    pub(super) fn configure_all(mut table: Section<'_>, name_format: Option<&'static str>) -> Vec<Self> {
        let entries = table.entries();
        let rule = |(name, value): (String, Value)| match value {
            Value::String(from) => Some(Self {
                values: Values::Directory(table.checked(&name, attribute_name(&from))?),
                blank: Attribute::new(&name, name_format, Vec::new()),
                required: false,
            }),
            details => Self::configure(&name, table.nested(&name, details), name_format),
        };
        entries.into_iter().filter_map(rule).collect()
    }

    fn configure(name: &str, mut details: Section<'_>, usual_format: Option<&'static str>) -> Option<Self> {
        let mut blank = Attribute::new(name, name_format(&mut details).or(usual_format), Vec::new());
        blank.friendly_name = details.text("friendly_name");
        let required = details.flag("required", false);
        let group_format = GroupFormat::configure(&mut details);
        let values = match (details.attribute_name("from"), details.list("value"), details.list("groups")) {
            (Some(from), None, None) => Values::Directory(from),
            (None, Some(constants), None) => Values::Constant(constants),
            (None, None, Some(patterns)) => Values::Groups(patterns, group_format),
            _ => return details.checked("", Err("needs exactly one of from, value and groups".into())),
        };
        Some(Self { blank, values, required })
    }

    pub(super) fn name(&self) -> &str {
        &self.blank.name
    }

    pub(super) fn directory_attribute(&self) -> Option<&str> {
        match &self.values {
            Values::Directory(name) => Some(name),
            _ => None,
        }
    }

    pub(super) fn group_patterns(&self) -> &[String] {
        match &self.values {
            Values::Groups(patterns, _) => patterns,
            _ => &[],
        }
    }

    /// None when the person has no value and none is required.
    pub(super) fn apply(&self, person: &Person) -> Result<Option<Attribute>> {
        let values: Vec<String> = match &self.values {
            Values::Directory(name) => person.values(name),
            Values::Constant(values) => values.clone(),
            Values::Groups(patterns, format) => {
                let wanted = |group: &&Group| patterns.iter().any(|pattern| group.matches(pattern));
                person.groups.iter().filter(wanted).map(|group| format.write(group, &group.name)).collect()
            }
        };
        match values.is_empty() {
            true if self.required => Err(missing(&[self.directory_attribute().unwrap_or(&self.blank.name)])),
            true => Ok(None),
            false => Ok(Some(Attribute { values, ..self.blank.clone() })),
        }
    }
}

pub(super) fn name_format(section: &mut Section<'_>) -> Option<&'static str> {
    section.choice("name_format", &[("basic", BASIC), ("uri", URI), ("unspecified", UNSPECIFIED)])
}
