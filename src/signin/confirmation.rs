//! The evidence that a proof has just been typed, for the one change that it was typed for.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::base::problem::Result;
use crate::base::time::Time;
use crate::store::{Statement, answered};
use crate::system;

const LASTS: Duration = Duration::from_mins(10);

/// A proof that has just been given. It travels sealed together with where the person was going,
/// so it opens nothing else. The sign-in itself never says that a change is allowed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Confirmation {
    id: String,
    session_id: String,
    pub by_second_factor: bool,
    at: Time,
}

impl Confirmation {
    pub(super) fn new(session_id: &str, by_second_factor: bool, now: Time) -> Result<Self> {
        Ok(Self {
            id: system::random_hex::<16>()?,
            session_id: session_id.to_owned(),
            by_second_factor,
            at: now,
        })
    }

    /// Tells it from every other proof.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// When it was given.
    pub fn at(&self) -> Time {
        self.at
    }

    /// Whether it is too old to allow anything.
    pub fn has_expired(&self, now: Time) -> bool {
        !self.at.is_within(LASTS, now)
    }

    /// Whether it lets this sign-in add a factor. Whoever has one must have proved it; the password does for the first.
    pub(super) fn allows_adding(&self, session_id: &str, has_factors: bool, now: Time) -> bool {
        self.session_id == session_id
            && !self.has_expired(now)
            && (self.by_second_factor || !has_factors)
    }

    /// The guard that uses it up.
    pub(super) fn spend(&self, now: Time) -> Statement {
        answered::spend(&self.id, now)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::time::MINUTE;
    use crate::testing::NOW;

    #[test]
    fn what_a_confirmation_allows() {
        let cases = [
            ("mine", false, NOW - MINUTE * 9, false, true),
            ("mine", false, NOW, true, false),
            ("mine", true, NOW, true, true),
            ("mine", true, NOW - MINUTE * 11, true, false),
            ("mine", true, NOW + MINUTE * 5, true, false),
            ("another's", true, NOW, true, false),
        ];
        for (session_id, by_second_factor, at, has_factors, expected) in cases {
            let confirmation = Confirmation::new(session_id, by_second_factor, at).unwrap();
            assert_eq!(
                confirmation.allows_adding("mine", has_factors, NOW),
                expected,
                "{confirmation:?}"
            );
        }
    }
}
