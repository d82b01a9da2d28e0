//! The audit trail. An event is stored in the same transaction as the change that it records, then logged.

pub mod search;

use std::net::IpAddr;
use std::num::NonZeroU32;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use governor::{DefaultKeyedRateLimiter, Quota, RateLimiter};

use crate::person::{Guid, Person};
use crate::problem::{Code, Problem, Result};
use crate::store::audit::{self, Record, Tier};
use crate::store::{Statement, Store, announce_change};
use crate::text::one_line;
use crate::{metrics, system};

/// Anyone can cause a refusal, so those of visitors are rationed: a flood cannot fill the disk or the log.
/// Each code has its own ration, so that one kind cannot drown out the rest.
static VISITORS_RATION: LazyLock<DefaultKeyedRateLimiter<&str>> = LazyLock::new(|| {
    RateLimiter::keyed(Quota::per_second(NonZeroU32::MIN).allow_burst(NonZeroU32::MIN.saturating_add(299)))
});
static LEFT_OUT: AtomicU64 = AtomicU64::new(0);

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
        Self { record: Record { address: address.to_string(), ..Record::default() }, tier: Tier::Visitor }
    }

    /// A command on the server. In place of an address stands the account that ran it.
    pub fn command() -> Self {
        let address = one_line(&format!("shell:{}", system::operator()));
        Self { record: Record { address, ..Record::default() }, tier: Tier::Known }
    }

    pub fn signal() -> Self {
        Self { record: Record { address: "signal".into(), ..Record::default() }, tier: Tier::Known }
    }

    /// Someone who has proved who they are.
    pub fn by(self, person: &Person) -> Self {
        Self { tier: Tier::Known, ..self.about(person) }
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
        Self { tier: Tier::Guess, ..self }
    }

    pub fn at(mut self, app: &str) -> Self {
        self.record.app = one_line(app);
        self
    }

    /// Commits `changes` with this event. False, and no event, if a guard stopped them.
    pub async fn commit(self, store: &Store, kind: Kind, reason: &str, mut changes: Vec<Statement>) -> Result<bool> {
        let event = match kind {
            Kind::SignIn => "sign-in",
            Kind::SignOut => "sign-out",
            Kind::Grant => "grant",
            Kind::Account => "account",
            Kind::Admin => "admin",
        };
        let record = Record { event: event.into(), reason: one_line(reason), ..self.record };
        let tier = if record.guid.is_empty() { self.tier } else { Tier::Known };
        changes.push(audit::insert(&record, system::now(), tier));
        let committed = store.commit(changes).await?;
        if committed {
            let Record { person, app, address, reason, .. } = &record;
            metrics::count_event(event, app, "");
            tracing::info!(person, app, address, reason, "{event}");
        }
        Ok(committed)
    }

    /// An administrator's act. Running servers load keys and apps again after it.
    pub async fn change(self, store: &Store, summary: &str, mut changes: Vec<Statement>) -> Result<()> {
        changes.push(announce_change());
        match self.commit(store, Kind::Admin, summary, changes).await? {
            true => Ok(()),
            false => Err(Code::StaleForm.saying("Someone else changed this a moment ago. Look again, then retry.")),
        }
    }

    /// Records a refusal, unless that has been done, and gives it the reference that its page shows.
    pub async fn refuse(self, store: &Store, mut problem: Problem) -> Problem {
        if problem.reference.is_some() {
            return problem;
        }
        let reference = problem.reference.insert(system::random_hex::<4>().unwrap_or_default().to_uppercase()).clone();
        metrics::count_event("refusal", &self.record.app, problem.code.id());
        if self.tier == Tier::Visitor && VISITORS_RATION.check_key(&problem.code.id()).is_err() {
            LEFT_OUT.fetch_add(1, Ordering::Relaxed);
            return problem;
        }
        let (event, code, reason) = ("refusal".into(), problem.code.id().into(), one_line(&problem.cause));
        let record = Record { event, code, reference, reason, ..self.record };
        let Record { person, app, address, code, reference, reason, .. } = &record;
        let left_out = Some(LEFT_OUT.swap(0, Ordering::Relaxed)).filter(|count| *count > 0);
        tracing::warn!(code, reference, person, app, address, reason, left_out, "refusal");
        if !matches!(problem.code, Code::StoreDown | Code::Busy | Code::NotFound)
            && let Err(failure) = store.commit(vec![audit::insert(&record, system::now(), self.tier)]).await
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
