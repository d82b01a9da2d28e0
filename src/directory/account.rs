//! What a directory says about an account and about a password.

use std::collections::BTreeSet;
use std::time::Duration;

use crate::base::problem::Code;
use crate::person::Person;

/// The attributes that the apps and rules need, in lower case.
#[derive(Debug, Clone, Default)]
pub struct Wanted {
    pub attributes: BTreeSet<String>,
    /// Those that name a person to some app.
    pub subjects: BTreeSet<String>,
}

pub enum Found {
    One(Box<Account>),
    /// With the reason, for the log.
    Nobody(String),
}

/// An entry as found. [`Directory::complete`] adds the groups.
#[derive(Clone)]
pub struct Account {
    pub person: Person,
    /// Why the account cannot sign in, as far as its entry shows.
    pub obstacle: Option<Code>,
    pub lockout: Lockout,
    /// Wrong passwords that the directory is counting against it now, from any source.
    pub recent_failures: u32,
    pub(super) home: Home,
}

#[derive(Clone)]
pub(super) enum Home {
    Ldap { primary_gid: Option<String> },
    File { password_hash: String },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Lockout {
    Never,
    After { threshold: u32, window: Duration },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Right,
    Wrong,
    /// Directories say this whatever the password.
    Locked,
    /// The password is right, and yet.
    RightBut(Code),
}

impl Account {
    /// Whether sign-ins that are under way must end. A lockout does not count: anyone can cause one.
    pub fn is_closed(&self) -> bool {
        matches!(self.obstacle, Some(Code::Disabled | Code::AccountExpired))
    }
}
