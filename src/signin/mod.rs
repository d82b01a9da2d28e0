//! Proving who someone is, and remembering it.

pub mod change_password;
mod known_browser;
mod password;
mod queue;
pub mod second_factor;
mod session;
mod throttle;
mod ticket;

use std::net::IpAddr;

pub use known_browser::REMEMBERED_FOR;
pub use password::{Credentials, Entry, with_password};
pub use session::{SignedIn, current_sessions, end, resume, stored};
pub use throttle::clear as clear_throttle;

use crate::store::sessions::Session;

/// The browser that is asking, and what it brought.
#[derive(Debug, Clone)]
pub struct Client {
    pub address: IpAddr,
    pub user_agent: String,
    pub session_token: Option<String>,
    pub known_token: Option<String>,
    /// Random, and the same for as long as the browser stays open.
    pub browser_token: String,
}

impl Client {
    /// Enough for a person to recognise their own devices.
    fn browser_name(&self) -> String {
        let find = |marks: &[(&str, &'static str)]| {
            marks.iter().find(|(mark, _)| self.user_agent.contains(mark)).map(|(_, name)| *name)
        };
        let browser = find(&[
            ("Edg", "Edge"),
            ("Firefox", "Firefox"),
            ("FxiOS", "Firefox"),
            ("Chrom", "Chrome"),
            ("CriOS", "Chrome"),
            ("Safari", "Safari"),
        ]);
        let systems = [
            ("Windows", "Windows"),
            ("Android", "Android"),
            ("iPhone", "iPhone"),
            ("iPad", "iPad"),
            ("CrOS", "Chromebook"),
            ("Mac", "Mac"),
            ("Linux", "Linux"),
        ];
        format!(
            "{}{}",
            browser.unwrap_or("A browser"),
            find(&systems).map(|system| format!(" on {system}")).unwrap_or_default()
        )
    }
}

/// What a person must do before they can go on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Step {
    /// Or a passkey in its place.
    Password,
    PasswordOnly,
    SecondFactor,
}

/// The cookies for a browser that has just proved something.
pub struct Tokens {
    pub session: String,
    pub known: String,
    /// Someone else's sign-in on that browser, which has now ended.
    pub replaced: Option<Session>,
}
