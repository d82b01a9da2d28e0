//! Picks up a browser's sign-in, and asks the directory again when that is due.

use std::ops::Deref;

use super::end::end;
use super::find::stored;
use super::rules::{self, Reading};
use crate::audit::Event;
use crate::base::problem::{Code, Result};
use crate::base::time::{MINUTE, Time};
use crate::directory::Found;
use crate::person::{Person, Proof};
use crate::service::Service;
use crate::signin::client::Client;
use crate::store::sessions::{self, Session};
use crate::system;

/// A sign-in that is within its limits, and whose person is fresh enough to vouch for.
/// Only [`resume`] makes one.
pub struct SignedIn(Session);

impl Deref for SignedIn {
    type Target = Session;
    fn deref(&self) -> &Session {
        &self.0
    }
}

impl SignedIn {
    /// What was proved recently enough to show that the person is still at the keyboard.
    pub fn fresh_proof(&self, now: Time) -> Proof {
        self.proof_since(now - MINUTE * 10)
    }
}

/// This browser's sign-in, if it has one that still counts.
pub async fn resume(service: &Service, client: &Client) -> Result<Option<SignedIn>> {
    let (limits, now) = (&service.config.session, system::now());
    let Some(mut session) = stored(service, client).await? else {
        return Ok(None);
    };
    if !rules::is_current(limits, &session, now) {
        return Ok(None);
    }
    let reading = if has_all_that_is_wanted(service, &session.person) {
        rules::reading(limits, &session, now)
    } else {
        Reading::Expired
    };
    if reading != Reading::Fresh && !recheck(service, client, &mut session, reading, now).await? {
        return Ok(None);
    }
    if rules::is_worth_touching(limits, &session, now) {
        service
            .store
            .commit(vec![sessions::touch(&session.id, now)])
            .await?;
    }
    Ok(Some(SignedIn(session)))
}

/// A newly added app may need an attribute that was not read at sign-in, or a group that was not kept.
fn has_all_that_is_wanted(service: &Service, person: &Person) -> bool {
    let has_attributes = service
        .wanted()
        .attributes
        .iter()
        .all(|name| person.attributes.contains_key(name));
    has_attributes && service.catalogue.group_rules.are_enough_for(person)
}

/// Reads the person again. False if the sign-in has ended.
async fn recheck(
    service: &Service,
    client: &Client,
    session: &mut Session,
    reading: Reading,
    now: Time,
) -> Result<bool> {
    let may_go_without = reading == Reading::Due;
    if may_go_without && service.directory.is_hanging() {
        return Ok(true);
    }
    match read_again(service, &session.person).await {
        Ok(person) => {
            session.person = person;
            service
                .store
                .commit(vec![
                    sessions::confirm(&session.id, &session.person, now)?.guard(),
                ])
                .await
        }
        Err(problem) if problem.code == Code::DirectoryDown && may_go_without => Ok(true),
        Err(problem) if matches!(problem.code, Code::SignInEnded | Code::GuestClash) => {
            end(service, client, session, &problem.cause).await?;
            Ok(false)
        }
        Err(problem) => Err(Event::from(client.address)
            .by(&session.person)
            .refuse(&service.store, problem)
            .await),
    }
}

/// The person as the directory has them now, or why their sign-in must end.
async fn read_again(service: &Service, known: &Person) -> Result<Person> {
    let ended = |why: &str| Err(Code::SignInEnded.because(why));
    let Found::One(account) = service
        .directory
        .find_again(known, service.wanted())
        .await?
    else {
        return ended("the account is gone, or has moved out of user_base");
    };
    if account.is_closed() {
        return ended("the account is disabled or has expired");
    }
    if account.person.password_stamp != known.password_stamp {
        return ended("the password has changed");
    }
    let person = service
        .directory
        .complete(&account, service.wanted())
        .await?;
    Ok(service.catalogue.group_rules.trim(person))
}
