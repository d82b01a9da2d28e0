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
    /// Those that some app is sent.
    pub sent: BTreeSet<String>,
}

/// The result of looking for one account.
pub enum Found {
    One(Box<Account>),
    /// No account matches, or several do. Holds the reason, for the log.
    Nobody(String),
}

/// An account as its entry shows it. `Directory::complete` adds the groups.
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

/// Where an account is kept, with what is needed to use it there.
#[derive(Clone)]
pub(super) enum Home {
    /// In the LDAP directory. `primary_gid` is the entry's `gidNumber`.
    Ldap { primary_gid: Option<String> },
    /// In the users file.
    File { password_hash: String },
}

/// When the directory locks an account for wrong passwords.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Lockout {
    Never,
    /// After `threshold` failures, each of which is remembered for `window`.
    After {
        threshold: u32,
        window: Duration,
    },
}

/// The result of checking a password.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Right,
    Wrong,
    /// The account is locked out. Directories say this whatever the password.
    Locked,
    /// The password is right, but the account cannot sign in, for this reason.
    RightBut(Code),
}

impl Account {
    /// Whether sign-ins that are under way must end. A lockout does not count: anyone can cause one.
    pub fn is_closed(&self) -> bool {
        matches!(self.obstacle, Some(Code::Disabled | Code::AccountExpired))
    }
}
