//! The audit trail's rows.

use std::collections::HashSet;

use serde::Serialize;

use super::statement::{Value, sql};
use super::{Statement, Store};
use crate::base::problem::{Code, Result};
use crate::base::time::Time;
use crate::person::Guid;

/// What the audit trail says of one event. Text that does not apply is empty.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Record {
    pub event: String,
    pub person: String,
    pub guid: String,
    pub app: String,
    pub address: String,
    pub code: String,
    pub reference: String,
    pub reason: String,
}

/// Who could have caused a row. The tiers that anyone can cause are each capped in number.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Tier {
    /// It concerns a known person, or the operator.
    #[default]
    Known = 0,
    /// A guess that the throttle has counted.
    Guess = 1,
    /// Anything else that a visitor can cause.
    Visitor = 2,
}

/// A stored record, with its number and time.
#[derive(Debug, Serialize)]
pub struct Row {
    pub id: i64,
    /// In UTC, as JSON and CSV give it.
    pub time: String,
    #[serde(skip)]
    pub at: Time,
    #[serde(flatten)]
    pub record: Record,
}

/// Which rows to list. Every condition that is set must hold.
#[derive(Debug, Clone, Default)]
pub struct Filter {
    /// A username or a GUID.
    pub person: Option<String>,
    /// With a username: the person whose rows under other names count too.
    pub same_person: Option<Guid>,
    /// Any of these apps. Empty means any at all.
    pub apps: Vec<String>,
    pub event: Option<String>,
    pub code: Option<String>,
    pub reference: Option<String>,
    pub since: Option<Time>,
    pub until: Option<Time>,
    /// Only rows older than this one, for the next page.
    pub before_id: Option<i64>,
}

impl Filter {
    /// The query for the newest `limit` rows that match.
    fn query(&self, limit: u32) -> Statement {
        let mut text =
            "SELECT id, at, event, person, guid, app, address, code, reference, reason FROM audit WHERE 1 = 1"
                .to_owned();
        let mut values = vec![Value::from(limit)];
        for (mut condition, own_values) in self.conditions() {
            for value in own_values {
                values.push(value);
                condition = condition.replacen('?', &format!("${}", values.len()), 1);
            }
            text += " AND ";
            text += &condition;
        }
        Statement {
            values,
            ..sql!(text + " ORDER BY id DESC LIMIT $1")
        }
    }

    /// Each condition that is set, as SQL, with a value for each `?`.
    fn conditions(&self) -> Vec<(String, Vec<Value>)> {
        let text = |value: &Option<String>| value.as_ref().map(Value::from);
        let mut conditions = Vec::from_iter(self.person.as_ref().map(|name| {
            let (sql, values) = match (Guid::parse(name), self.same_person) {
                (Some(guid), _) => ("guid = ?", vec![guid.into()]),
                (None, Some(guid)) => (
                    "(lower(person) = lower(?) OR guid = ?)",
                    vec![name.into(), guid.into()],
                ),
                (None, None) => ("lower(person) = lower(?)", vec![name.into()]),
            };
            (sql.to_owned(), values)
        }));
        if !self.apps.is_empty() {
            let places = vec!["?"; self.apps.len()].join(", ");
            conditions.push((
                format!("app IN ({places})"),
                self.apps.iter().map(Value::from).collect(),
            ));
        }
        // The extra terms let the partial indexes be used.
        let event = if self.event.as_deref() == Some("grant") {
            "event = ?"
        } else {
            "event = ? AND event <> 'grant'"
        };
        let simple = [
            (event, text(&self.event)),
            ("code = ? AND code <> ''", text(&self.code)),
            ("reference = ? AND reference <> ''", text(&self.reference)),
            ("at >= ?", self.since.map(Value::from)),
            ("at < ?", self.until.map(Value::from)),
            ("id < ?", self.before_id.map(Value::from)),
        ];
        for (sql, value) in simple {
            conditions.extend(value.map(|value| (sql.to_owned(), vec![value])));
        }
        conditions
    }
}

impl Store {
    /// When the latest event was recorded, if there is one.
    pub async fn time_of_last_event(&self) -> Result<Option<Time>> {
        let row = self
            .first(sql!("SELECT at FROM audit ORDER BY id DESC LIMIT 1"))
            .await?;
        Ok(row.map(|(at,)| Time(at)))
    }

    /// When the earliest event that is still kept was recorded, if there is one.
    pub async fn time_of_first_event(&self) -> Result<Option<Time>> {
        let row = self
            .first(sql!("SELECT at FROM audit ORDER BY id LIMIT 1"))
            .await?;
        Ok(row.map(|(at,)| Time(at)))
    }

    /// When a person last signed in, if the trail still has that.
    pub async fn time_of_last_sign_in(&self, guid: Guid) -> Result<Option<Time>> {
        let query =
            "SELECT at FROM audit WHERE event = 'sign-in' AND guid = $1 ORDER BY id DESC LIMIT 1";
        Ok(self.first(sql!(query, guid)).await?.map(|(at,)| Time(at)))
    }

    /// The person who last had this username.
    pub async fn last_holder_of(&self, username: &str) -> Result<Option<Guid>> {
        let query = "SELECT guid FROM audit WHERE lower(person) = lower($1) AND guid <> '' ORDER BY id DESC LIMIT 1";
        let row: Option<(String,)> = self.first(sql!(query, username)).await?;
        Ok(row.and_then(|(guid,)| Guid::parse(&guid)))
    }

    /// Which of two GUIDs was last signed in, under any name, or else was last in an event about this username.
    pub async fn latest_guid_among(
        &self,
        username: &str,
        [one, other]: [Guid; 2],
    ) -> Result<Option<Guid>> {
        let signed_in = "SELECT guid FROM audit WHERE event = 'sign-in' AND guid IN ($1, $2) ORDER BY id DESC \
             LIMIT 1";
        let named = "SELECT guid FROM audit WHERE lower(person) = lower($1) AND guid IN ($2, $3) ORDER BY \
             id DESC LIMIT 1";
        let row: Option<(String,)> = match self.first(sql!(signed_in, one, other)).await? {
            None => self.first(sql!(named, username, one, other)).await?,
            row => row,
        };
        Ok(row.and_then(|(guid,)| Guid::parse(&guid)))
    }

    /// Each app with its numbers of sign-ins and refusals in a period. Those at Hallpass's own form have no
    /// app.
    pub async fn audit_counts(&self, from: Time, until: Time) -> Result<Vec<(String, i64, i64)>> {
        let query = "SELECT app || '', COUNT(*) FILTER (WHERE event = 'grant' OR reason IN ('password', 'passkey', 'Windows')),
                     COUNT(*) FILTER (WHERE event = 'refusal') FROM audit WHERE at >= $1 AND at < $2 GROUP BY 1";
        self.report(sql!(query, from, until)).await
    }

    /// How many wrong or throttled passwords and codes there were in a period, for each person and address.
    /// The person is empty for a name that no account has.
    pub async fn failed_attempts(
        &self,
        from: Time,
        until: Time,
    ) -> Result<Vec<(String, String, i64)>> {
        let query = "SELECT person || '', address, COUNT(*) FROM audit
                     WHERE at >= $1 AND at < $2 AND code IN ($3, $4, $5) GROUP BY 1, 2";
        let [password, throttled, factor] =
            [Code::WrongPassword, Code::Throttled, Code::WrongFactor].map(Code::id);
        self.report(sql!(query, from, until, password, throttled, factor))
            .await
    }

    /// The usernames of those who signed in during a period.
    pub async fn people_signed_in(&self, from: Time, until: Time) -> Result<HashSet<String>> {
        let query = "SELECT DISTINCT person || '' FROM audit WHERE at >= $1 AND at < $2 AND event = 'sign-in'";
        let rows: Vec<(String,)> = self.report(sql!(query, from, until)).await?;
        Ok(rows.into_iter().map(|(person,)| person).collect())
    }

    /// The app of each of a person's latest grants, newest first. A link that a command made for them does not count.
    pub async fn apps_opened_by(&self, guid: Guid, limit: u32) -> Result<Vec<String>> {
        let query = "SELECT app FROM audit WHERE guid = $1 AND event = 'grant' AND address NOT LIKE 'shell:%'
            ORDER BY id DESC LIMIT $2";
        let rows: Vec<(String,)> = self.all(sql!(query, guid, limit)).await?;
        Ok(rows.into_iter().map(|(app,)| app).collect())
    }

    /// The rows that match a filter, newest first.
    pub async fn audit(&self, filter: &Filter, limit: u32) -> Result<Vec<Row>> {
        let row = |(id, time, event, person, guid, app, address, code, reference, reason)| Row {
            id,
            time: Time(time).iso(),
            at: Time(time),
            record: Record {
                event,
                person,
                guid,
                app,
                address,
                code,
                reference,
                reason,
            },
        };
        let rows = self.report(filter.query(limit)).await?;
        Ok(rows.into_iter().map(row).collect())
    }
}

/// Removes old rows, a few thousand at most, so that sign-ins are not kept waiting.
/// It is a guard, which changes nothing once none are left.
pub fn purge_some(before: Time) -> Statement {
    sql!(
        "DELETE FROM audit WHERE id IN (SELECT id FROM audit WHERE at < $1 LIMIT 2000)",
        before
    )
    .guard()
}

/// Adds a record to the trail.
pub fn insert(record: &Record, at: Time, tier: Tier) -> Statement {
    sql!(
        "INSERT INTO audit (at, event, person, guid, app, address, code, reference, reason, tier)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)",
        at,
        &record.event,
        &record.person,
        &record.guid,
        &record.app,
        &record.address,
        &record.code,
        &record.reference,
        &record.reason,
        tier as i64,
    )
}

/// Keeps only the newest rows of a tier.
pub fn cap(tier: Tier, most: u32) -> Statement {
    sql!(
        "DELETE FROM audit WHERE tier > 0 AND tier = $1
         AND id <= (SELECT id FROM audit WHERE tier > 0 AND tier = $1 ORDER BY id DESC LIMIT 1 OFFSET $2)",
        tier as i64,
        most,
    )
}
