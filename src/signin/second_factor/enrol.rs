//! Adding and removing factors.

use super::codes::{new_factor, new_recovery_codes, seed_purpose, tidy};
use super::{Challenge, Factors, passkey};
use crate::audit::{Event, Kind};
use crate::base::problem::{Code, Result};
use crate::base::text::one_line;
use crate::crypto::totp::{self, Seed};
use crate::service::Service;
use crate::signin::session::{self, SignedIn};
use crate::signin::{Client, Step, Tokens, ticket};
use crate::store::factors::{self, PASSKEY, TOTP};
use crate::store::{Statement, sessions};
use crate::system;

const MOST_DEVICES: usize = 20;

/// The right to change one's factors. Someone who finds a computer signed in does not have it.
pub struct Editor<'a> {
    service: &'a Service,
    client: &'a Client,
    session: &'a SignedIn,
    factors: Factors,
}

pub struct Offer {
    pub qr_code: String,
    pub url: String,
    pub key: String,
    pub sealed_seed: String,
    pub passkey: Option<Challenge>,
    pub is_first: bool,
}

pub struct Added {
    pub tokens: Tokens,
    /// Made with the first factor, and shown this once.
    pub recovery_codes: Vec<String>,
}

impl<'a> Editor<'a> {
    /// It takes a fresh proof of a factor; or of the password, from someone who has none.
    pub async fn open(
        service: &'a Service,
        client: &'a Client,
        session: &'a SignedIn,
    ) -> Result<Result<Self, Step>> {
        let (factors, proof) = (
            Factors::of(service, session.person.guid).await?,
            session.fresh_proof(system::now()),
        );
        let policy = &service.config.second_factor;
        Ok(match factors.is_empty() {
            true if !policy.enrol_outside && policy.is_outside(client.address) => {
                return Err(Code::EnrolAtSchool
                    .because("a first factor may be set up only from school_networks"));
            }
            true if !proof.password => Err(Step::Password),
            false if !proof.second_factor => Err(Step::SecondFactor),
            _ => Ok(Self {
                service,
                client,
                session,
                factors,
            }),
        })
    }

    /// `earlier` keeps the QR code the same after a mistyped code.
    pub fn offer(&self, earlier: &str) -> Result<Offer> {
        let Self {
            service,
            client,
            session,
            ..
        } = self;
        let seed = self.offered_seed(earlier).or_else(|_| system::random())?;
        let url = totp::setup_url(seed, &service.config.school.name, &session.person.username);
        Ok(Offer {
            qr_code: totp::qr_code(&url)?,
            url,
            is_first: self.factors.is_empty(),
            key: totp::setup_key(seed),
            sealed_seed: ticket::seal(service, client, &seed_purpose(session.person.guid), &seed)?,
            passkey: passkey::challenge_to_register(
                service,
                client,
                &session.person,
                self.factors.of_kind(PASSKEY),
            )?,
        })
    }

    pub async fn add_app(&self, sealed_seed: &str, code: &str) -> Result<Added> {
        let (seed, guid, master) = (
            self.offered_seed(sealed_seed)?,
            self.session.person.guid,
            &self.service.keys.master,
        );
        let step = totp::step_of(seed, &tidy(code), system::now());
        let last_step = step.ok_or_else(|| {
            Code::WrongFactor.because("the code does not match the new authenticator app")
        })?;
        let sealed = master.seal(&seed_purpose(guid), &seed, system::random()?)?;
        // Named after the seed, so that sending the form twice cannot make each code work twice.
        let factor = new_factor(
            master.token("totp id", &[&seed])?,
            guid,
            TOTP,
            "Authenticator app",
            sealed,
        );
        self.add(
            "added an authenticator app",
            vec![
                factors::insert(&factors::Factor {
                    last_step,
                    ..factor
                })
                .guard(),
            ],
        )
        .await
    }

    pub async fn add_passkey(&self, state: &str, credential: &str) -> Result<Added> {
        let name = one_line(&format!(
            "Passkey, added from {}",
            self.client.browser_name()
        ));
        let statements = passkey::register(
            self.service,
            self.client,
            self.session.person.guid,
            &name,
            state,
            credential,
        )?;
        self.add("added a passkey", statements).await
    }

    /// The person's other sign-ins end, since the factor may have been lost or stolen.
    pub async fn remove(&self, id: &str) -> Result<()> {
        let guid = self.session.person.guid;
        let Some(factor) = self.factors.devices().find(|factor| factor.id == id) else {
            return Ok(());
        };
        let mut changes = vec![
            factors::delete(guid, id),
            sessions::delete_all_but(guid, &self.session.id),
        ];
        changes.extend(
            (self.factors.devices().count() == 1).then(|| factors::delete_recovery_codes(guid)),
        );
        self.record(
            &format!("removed a second factor: {}", factor.name),
            changes,
        )
        .await
    }

    pub async fn renew_recovery_codes(&self) -> Result<Vec<String>> {
        if self.factors.is_empty() {
            return Err(Code::Unsupported.saying("Add a passkey or an authenticator app first."));
        }
        let (codes, changes) = new_recovery_codes(self.service, self.session.person.guid)?;
        self.record("made new recovery codes", changes)
            .await
            .map(|()| codes)
    }

    async fn add(&self, what: &str, mut changes: Vec<Statement>) -> Result<Added> {
        if self.factors.devices().count() >= MOST_DEVICES {
            return Err(Code::TooLarge.saying(format!(
                "You have the limit of {MOST_DEVICES} factors. Remove one first."
            )));
        }
        let mut recovery_codes = Vec::new();
        if self.factors.recovery_codes_left() == 0 {
            let (codes, statements) = new_recovery_codes(self.service, self.session.person.guid)?;
            changes.extend(statements);
            recovery_codes = codes;
        }
        let tokens = session::add_second_factor(
            self.service,
            self.client,
            self.session,
            Kind::Account,
            what,
            changes,
        )
        .await?;
        Ok(Added {
            tokens,
            recovery_codes,
        })
    }

    async fn record(&self, what: &str, changes: Vec<Statement>) -> Result<()> {
        let event = Event::from(self.client.address).by(&self.session.person);
        event
            .commit(&self.service.store, Kind::Account, what, changes)
            .await
            .map(drop)
    }

    fn offered_seed(&self, sealed: &str) -> Result<Seed> {
        ticket::open(
            self.service,
            self.client,
            &seed_purpose(self.session.person.guid),
            sealed,
        )
    }
}
