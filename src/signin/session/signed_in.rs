//! A sign-in that counts, with what is known about its second factor.

use std::ops::Deref;

use crate::signin::second_factor::Factors;
use crate::store::sessions::Session;

/// A sign-in that is within its limits, and whose person is fresh enough to vouch for.
/// Only `resume` makes one.
pub struct SignedIn {
    pub(super) session: Session,
    pub factors: Factors,
    /// Whether this is the person's own device, on which the school lets them go without a second factor for now.
    pub(super) may_skip_factor: bool,
    pub(super) owes_second_factor: bool,
}

impl Deref for SignedIn {
    type Target = Session;
    fn deref(&self) -> &Session {
        &self.session
    }
}

impl SignedIn {
    /// Whether the sign-in is only half done: the person has a second factor and has yet to prove it.
    pub fn owes_second_factor(&self) -> bool {
        self.owes_second_factor
    }

    /// Whether rules that ask for a second factor are waived here. It never counts as a proof.
    pub fn may_skip_factor(&self) -> bool {
        self.may_skip_factor
    }
}
