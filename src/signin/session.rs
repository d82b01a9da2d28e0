//! Staying signed in, for as long as the directory agrees.

use std::ops::Deref;

use super::{Client, Tokens, known_browser};
use crate::audit::{Event, Kind};
use crate::directory::Found;
use crate::person::{Guid, Person, Proof};
use crate::problem::{Code, Result};
use crate::service::Service;
use crate::store::Statement;
use crate::store::sessions::{self, Session};
use crate::system;
use crate::time::{MINUTE, Time};

/// A sign-in that is within its limits and whose person is fresh enough to vouch for. Only [`resume`] makes one.
pub struct SignedIn(Session);

impl Deref for SignedIn {
    type Target = Session;
    fn deref(&self) -> &Session {
        &self.0
    }
}

impl SignedIn {
    /// What was proved recently enough to show that the person is still at the keyboard.
    pub fn fresh_proof(&self) -> Proof {
        self.proof_since(system::now() - MINUTE * 10)
    }
}

pub async fn resume(service: &Service, client: &Client) -> Result<Option<SignedIn>> {
    let (limits, now) = (&service.config.session, system::now());
    let Some(mut session) = stored(service, client).await?.filter(|own| is_current(service, own, now)) else {
        return Ok(None);
    };

    // A newly added app may need an attribute that was not read at sign-in, or a group that was not kept.
    let complete = service.wanted.attributes.iter().all(|name| session.person.attributes.contains_key(name))
        && service.group_rules.fit(&session.person);
    if !complete || session.checked_at + limits.recheck <= now {
        let in_grace = complete && now < session.checked_at + limits.recheck + limits.grace;
        let answer = match in_grace && service.directory.is_hanging() {
            true => Err(Code::DirectoryDown.because("the directory hangs")),
            false => read_again(service, &session.person).await,
        };
        match answer {
            Ok(person) => {
                if !service.store.commit(vec![sessions::confirm(&session.id, &person, now)?.guard()]).await? {
                    return Ok(None);
                }
                session.person = person;
            }
            Err(problem) if problem.code == Code::DirectoryDown && in_grace => {}
            Err(problem) if matches!(problem.code, Code::SignInEnded | Code::GuestClash) => {
                end(service, client, &session, &problem.cause).await?;
                return Ok(None);
            }
            Err(problem) => {
                return Err(Event::from(client.address).by(&session.person).refuse(&service.store, problem).await);
            }
        }
    }
    // Writing at every request would cost more than the idle limit's precision is worth.
    if now.since(session.seen_at) >= MINUTE.min(limits.idle / 20) {
        service.store.commit(vec![sessions::touch(&session.id, now)]).await?;
    }
    Ok(Some(SignedIn(session)))
}

/// The cookie is always new. A person who proves themselves again keeps their sign-in; anyone else's ends.
pub(super) async fn start(
    service: &Service,
    client: &Client,
    person: Person,
    proof: Proof,
    method: &str,
    mut changes: Vec<Statement>,
) -> Result<Tokens> {
    let now = system::now();
    let mut replaced = None;
    let earlier = match stored(service, client).await? {
        Some(own) if own.person.guid != person.guid => {
            end(service, client, &own, "replaced by a new sign-in on the same browser").await?;
            replaced = Some(own);
            None
        }
        Some(own) if is_current(service, &own, now) && own.person.password_stamp == person.password_stamp => Some(own),
        // Only its ID is kept, so that a logout still finds the apps that it opened.
        Some(lapsed) => {
            Some(Session { started_at: now, password_at: None, factor_at: None, passkey_at: None, ..lapsed })
        }
        None => None,
    };
    let tokens = Tokens {
        session: system::random_hex::<32>()?,
        known: known_browser::remember(&service.keys.master, client, person.guid)?,
        replaced,
    };
    let session = Session {
        id: earlier.as_ref().map_or_else(system::random_hex::<16>, |own| Ok(own.id.clone()))?,
        person: service.group_rules.trim(person),
        address: client.address.to_string(),
        browser: client.browser_name(),
        started_at: earlier.as_ref().map_or(now, |own| own.started_at),
        seen_at: now,
        checked_at: now,
        password_at: proof.password.then_some(now).or(earlier.as_ref().and_then(|own| own.password_at)),
        factor_at: proof.second_factor.then_some(now).or(earlier.as_ref().and_then(|own| own.factor_at)),
        passkey_at: proof.passkey.then_some(now).or(earlier.as_ref().and_then(|own| own.passkey_at)),
    };
    let save = if earlier.is_some() { sessions::renew } else { sessions::insert };
    changes.push(save(&session, &hash(&tokens.session))?.guard());
    let event = Event::from(client.address).by(&session.person);
    match event.commit(&service.store, Kind::SignIn, method, changes).await? {
        true => Ok(tokens),
        false => Err(Code::SignInEnded.because("the sign-in ended while it was being renewed")),
    }
}

/// `changes` are committed with it. A guard among them that fails means that the form was sent twice.
pub(super) async fn add_second_factor(
    service: &Service,
    client: &Client,
    session: &SignedIn,
    (kind, reason): (Kind, &str),
    changes: Vec<Statement>,
) -> Result<Tokens> {
    let known = known_browser::remember(&service.keys.master, client, session.person.guid)?;
    let tokens = Tokens { session: system::random_hex::<32>()?, known, replaced: None };
    let still_there = sessions::touch(&session.id, system::now()).guard();
    let upgrade = sessions::add_second_factor(&session.id, &hash(&tokens.session), system::now());
    let changes = [vec![still_there], changes, vec![upgrade]].concat();
    let event = Event::from(client.address).by(&session.person);
    match event.commit(&service.store, kind, reason, changes).await? {
        true => Ok(tokens),
        false => Err(Code::StaleForm.because("the sign-in has ended, or this factor is there already")),
    }
}

pub async fn current_sessions(service: &Service, guid: Guid) -> Result<Vec<Session>> {
    let mut sessions = service.store.sessions_of(guid).await?;
    sessions.retain(|session| is_current(service, session, system::now()));
    Ok(sessions)
}

/// This browser's sign-in, even if it has lapsed.
pub async fn stored(service: &Service, client: &Client) -> Result<Option<Session>> {
    match &client.session_token {
        Some(token) => service.store.session_by_token(&hash(token)).await,
        None => Ok(None),
    }
}

fn is_current(service: &Service, session: &Session, now: Time) -> bool {
    let limits = &service.config.session;
    now < session.started_at + limits.lifetime && now < session.seen_at + limits.idle
}

async fn read_again(service: &Service, known: &Person) -> Result<Person> {
    let ended = |why: &str| Err(Code::SignInEnded.because(why));
    match service.directory.find_again(known, &service.wanted).await? {
        Found::Nobody(_) => ended("the account is gone, or has moved out of user_base"),
        Found::One(account) if account.is_closed() => ended("the account is disabled or has expired"),
        Found::One(account) if account.person.password_stamp != known.password_stamp => {
            ended("the password has changed")
        }
        Found::One(account) => {
            Ok(service.group_rules.trim(service.directory.complete(&account, &service.wanted).await?))
        }
    }
}

/// Needs no directory.
pub async fn end(service: &Service, client: &Client, session: &Session, reason: &str) -> Result<()> {
    let event = Event::from(client.address).by(&session.person);
    event.commit(&service.store, Kind::SignOut, reason, vec![sessions::delete(&session.id).guard()]).await.map(drop)
}

fn hash(token: &str) -> String {
    hex::encode(openssl::sha::sha256(token.as_bytes()))
}
