//! Staff, students, parents and guests, as the school defines them.

use super::{Dn, Person};
use crate::base::settings::Section;

pub const USER_TYPES: [&str; 4] = ["staff", "student", "parent", GUEST];
const GUEST: &str = "guest";

#[derive(Clone, Default)]
pub struct UserTypes(Vec<(&'static str, Rule)>);

/// Any one match is enough.
#[derive(Clone)]
struct Rule {
    groups: Vec<String>,
    units: Vec<Dn>,
    attribute: Option<(String, Vec<String>)>,
}

impl UserTypes {
    pub fn configure(mut section: Section<'_>) -> Self {
        let rule = |name: &'static str| {
            section
                .value(name)
                .map(|value| (name, Rule::configure(section.nested(name, value))))
        };
        Self(USER_TYPES.into_iter().filter_map(rule).collect())
    }

    /// The guests of the users file are that and nothing else, whatever groups the file gives them.
    pub fn of(&self, person: &Person) -> Vec<&'static str> {
        match person.guest {
            true => vec![GUEST],
            false => self
                .0
                .iter()
                .filter(|(_, rule)| rule.matches(person))
                .map(|(name, _)| *name)
                .collect(),
        }
    }

    pub fn defined(&self) -> Vec<&'static str> {
        USER_TYPES
            .into_iter()
            .filter(|name| *name == GUEST || self.0.iter().any(|(own, _)| own == name))
            .collect()
    }

    pub fn parse(&self, name: &str) -> Result<&'static str, String> {
        self.defined().into_iter().find(|own| *own == name).ok_or_else(|| match USER_TYPES.contains(&name) {
            true => {
                format!("nothing says who is {name}; add a [user_types.{name}] table with groups, ous or attribute")
            }
            false => format!("{name:?} is not one of {}", USER_TYPES.join(", ")),
        })
    }

    pub fn groups(&self) -> impl Iterator<Item = (&'static str, &String)> {
        self.0
            .iter()
            .flat_map(|(name, rule)| rule.groups.iter().map(|group| (*name, group)))
    }

    pub fn directory_attributes(&self) -> impl Iterator<Item = &str> {
        self.0
            .iter()
            .filter_map(|(_, rule)| Some(rule.attribute.as_ref()?.0.as_str()))
    }
}

impl Rule {
    fn configure(mut section: Section<'_>) -> Self {
        if section.has("attribute") || section.has("values") {
            section
                .require("attribute", "name the attribute")
                .require("values", "list the values that count");
        } else if !section.has("ous") {
            section.require("groups", "give groups, ous, or attribute with values");
        }
        Self {
            groups: section.list("groups").unwrap_or_default(),
            units: section.each("ous", Dn::from_setting).unwrap_or_default(),
            attribute: section
                .attribute_name("attribute")
                .zip(section.list("values")),
        }
    }

    fn matches(&self, person: &Person) -> bool {
        let has_value = |(name, wanted): &(String, Vec<String>)| {
            person.values(name).iter().any(|value| {
                wanted
                    .iter()
                    .any(|one| one.eq_ignore_ascii_case(value.trim()))
            })
        };
        person.is_in_any(&self.groups)
            || self.attribute.as_ref().is_some_and(has_value)
            || self
                .units
                .iter()
                .any(|unit| Dn::parse(&person.dn).is_some_and(|dn| dn.is_within(unit)))
    }
}
