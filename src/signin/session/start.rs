//! Starts a sign-in, or adds a proof to one. Either way the browser gets a new cookie.

use super::end::end;
use super::find::{stored, token_hash};
use super::resume::SignedIn;
use super::rules;
use crate::audit::{Event, Kind};
use crate::base::problem::{Code, Result};
use crate::base::time::Time;
use crate::person::{Guid, Person, Proof};
use crate::service::Service;
use crate::signin::client::Client;
use crate::signin::known_browser;
use crate::store::Statement;
use crate::store::sessions::{self, Session};
use crate::system;

/// The cookies for a browser that has just proved something.
pub struct Tokens {
    pub session: String,
    pub known: String,
    /// Someone else's sign-in on that browser, which has now ended.
    pub replaced: Option<Session>,
}

impl Tokens {
    fn new(service: &Service, client: &Client, guid: Guid, now: Time) -> Result<Self> {
        let known = known_browser::remember(&service.keys.master, client, guid, now)?;
        Ok(Self {
            session: system::random_hex::<32>()?,
            known,
            replaced: None,
        })
    }
}

/// Signs a person in on this browser, and commits `changes` with that.
/// Someone who proves themselves again keeps their sign-in. Anyone else's on this browser ends.
pub async fn start(
    service: &Service,
    client: &Client,
    person: Person,
    proof: Proof,
    method: &str,
    mut changes: Vec<Statement>,
) -> Result<Tokens> {
    let now = system::now();
    let event = Event::from(client.address).by(&person);
    let mut tokens = Tokens::new(service, client, person.guid, now)?;
    let new = Session {
        id: system::random_hex::<16>()?,
        person: service.catalogue.group_rules.trim(person),
        address: client.address.to_string(),
        browser: client.browser_name(),
        started_at: now,
        seen_at: now,
        checked_at: now,
        password_at: proof.password.then_some(now),
        factor_at: proof.second_factor.then_some(now),
        passkey_at: proof.passkey.then_some(now),
    };
    let hash = token_hash(&tokens.session);
    let save = match stored(service, client).await? {
        Some(own) if own.person.guid == new.person.guid => sessions::renew(
            &rules::renewed(&service.config.session, own, new, now),
            &hash,
        )?,
        Some(other) => {
            end(
                service,
                client,
                &other,
                "replaced by a new sign-in on the same browser",
            )
            .await?;
            tokens.replaced = Some(other);
            sessions::insert(&new, &hash)?
        }
        None => sessions::insert(&new, &hash)?,
    };
    changes.push(save.guard());
    if !event
        .commit(&service.store, Kind::SignIn, method, changes)
        .await?
    {
        return Err(Code::SignInEnded.because("the sign-in ended while it was being renewed"));
    }
    Ok(tokens)
}

/// Notes that a second factor has been proved, and commits `changes` with that.
/// A guard among them that fails means that the form was sent twice.
pub async fn add_second_factor(
    service: &Service,
    client: &Client,
    session: &SignedIn,
    kind: Kind,
    reason: &str,
    changes: Vec<Statement>,
) -> Result<Tokens> {
    let now = system::now();
    let tokens = Tokens::new(service, client, session.person.guid, now)?;
    let still_there = sessions::touch(&session.id, now).guard();
    let upgrade = sessions::add_second_factor(&session.id, &token_hash(&tokens.session), now);
    let changes = [vec![still_there], changes, vec![upgrade]].concat();
    let event = Event::from(client.address).by(&session.person);
    if !event.commit(&service.store, kind, reason, changes).await? {
        return Err(
            Code::StaleForm.because("the sign-in has ended, or this factor is there already")
        );
    }
    Ok(tokens)
}
