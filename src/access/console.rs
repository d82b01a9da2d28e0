//! Who may use the console.

use std::net::IpAddr;

use crate::audit::Event;
use crate::person::Person;
use crate::problem::{Code, Result};
use crate::service::Service;
use crate::signin::{SignedIn, Step};
use crate::time::Time;

/// Someone in an `[admin]` group who has proved a second factor. Every console page demands one.
pub struct Administrator(Event);

impl Administrator {
    pub fn admit(service: &Service, session: Option<&SignedIn>, address: IpAddr) -> Result<Result<Self, Step>> {
        if service.config.administrators.is_none() {
            return Err(Code::NotFound.because("there is no [admin] table, and so no console"));
        }
        let Some(session) = session else { return Ok(Err(Step::Password)) };
        if !Self::is_one(service, &session.person) {
            return Err(Code::NotAdministrator.because("not in a group of admin.allow"));
        }
        let event = Event::from(address).by(&session.person);
        Ok(session.proof_since(Time(0)).second_factor.then_some(Self(event)).ok_or(Step::SecondFactor))
    }

    pub fn is_one(service: &Service, person: &Person) -> bool {
        !person.guest && service.config.administrators.as_ref().is_some_and(|groups| person.is_in_any(groups))
    }

    /// Says who acted.
    pub fn event(&self) -> Event {
        self.0.clone()
    }
}
