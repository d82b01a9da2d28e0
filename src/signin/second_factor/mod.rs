//! Proving a second factor. Factors belong to the person's GUID, so they outlast a change of name.

mod codes;
pub mod enrol;
mod passkey;

pub use codes::new_recovery_codes;
pub use passkey::{Challenge, challenge_for_anyone};

use super::session::{self, SignedIn};
use super::{Client, Tokens};
use crate::audit::{Event, Kind};
use crate::directory::Found;
use crate::person::{Guid, Person, Proof};
use crate::problem::{Code, Result};
use crate::service::Service;
use crate::store::factors::{Factor, PASSKEY, RECOVERY};

/// What a form sends back.
pub enum Answer {
    /// From an authenticator app, or a recovery code.
    Code(String),
    Passkey {
        state: String,
        credential: String,
    },
}

/// A person's factors.
pub struct Factors(Vec<Factor>);

impl Factors {
    pub async fn of(service: &Service, guid: Guid) -> Result<Self> {
        service.store.factors(guid).await.map(Self)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn of_kind<'a>(&'a self, kind: &'a str) -> impl Iterator<Item = &'a Factor> {
        self.0.iter().filter(move |factor| factor.kind == kind)
    }

    /// Apps and passkeys.
    pub fn devices(&self) -> impl Iterator<Item = &Factor> {
        self.0.iter().filter(|factor| factor.kind != RECOVERY)
    }

    /// None if the person has no passkey, or passkeys are off.
    pub fn challenge(&self, service: &Service, client: &Client) -> Result<Option<Challenge>> {
        passkey::challenge_for(service, client, self.of_kind(PASSKEY))
    }

    /// Checks the answer and uses it up. Returns what it was, for the audit trail.
    pub(super) async fn check(
        &self,
        service: &Service,
        client: &Client,
        person: &Person,
        answer: &Answer,
    ) -> Result<&'static str> {
        let checked = match answer {
            Answer::Code(code) => codes::check(service, client, self, person.guid, code).await,
            Answer::Passkey { state, credential } => {
                passkey::check(service, client, person.guid, state, credential).await.map(|()| "passkey")
            }
        };
        match checked {
            Err(problem) => Err(Event::from(client.address).by(person).refuse(&service.store, problem).await),
            method => method,
        }
    }
}

/// Adds a second factor to a sign-in, without the password being typed again.
pub async fn step_up(service: &Service, client: &Client, session: &SignedIn, answer: &Answer) -> Result<Tokens> {
    let method =
        Factors::of(service, session.person.guid).await?.check(service, client, &session.person, answer).await?;
    session::add_second_factor(
        service,
        client,
        session,
        (Kind::SignIn, &format!("second factor: {method}")),
        Vec::new(),
    )
    .await
}

/// A passkey that checked a PIN or fingerprint is two factors by itself. The directory must still know the person.
pub async fn with_passkey_alone(service: &Service, client: &Client, state: &str, credential: &str) -> Result<Tokens> {
    let guid = passkey::identify(service, client, state, credential).await?;
    let account = match service.directory.find_by_guid(guid, &service.wanted).await? {
        Found::One(account) => account,
        Found::Nobody(_) => {
            return Err(Code::Disabled.because(format!("the passkey's account {guid} is gone or outside user_base")));
        }
    };
    let person = match account.obstacle.filter(|_| account.is_closed()) {
        Some(code) => Err(code.because(format!("right passkey, but: {}", code.message()))),
        None => service.directory.complete(&account, &service.wanted).await,
    };
    match person {
        Ok(person) => {
            let proof = Proof { password: false, passkey: true, second_factor: true };
            session::start(service, client, person, proof, "passkey", Vec::new()).await
        }
        Err(problem) => Err(Event::from(client.address).by(&account.person).refuse(&service.store, problem).await),
    }
}
