//! Records events. Each is stored in the same transaction as the change that it records, then logged.

use std::net::IpAddr;

use super::metrics;
use crate::base::problem::{Code, Problem, Result};
use crate::base::text::one_line;
use crate::person::{Guid, Person};
use crate::service::Service;
use crate::store::audit::{self, Record, Tier};
use crate::store::{Statement, Store, announce_change};
use crate::system;

#[derive(Debug, Clone, Copy)]
pub enum Kind {
    SignIn,
    SignOut,
    Grant,
    Account,
    Admin,
}

/// Who an event is about, and where from.
#[derive(Debug, Clone, Default)]
pub struct Event {
    record: Record,
    tier: Tier,
}

impl Event {
    pub fn from(address: IpAddr) -> Self {
        Self {
            record: Record {
                address: address.to_string(),
                ..Record::default()
            },
            tier: Tier::Visitor,
        }
    }

    /// A command on the server. In place of an address stands the account that ran it.
    pub fn command() -> Self {
        let address = one_line(&format!("shell:{}", system::operator()));
        Self {
            record: Record {
                address,
                ..Record::default()
            },
            tier: Tier::Known,
        }
    }

    pub fn signal() -> Self {
        Self {
            record: Record {
                address: "signal".into(),
                ..Record::default()
            },
            tier: Tier::Known,
        }
    }

    /// Someone who has proved who they are.
    pub fn by(self, person: &Person) -> Self {
        Self {
            tier: Tier::Known,
            ..self.about(person)
        }
    }

    /// Someone whose name was typed.
    pub fn about(self, person: &Person) -> Self {
        self.about_name(person.guid, &person.username)
    }

    pub fn about_name(mut self, guid: Guid, username: &str) -> Self {
        self.record.person = one_line(username);
        self.record.guid = guid.to_string();
        self
    }

    /// A guess that the throttle has counted. These are bounded already, and a flood must not crowd them out.
    pub fn counted(self) -> Self {
        Self {
            tier: Tier::Guess,
            ..self
        }
    }

    pub fn at(mut self, app: &str) -> Self {
        self.record.app = one_line(app);
        self
    }

    /// Commits `changes` with this event. False, and no event, if a guard stopped them.
    pub async fn commit(
        self,
        store: &Store,
        kind: Kind,
        reason: &str,
        mut changes: Vec<Statement>,
    ) -> Result<bool> {
        let event = match kind {
            Kind::SignIn => "sign-in",
            Kind::SignOut => "sign-out",
            Kind::Grant => "grant",
            Kind::Account => "account",
            Kind::Admin => "admin",
        };
        let record = Record {
            event: event.into(),
            reason: one_line(reason),
            ..self.record
        };
        let tier = if record.guid.is_empty() {
            self.tier
        } else {
            Tier::Known
        };
        changes.push(audit::insert(&record, system::now(), tier));
        let committed = store.commit(changes).await?;
        if committed {
            let Record {
                person,
                app,
                address,
                reason,
                ..
            } = &record;
            metrics::count_event(event, app, "");
            tracing::info!(person, app, address, reason, "{event}");
        }
        Ok(committed)
    }

    /// An administrator's act. Running servers load keys and apps again after it.
    pub async fn change(
        self,
        store: &Store,
        summary: &str,
        mut changes: Vec<Statement>,
    ) -> Result<()> {
        changes.push(announce_change());
        match self.commit(store, Kind::Admin, summary, changes).await? {
            true => Ok(()),
            false => Err(Code::StaleForm
                .saying("Someone else changed this a moment ago. Look again, then retry.")),
        }
    }

    /// Passes an outcome through, after recording it if it is a refusal.
    pub async fn record_if_refused<T>(self, store: &Store, outcome: Result<T>) -> Result<T> {
        match outcome {
            Ok(value) => Ok(value),
            Err(problem) => Err(self.refuse(store, problem).await),
        }
    }

    /// Records a refusal, unless that has been done, and gives it the reference that its page shows.
    pub async fn refuse(self, store: &Store, mut problem: Problem) -> Problem {
        if problem.reference.is_some() {
            return problem;
        }
        let reference = problem
            .reference
            .insert(system::random_hex::<4>().unwrap_or_default().to_uppercase())
            .clone();
        metrics::count_event("refusal", &self.record.app, problem.code.id());
        if self.tier == Tier::Visitor && !store.ration().allows(problem.code) {
            return problem;
        }
        let (event, code, reason) = (
            "refusal".into(),
            problem.code.id().into(),
            one_line(&problem.cause),
        );
        let record = Record {
            event,
            code,
            reference,
            reason,
            ..self.record
        };
        let Record {
            person,
            app,
            address,
            code,
            reference,
            reason,
            ..
        } = &record;
        let left_out = Some(store.ration().take_left_out()).filter(|count| *count > 0);
        tracing::warn!(
            code, reference, person, app, address, reason, left_out, "refusal"
        );
        if !matches!(problem.code, Code::StoreDown | Code::Busy | Code::NotFound)
            && let Err(failure) = store
                .commit(vec![audit::insert(&record, system::now(), self.tier)])
                .await
        {
            tracing::error!(
                code = failure.code.id(),
                reference,
                "the refusal is not in the audit trail: {}",
                failure.cause
            );
        }
        problem
    }
}

/// [`Event::refuse`], for the entry layer, which does not touch the store.
pub async fn record_refusal(service: &Service, event: Event, problem: Problem) -> Problem {
    event.refuse(&service.store, problem).await
}
