//! The browser that is asking, and what it brought.

use std::net::IpAddr;

use crate::base::problem::Result;
use crate::service::Service;

/// Marks in a User-Agent, and the browsers that they mean. Each imitates those after it.
const BROWSERS: [(&str, &str); 6] = [
    ("Edg", "Edge"),
    ("Firefox", "Firefox"),
    ("FxiOS", "Firefox"),
    ("Chrom", "Chrome"),
    ("CriOS", "Chrome"),
    ("Safari", "Safari"),
];
const SYSTEMS: [(&str, &str); 7] = [
    ("Windows", "Windows"),
    ("Android", "Android"),
    ("iPhone", "iPhone"),
    ("iPad", "iPad"),
    ("CrOS", "Chromebook"),
    ("Mac", "Mac"),
    ("Linux", "Linux"),
];

/// One request's sender. Each token is the value of a cookie.
#[derive(Debug, Clone)]
pub struct Client {
    pub address: IpAddr,
    pub user_agent: String,
    /// Stands for its sign-in.
    pub session_token: Option<String>,
    /// Lists who has signed in on it before.
    pub known_token: Option<String>,
    /// Names a logout that it has not finished.
    pub logout_token: Option<String>,
    /// Random, and the same for as long as the browser stays open.
    pub browser_token: String,
}

impl Client {
    /// The value that ties a form to this browser, without anything being stored.
    pub fn csrf_token(&self, service: &Service) -> Result<String> {
        service
            .keys
            .master
            .token("csrf", &[self.browser_token.as_bytes()])
    }

    /// A name such as "Edge on Windows": enough for a person to recognise their own devices.
    pub(super) fn browser_name(&self) -> String {
        let find = |marks: &[(&str, &'static str)]| {
            marks
                .iter()
                .find(|(mark, _)| self.user_agent.contains(mark))
                .map(|(_, name)| *name)
        };
        let browser = find(&BROWSERS).unwrap_or("A browser");
        match find(&SYSTEMS) {
            Some(system) => format!("{browser} on {system}"),
            None => browser.to_owned(),
        }
    }
}
