//! Who is this, and what have they proved? Passwords, second factors, the throttle and sessions.

pub mod change_password;
mod client;
mod known_browser;
mod password;
mod queue;
pub mod second_factor;
mod session;
mod step;
mod throttle;
pub mod ticket;

pub use client::Client;
pub use known_browser::REMEMBERED_FOR;
pub use password::{Credentials, PasswordOutcome, with_password};
pub use queue::PasswordQueue;
pub use session::{SignedIn, Tokens, current_sessions, end, end_others, resume, stored};
pub use step::Step;
pub use throttle::clear as clear_throttle;

pub use crate::store::sessions::Session;
