//! Who may use the console.

use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use crate::audit::Event;
use crate::base::problem::{Code, Result};
use crate::base::time::{MINUTE, Time};
use crate::person::Person;
use crate::service::Service;
use crate::signin::{SignedIn, Step};
use crate::system;

/// A change needs a recent proof, in case the browser was left signed in. Its form asks for a more recent one still,
/// so that there is time to fill it in.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub enum Purpose {
    Look,
    OpenForm,
    Change,
}

/// Someone in an `[admin]` group who has proved a second factor. Every console page demands one.
pub struct Administrator(Event);

impl Administrator {
    pub fn admit(
        service: &Service,
        session: Option<&SignedIn>,
        address: IpAddr,
        purpose: Purpose,
    ) -> Result<Result<Self, Step>> {
        if service.config.administrators.is_none() {
            return Err(Code::NotFound.because("there is no [admin] table, and so no console"));
        }
        let Some(session) = session else {
            return Ok(Err(Step::Password));
        };
        if !Self::is_one(service, &session.person) {
            return Err(Code::NotAdministrator.because("not in a group of admin.allow"));
        }
        let event = Event::from(address).by(&session.person);
        let since = match purpose {
            Purpose::Look => Time(0),
            Purpose::OpenForm => system::now() - MINUTE * 10,
            Purpose::Change => system::now() - MINUTE * 20,
        };
        Ok(session
            .proof_since(since)
            .second_factor
            .then_some(Self(event))
            .ok_or(Step::SecondFactor))
    }

    pub fn is_one(service: &Service, person: &Person) -> bool {
        !person.guest
            && service
                .config
                .administrators
                .as_ref()
                .is_some_and(|groups| person.is_in_any(groups))
    }

    /// Says who acted.
    pub fn event(&self) -> Event {
        self.0.clone()
    }
}
