//! A person as the directory describes them.

mod dn;
mod guid;
mod user_type;

use std::collections::BTreeMap;

pub use dn::Dn;
pub use guid::Guid;
use serde::{Deserialize, Serialize};
pub use user_type::{USER_TYPES, UserTypes};

use crate::problem::{Code, Result};
use crate::time::Time;

/// Every directory supplies these, under Active Directory's names.
pub const GIVEN_NAME: &str = "givenName";
pub const SURNAME: &str = "sn";
pub const MAIL: &str = "mail";
pub const DISPLAY_NAME: &str = "displayName";

/// Stored as JSON with each sign-in: a new field needs a default.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Person {
    pub guid: Guid,
    pub username: String,
    pub upn: String,
    pub dn: String,
    /// From the users file, beside a real directory.
    pub guest: bool,
    /// By lower-case name. An empty list means that the attribute was asked for and is absent.
    pub attributes: BTreeMap<String, Vec<String>>,
    pub groups: Vec<Group>,
    /// Set if `groups` was cut down to those that some rule names: a digest of those rules.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub groups_kept_for: Option<String>,
    /// Changes when the password does.
    pub password_stamp: String,
    pub password_expires: Option<Time>,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Group {
    pub name: String,
    pub dn: String,
}

impl Group {
    /// Settings name a group by its name, or by its DN where two share a name.
    pub fn is(&self, name_or_dn: &str) -> bool {
        match name_or_dn.contains('=').then(|| Dn::parse(name_or_dn)).flatten() {
            Some(wanted) => Dn::parse(&self.dn).is_some_and(|dn| dn.same_as(&wanted)),
            None => self.name.eq_ignore_ascii_case(name_or_dn),
        }
    }

    /// Like [`Group::is`], where `*` stands for any text.
    pub fn matches(&self, pattern: &str) -> bool {
        let Some((first, rest)) = pattern.split_once('*') else { return self.is(pattern) };
        let (middle, last) = rest.rsplit_once('*').unwrap_or(("", rest));
        let [name, first, middle, last] = [self.name.as_str(), first, middle, last].map(str::to_ascii_lowercase);
        let inner = name.strip_prefix(&first).and_then(|name| name.strip_suffix(&last));
        self.is(pattern)
            || inner
                .and_then(|inner| middle.split('*').try_fold(inner, |left, part| Some(left.split_once(part)?.1)))
                .is_some()
    }
}

impl Person {
    pub fn is_in_any(&self, groups: &[String]) -> bool {
        groups.iter().any(|wanted| self.groups.iter().any(|group| group.is(wanted)))
    }

    /// The values of a directory attribute, or of `username`, `upn`, `dn`, `guid` or `objectGUID`.
    pub fn values(&self, name: &str) -> Vec<String> {
        let mut values = match name.to_ascii_lowercase().as_str() {
            "username" => vec![self.username.clone()],
            "upn" => vec![self.upn.clone()],
            "dn" => vec![self.dn.clone()],
            "guid" => vec![self.guid.to_string()],
            "objectguid" => vec![self.guid.base64()],
            other => self.attributes.get(other).cloned().unwrap_or_default(),
        };
        values.retain(|value| !value.trim().is_empty());
        values
    }

    pub fn first(&self, name: &str) -> Option<String> {
        self.values(name).into_iter().next()
    }

    pub fn required(&self, name: &str) -> Result<String> {
        self.first(name).ok_or_else(|| missing(&[name]))
    }

    /// A value that identifies the person to an app: there is exactly one, and it is plain text.
    pub fn identifier(&self, name: &str) -> Result<String> {
        match self.values(name).as_slice() {
            [] => Err(missing(&[name])),
            [value] if value.contains(char::is_control) => {
                Err(Code::UnusableValue.saying(format!("Your account's {name} holds a control character.")))
            }
            [value] => Ok(value.clone()),
            _ => Err(Code::UnusableValue.saying(format!("Your account has more than one {name}; this app needs one."))),
        }
    }

    pub fn display_name(&self) -> String {
        let parts: Vec<String> = [GIVEN_NAME, SURNAME].iter().filter_map(|name| self.first(name)).collect();
        let joined = (!parts.is_empty()).then(|| parts.join(" "));
        self.first(DISPLAY_NAME).or(joined).unwrap_or_else(|| self.username.clone())
    }
}

/// Whether the name is one that [`Person::values`] works out, rather than one to ask the directory for.
pub fn is_derived(name: &str) -> bool {
    ["username", "upn", "dn", "guid", "objectGUID"].iter().any(|derived| derived.eq_ignore_ascii_case(name))
}

pub fn missing(names: &[&str]) -> crate::problem::Problem {
    let described = names.iter().map(|name| match *name {
        GIVEN_NAME => "first name (givenName)",
        SURNAME => "last name (sn)",
        MAIL => "email address (mail)",
        other => other,
    });
    let list = described.collect::<Vec<_>>().join(" and no ");
    Code::MissingValue.saying(format!("Your account has no {list}, which this app needs."))
}

/// What a person has proved in this sign-in.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Proof {
    pub password: bool,
    /// A passkey that checked its holder, in place of the password.
    pub passkey: bool,
    pub second_factor: bool,
}

impl Proof {
    pub fn is_a_sign_in(self) -> bool {
        self.password || self.passkey
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_star_stands_for_any_text_and_nothing_else_is_special() {
        let group = Group { name: "Class 7 (Maths)".into(), dn: String::new() };
        for pattern in ["*", "class *", "*(Maths)", "C*7*s)", "Class 7 (Maths)", "Class 7 (Maths)*"] {
            assert!(group.matches(pattern), "{pattern}");
        }
        for pattern in ["Class", "Class ? (Maths)", "*8*", "Class 7*7 (Maths)", "*Maths*7*"] {
            assert!(!group.matches(pattern), "{pattern}");
        }
    }
}
