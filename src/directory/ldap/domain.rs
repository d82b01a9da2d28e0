//! What each kind of directory works out, about itself and about an account.

use super::entry::Entry;
use crate::base::problem::Code;
use crate::base::time::Time;
use crate::directory::account::Lockout;

#[derive(Clone)]
pub(super) struct Domain {
    pub root: String,
    /// What may stand before the backslash in a typed name.
    pub names: Vec<String>,
    pub lockout: Lockout,
    pub has_policy_overlay: bool,
}

impl Domain {
    /// Whether `name` is one of the domain's names, in any case.
    pub fn is_called(&self, name: &str) -> bool {
        self.names
            .iter()
            .any(|known| known.eq_ignore_ascii_case(name))
    }
}

/// What an entry says of its account's state.
pub(super) struct Standing {
    pub obstacle: Option<Code>,
    pub lockout: Lockout,
    pub recent_failures: u32,
    pub password_expires: Option<Time>,
}

pub(super) fn unreadable(entry: &Entry, attribute: &str) -> crate::base::problem::Problem {
    Code::DirectorySetup.because(format!(
        "{} has no {attribute} that bind_user may read",
        entry.dn
    ))
}
