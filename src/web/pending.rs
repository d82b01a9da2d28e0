//! Where a person was going when they were asked to sign in. It travels sealed, so a visitor costs no stored state.

use serde::{Deserialize, Serialize};

use super::Visit;
use super::account::Done;
use crate::access::{Launch, Purpose};
use crate::address::Parameters;
use crate::problem::Result;
use crate::system;
use crate::time::{MINUTE, Time};

const PURPOSE: &str = "pending request";

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub enum Pending {
    #[default]
    Portal,
    App(Box<Launch>),
    Account(Done),
    /// With what follows `/admin` in the address.
    Admin(Purpose, String),
    /// Setting up a second factor on the way.
    Enrol(Box<Pending>),
}

impl Pending {
    /// From a form or query. What is unreadable or stale starts afresh rather than ending in an error.
    pub fn read(visit: &Visit, parameters: &Parameters) -> Result<Self> {
        let opened: Option<Self> = visit.service.keys.master.open(PURPOSE, &parameters.text("request")?);
        Ok(opened.unwrap_or_default().renewed_at(system::now()))
    }

    /// Empty for the portal, so that `/login` stays a plain address.
    pub fn seal(&self, visit: &Visit) -> Result<String> {
        match self {
            Self::Portal => Ok(String::new()),
            _ => visit.service.keys.master.seal(PURPOSE, self, system::random()?),
        }
    }

    /// One of our own pages, carrying this along.
    pub fn at(&self, visit: &Visit, path: &str) -> Result<String> {
        let sealed = self.seal(visit)?;
        Ok(if sealed.is_empty() { path.to_owned() } else { format!("{path}?request={sealed}") })
    }

    pub fn app_name(&self, visit: &Visit) -> Option<String> {
        match self {
            Self::App(launch) => visit.service.app(&launch.app).ok().map(|app| app.name.clone()),
            Self::Enrol(then) => then.app_name(visit),
            _ => None,
        }
    }

    fn renewed_at(self, now: Time) -> Self {
        match self {
            Self::App(launch) if launch.asked_at + MINUTE * 30 < now => Self::App(Box::new(launch.afresh())),
            Self::Enrol(then) => Self::Enrol(Box::new(then.renewed_at(now))),
            current => current,
        }
    }
}
