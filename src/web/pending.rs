//! Where a person was going when they were asked to sign in. It travels sealed, so a visitor costs no stored state.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::http::Visit;
use crate::access::{Launch, Purpose};
use crate::base::address::Parameters;
use crate::base::problem::Result;
use crate::base::time::Time;
use crate::signin::ticket;
use crate::system;

const SEAL_PURPOSE: &str = "pending request";
/// After this, an app has forgotten its own request.
const REQUEST_LASTS: Duration = Duration::from_mins(30);

/// A destination.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub enum Pending {
    #[default]
    Portal,
    App(Box<Launch>),
    Account(Done),
    /// The console, with what follows `/admin` in the address.
    Admin(Purpose, String),
    /// Setting up a second factor on the way to another destination.
    Enrol(Box<Pending>),
}

/// What has just been done, for the account page to confirm.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub enum Done {
    Nothing,
    Password,
    FactorAdded,
    FactorRemoved,
    SignInEnded,
}

impl Pending {
    /// Reads it from a form or query. What is unreadable or stale starts afresh rather than ending in an error.
    pub fn read(visit: &Visit, parameters: &Parameters) -> Result<Self> {
        let opened: Option<Self> =
            ticket::open_lasting(&visit.service, SEAL_PURPOSE, &parameters.text("request")?);
        Ok(opened.unwrap_or_default().renewed_at(system::now()))
    }

    /// As text for a form to carry. It is empty for the portal, so that `/login` stays a plain address.
    pub fn seal(&self, visit: &Visit) -> Result<String> {
        match self {
            Self::Portal => Ok(String::new()),
            _ => ticket::seal_lasting(&visit.service, SEAL_PURPOSE, self),
        }
    }

    /// The address of one of Hallpass's own pages, carrying this along.
    pub fn url(&self, visit: &Visit, path: &str) -> Result<String> {
        let sealed = self.seal(visit)?;
        Ok(if sealed.is_empty() {
            path.to_owned()
        } else {
            format!("{path}?request={sealed}")
        })
    }

    /// The name of the app at the end of the way, if there is one.
    pub fn app_name(&self, visit: &Visit) -> Option<String> {
        match self {
            Self::App(launch) => visit
                .service
                .app(&launch.app)
                .ok()
                .map(|app| app.name.clone()),
            Self::Enrol(then) => then.app_name(visit),
            _ => None,
        }
    }

    /// Whether it is an app's request that forbids showing any page.
    pub fn is_passive(&self) -> bool {
        matches!(self, Self::App(launch) if launch.is_passive())
    }

    fn renewed_at(self, now: Time) -> Self {
        match self {
            Self::App(launch) if launch.asked_at + REQUEST_LASTS < now => {
                Self::App(Box::new(launch.without_request(now)))
            }
            Self::Enrol(then) => Self::Enrol(Box::new(then.renewed_at(now))),
            current => current,
        }
    }
}
