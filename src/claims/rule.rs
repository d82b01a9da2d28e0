//! How one named value is derived from a person.

use super::groups::{GroupFormat, GroupMap};
use crate::base::problem::{Code, Result};
use crate::person::{Group, Person};

/// Where a claim's values come from.
#[derive(Debug, Clone)]
pub enum Source {
    /// A directory attribute, or one of the names that [`Person::values`] works out.
    Attribute(String),
    /// The same text for everyone.
    Fixed(Vec<String>),
    /// The person's name as pages show it.
    DisplayName,
    /// The person's groups that match any of these patterns.
    GroupsMatching(Vec<String>, GroupFormat),
    /// The names that the person's groups earn through a map.
    GroupsMapped(GroupMap, GroupFormat),
}

/// Which of a source's values are sent.
#[derive(Debug, Clone, Copy)]
enum Pick {
    All,
    First,
    /// The one value, which identifies the person: a second value is an error.
    Identifier,
}

/// The recipe for one claim.
#[derive(Debug, Clone)]
pub struct Rule {
    /// The name that the app knows the claim by.
    pub name: String,
    pub source: Source,
    pick: Pick,
    /// Whether a person who has no value is refused.
    pub(super) is_required: bool,
}

impl Source {
    /// Shorthand for [`Source::Attribute`].
    pub fn attribute(name: &str) -> Self {
        Self::Attribute(name.to_owned())
    }

    fn values(&self, person: &Person) -> Vec<String> {
        match self {
            Self::Attribute(name) => person.values(name),
            Self::Fixed(values) => values.clone(),
            Self::DisplayName => vec![person.display_name()],
            Self::GroupsMatching(patterns, format) => {
                let is_wanted =
                    |group: &&Group| patterns.iter().any(|pattern| group.matches(pattern));
                let wanted = person.groups.iter().filter(is_wanted);
                wanted
                    .map(|group| format.write(group, &group.name))
                    .collect()
            }
            Self::GroupsMapped(map, format) => {
                let earned = map.names_for(person).into_iter();
                earned
                    .map(|(name, group)| format.write(group, name))
                    .collect()
            }
        }
    }
}

impl Rule {
    /// Sends every value that the person has.
    pub fn all(name: &str, source: Source) -> Self {
        Self {
            name: name.to_owned(),
            source,
            pick: Pick::All,
            is_required: false,
        }
    }

    /// Sends the first value, if the person has one.
    pub fn first(name: &str, source: Source) -> Self {
        Self {
            pick: Pick::First,
            ..Self::all(name, source)
        }
    }

    /// Sends an attribute that identifies the person: there must be exactly one value, of plain text.
    pub fn identifier(name: &str, attribute: &str) -> Self {
        Self {
            pick: Pick::Identifier,
            ..Self::all(name, Source::attribute(attribute))
        }
        .required()
    }

    /// Refuses a person who has no value.
    pub fn required(self) -> Self {
        Self {
            is_required: true,
            ..self
        }
    }

    /// The directory attribute that the rule reads, if it reads one.
    pub fn attribute(&self) -> Option<&str> {
        match &self.source {
            Source::Attribute(name) => Some(name),
            _ => None,
        }
    }

    /// The attribute by which the app tells people apart, if this rule sends one.
    pub(super) fn identifying_attribute(&self) -> Option<&str> {
        self.attribute()
            .filter(|_| matches!(self.pick, Pick::Identifier))
    }

    /// The groups that the rule names, some of them perhaps with a `*`.
    pub(super) fn group_patterns(&self) -> Vec<&String> {
        match &self.source {
            Source::GroupsMatching(patterns, _) => patterns.iter().collect(),
            Source::GroupsMapped(map, _) => map.mapped_groups().collect(),
            _ => Vec::new(),
        }
    }

    /// What a refusal calls the value: its attribute, or else the claim's own name.
    pub(super) fn label(&self) -> &str {
        self.attribute().unwrap_or(&self.name)
    }

    /// The person's values for this claim. There may be none.
    pub(super) fn values(&self, person: &Person) -> Vec<String> {
        let mut values = self.source.values(person);
        if matches!(self.pick, Pick::First) {
            values.truncate(1);
        }
        values
    }

    /// Refuses values that cannot identify a person, if they are meant to.
    pub(super) fn check_identifies(&self, values: &[String], person: &Person) -> Result<()> {
        let name = self.label();
        let fault = match (self.pick, values) {
            (Pick::Identifier, [_, _, ..]) => {
                format!("Your account has more than one {name}; this app needs one.")
            }
            (Pick::Identifier, [value]) if value.contains(char::is_control) => {
                format!("Your account's {name} holds a control character.")
            }
            (Pick::Identifier, _)
                if person
                    .shared_attributes
                    .contains(&name.to_ascii_lowercase()) =>
            {
                format!(
                    "Someone else has the same {name} as you, so this app could not tell you apart."
                )
            }
            _ => return Ok(()),
        };
        Err(Code::UnusableValue.saying(fault))
    }
}
