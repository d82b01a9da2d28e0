//! A person's names, attributes and groups.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::group::Group;
use super::guid::Guid;
use crate::base::time::Time;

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

impl Person {
    pub fn is_in_any(&self, groups: &[String]) -> bool {
        groups
            .iter()
            .any(|wanted| self.groups.iter().any(|group| group.is(wanted)))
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

    /// The names that the person can sign in with: username, UPN and email addresses.
    pub fn sign_in_names(&self) -> Vec<String> {
        ["username", "upn", MAIL]
            .iter()
            .flat_map(|name| self.values(name))
            .collect()
    }

    /// The first of [`Person::values`].
    pub fn first(&self, name: &str) -> Option<String> {
        self.values(name).into_iter().next()
    }

    /// The name that pages show: displayName, else the first and last name, else the username.
    pub fn display_name(&self) -> String {
        let parts: Vec<String> = [GIVEN_NAME, SURNAME]
            .iter()
            .filter_map(|name| self.first(name))
            .collect();
        let joined = (!parts.is_empty()).then(|| parts.join(" "));
        self.first(DISPLAY_NAME)
            .or(joined)
            .unwrap_or_else(|| self.username.clone())
    }
}

/// Whether the name is one that [`Person::values`] works out, rather than one to ask the directory for.
pub fn is_derived(name: &str) -> bool {
    ["username", "upn", "dn", "guid", "objectGUID"]
        .iter()
        .any(|derived| derived.eq_ignore_ascii_case(name))
}
