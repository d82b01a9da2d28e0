//! Second factors: proving one, and adding or removing them.

mod codes;
pub mod enrol;
mod factors;
mod passkey;
mod prove;

pub use codes::give_recovery_codes;
pub use factors::Factors;
pub use passkey::{Challenge, challenge_for_anyone};
pub(super) use prove::check;
pub use prove::{Answer, Prompt, step_up, with_passkey_alone};
