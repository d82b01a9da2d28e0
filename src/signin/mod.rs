//! Proving who someone is, and remembering it.

mod known_browser;
mod password;
mod session;
mod throttle;

use std::net::IpAddr;

pub use known_browser::REMEMBERED_FOR;
pub use password::{Credentials, with_password};
pub use session::{SignedIn, end, resume, stored};

use crate::store::sessions::Session;

/// The browser that is asking, and what it brought.
#[derive(Debug, Clone)]
pub struct Client {
    pub address: IpAddr,
    pub user_agent: String,
    pub session_token: Option<String>,
    pub known_token: Option<String>,
}

/// The cookies for a browser that has just proved something.
pub struct Tokens {
    pub session: String,
    pub known: String,
    /// Someone else's sign-in on that browser, which has now ended.
    pub replaced: Option<Session>,
}
