//! Makes forms, requests and secret pages work once, while a double click still works as one click.
//!
//! The second half of a double click is told from a later repeat by its cookies. Each once-only
//! answer gives the browser a new cookie, so a browser that still has the old ones never saw it.

use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::client::Client;
use super::session::SignedIn;
use super::ticket;
use crate::base::problem::{Code, Problem, Result};
use crate::base::time::{DAY, SECOND, Time};
use crate::service::Service;
use crate::store::answered::{self, Answered};
use crate::store::{Statement, notes};
use crate::system;

/// How long after its page was made a form can be sent.
const FORM_LASTS: Duration = Duration::from_hours(3 * 24);
/// How long an answered request or page is remembered.
const PAGES_REMEMBERED: Duration = Duration::from_hours(30 * 24);
/// How long after an answer a repeat can be the second half of a double click.
const DOUBLE_CLICK: Duration = Duration::from_secs(10);
/// How long a repeat waits for the first sending to be answered.
const LONGEST_ANSWER: Duration = Duration::from_secs(45);
/// How long a form may take to arrive once its button has been pressed.
const LONGEST_JOURNEY: Duration = Duration::from_mins(2);
/// Anyone can send forms, so only this many are remembered. Older forms are then refused.
const MOST_FORMS: u32 = 50_000;
/// The note that says up to when forms have been forgotten.
const FORGOTTEN_UNTIL: &str = "forms forgotten until";

/// What a form's `csrf` field holds, sealed for one browser. No two are alike.
#[derive(Clone, Serialize, Deserialize)]
pub struct FormToken {
    pub made_at: Time,
    /// The sign-in whose page it was on, if any.
    session_id: Option<String>,
}

/// What a form that has just arrived turns out to be.
pub enum Arrival<A> {
    /// It is new. Its answer must be given to the claim.
    First(Claim),
    /// It is the second half of a double click. `was_seen` if the browser has had this answer before.
    Repeat { answer: A, was_seen: bool },
}

/// The right to answer a form.
#[must_use]
pub struct Claim {
    id: String,
    /// What the answer is sealed for. It comes from the form and is not stored, so the store cannot open the answer.
    purpose: String,
}

impl FormToken {
    /// A new token for a page, as text.
    pub fn issue(service: &Service, client: &Client, session: Option<&SignedIn>) -> Result<String> {
        let token = Self {
            made_at: system::now(),
            session_id: session.map(|session| session.id.clone()),
        };
        ticket::seal_lasting(service, &Self::purpose(client), &token)
    }

    /// Opens a form's token. `open_for` is how long its page had been open when it was sent, if a script said.
    pub fn open(
        service: &Service,
        client: &Client,
        text: &str,
        open_for: Option<Duration>,
    ) -> Result<Self> {
        let Some(token) = ticket::open_lasting::<Self>(service, &Self::purpose(client), text)
        else {
            return Err(Code::StaleForm.because("the form does not belong to this browser, or is from before a sign-out, or cookies are blocked"));
        };
        token.check_age(open_for, system::now())?;
        Ok(token)
    }

    /// Refuses a form that was not made for this sign-in.
    pub fn check_for(&self, session: &SignedIn) -> Result<()> {
        if self.session_id.as_ref() == Some(&session.id) {
            return Ok(());
        }
        Err(Code::StaleForm.because("the form was made for another sign-in"))
    }

    fn check_age(&self, open_for: Option<Duration>, now: Time) -> Result<()> {
        if !self.made_at.is_within(FORM_LASTS, now) {
            return Err(
                Code::StaleForm.because("the form is over three days old, or dated in the future")
            );
        }
        // A browser keeps a form that it could not send, and Reload sends it later, whoever is there by then.
        if open_for.is_some_and(|open_for| self.made_at + open_for + LONGEST_JOURNEY < now) {
            return Err(Code::StaleForm.because("the form was filled in long before it arrived"));
        }
        Ok(())
    }

    fn purpose(client: &Client) -> String {
        format!("form: {}", client.browser_token)
    }
}

/// Takes in a form. `content` is all that it holds, its token too. A form that was sent before is refused.
pub async fn claim_form<A: DeserializeOwned>(
    service: &Service,
    client: &Client,
    token: &FormToken,
    content: &[&[u8]],
) -> Result<Arrival<A>> {
    let now = system::now();
    let forgotten_until: Option<Time> = service.store.note(FORGOTTEN_UNTIL).await?;
    if forgotten_until.is_some_and(|until| token.made_at <= until && until <= now) {
        return Err(Code::StaleForm.because(
            "so many forms have come since this one was made that it may have been forgotten",
        ));
    }
    let master = &service.keys.master;
    let claim = Claim {
        id: master.token("form", content)?,
        purpose: master.token("form answer", content)?,
    };
    let receipt = receipt(service, client)?;
    if service
        .store
        .commit(vec![answered::claim_form(
            &claim.id,
            token.made_at,
            &receipt,
            now,
        )])
        .await?
    {
        return Ok(Arrival::First(claim));
    }
    let first = await_answer(service, &claim.id).await?;
    let recent = first.filter(|first| first.at.is_within(DOUBLE_CLICK, system::now()));
    let repeat = recent.and_then(|first| {
        Some(Arrival::Repeat {
            answer: master.open(&claim.purpose, &first.answer)?,
            was_seen: first.receipt != receipt,
        })
    });
    repeat.ok_or_else(sent_already)
}

/// The refusal of a form that has been sent before.
pub fn sent_already() -> Problem {
    Code::StaleForm.saying(
        "That form has been sent already, and works only once. Whatever it did still stands.",
    )
}

impl Claim {
    /// Keeps the answer for a moment, in case the form is on its way a second time.
    pub async fn settle(self, service: &Service, answer: &impl Serialize) -> Result<()> {
        let sealed = ticket::seal_lasting(service, &self.purpose, answer)?;
        service
            .store
            .commit(vec![answered::save_answer(&self.id, sealed, system::now())])
            .await
            .map(drop)
    }
}

/// A guard that lets the page or request with this name be answered once.
pub fn answer_once(service: &Service, client: &Client, name: &str, now: Time) -> Result<Statement> {
    Ok(answered::claim_page(
        &page_id(service, name)?,
        &receipt(service, client)?,
        now - DOUBLE_CLICK,
        now,
    ))
}

/// Takes the one showing of a page. False if it has been shown.
pub async fn show_once(service: &Service, client: &Client, name: &str) -> Result<bool> {
    service
        .store
        .commit(vec![answer_once(service, client, name, system::now())?])
        .await
}

/// Whether [`answer_once`] would refuse.
pub async fn is_answered(service: &Service, client: &Client, name: &str) -> Result<bool> {
    let Some(first) = service.store.answered(&page_id(service, name)?).await? else {
        return Ok(false);
    };
    let now = system::now();
    Ok(first.receipt != receipt(service, client)?
        || first.at > now
        || first.at + DOUBLE_CLICK <= now)
}

/// The statements that forget what can no longer be sent, and bound what visitors can have stored.
pub async fn upkeep(service: &Service, trusted_now: Time, now: Time) -> Result<Vec<Statement>> {
    let mut statements = vec![
        answered::drop_answers(now - DOUBLE_CLICK),
        answered::purge_forms(trusted_now - FORM_LASTS - DAY),
        answered::purge_pages(trusted_now - PAGES_REMEMBERED),
    ];
    if let Some(until) = service.store.newest_surplus_form(MOST_FORMS).await? {
        statements.extend([
            notes::save(FORGOTTEN_UNTIL, &until)?,
            answered::purge_forms(until),
        ]);
    }
    Ok(statements)
}

/// A form's record once it has its answer. None if that does not come, as when the node that had it has died.
async fn await_answer(service: &Service, id: &str) -> Result<Option<Answered>> {
    let started = Instant::now();
    while let Some(first) = service.store.answered(id).await? {
        if !first.answer.is_empty() {
            return Ok(Some(first));
        }
        if first.is_settled
            || !first.at.is_within(LONGEST_ANSWER, system::now())
            || started.elapsed() > LONGEST_ANSWER
        {
            break;
        }
        tokio::time::sleep(started.elapsed().clamp(SECOND / 20, SECOND)).await;
    }
    Ok(None)
}

/// A digest of the cookies that a once-only answer changes.
fn receipt(service: &Service, client: &Client) -> Result<String> {
    let cookies = [&client.session_token, &client.receipt_token]
        .map(|token| token.as_deref().unwrap_or_default().as_bytes());
    service.keys.master.token("receipt", &cookies)
}

fn page_id(service: &Service, name: &str) -> Result<String> {
    service.keys.master.token("page", &[name.as_bytes()])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::time::{HOUR, MINUTE};
    use crate::testing::NOW;

    #[test]
    fn a_form_may_wait_for_its_typist_but_not_after_its_button() {
        let cases = [
            (NOW - DAY * 2, None, true),
            (NOW - DAY * 4, None, false),
            (NOW + HOUR, None, false),
            (NOW - HOUR * 3, Some(HOUR * 3 - MINUTE), true),
            (NOW - HOUR * 3, Some(MINUTE), false),
        ];
        for (made_at, open_for, is_taken) in cases {
            let token = FormToken {
                made_at,
                session_id: None,
            };
            assert_eq!(
                token.check_age(open_for, NOW).is_ok(),
                is_taken,
                "{made_at:?}, {open_for:?}"
            );
        }
    }
}
