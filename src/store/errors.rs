//! What the store says when it fails.

use crate::base::problem::{Code, Problem};

pub(super) fn unavailable(error: impl std::fmt::Display) -> Problem {
    Code::StoreDown.because(format!("the database: {error}"))
}

pub(super) fn damaged(what: &str) -> Problem {
    Code::StoreDown.because(format!("the database holds {what} that cannot be read"))
}
