//! Who may open an app, and with what proof. `access` applies it.

use std::time::Duration;

use serde::Serialize;

use crate::claims::GroupMap;

/// The conditions that an app sets, whatever its protocol.
#[derive(Clone)]
pub struct Policy {
    pub enabled: bool,
    /// The groups that may open it. None means anyone who can sign in; an empty list, nobody.
    pub allow: Option<Vec<String>>,
    /// The user types that may open it. None means all.
    pub user_types: Option<Vec<&'static str>>,
    pub second_factor: FactorRule,
    /// How old the sign-in's proof may be. None leaves that to the sign-in's own limits.
    pub max_age: Option<Duration>,
    pub required_group: Option<RequiredGroup>,
}

/// A group that the vendor itself insists on.
#[derive(Clone)]
pub struct RequiredGroup {
    /// The vendor's name for it.
    pub name: &'static str,
    /// The map through which the school's groups earn that name.
    pub map: GroupMap,
}

/// When a second factor is needed. The stricter of two rules is the greater.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum FactorRule {
    #[default]
    Never,
    /// Only from outside the school's networks.
    Outside,
    Always,
}
