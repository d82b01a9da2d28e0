//! Sign-ins: starting one, staying in it for as long as the directory agrees, and ending it.

mod end;
mod find;
mod resume;
mod rules;
mod start;

pub use end::{end, end_others};
pub use find::{current_sessions, stored};
pub use resume::{SignedIn, resume};
pub use start::Tokens;
pub(super) use start::{add_second_factor, start};
