//! What the store says when it fails.

use crate::base::problem::{Code, Problem};

/// The problem for an error from the database or its driver.
pub(super) fn unavailable(error: impl std::fmt::Display) -> Problem {
    Code::StoreDown.because(format!("the database: {error}"))
}

/// The problem for stored data that cannot be decoded. `what` names it, as in "a row".
pub(super) fn damaged(what: &str) -> Problem {
    Code::StoreDown.because(format!("the database holds {what} that cannot be read"))
}
