//! The audit trail's rows.

use serde::Serialize;

use super::statement::{Value, sql};
use super::{Statement, Store};
use crate::base::problem::Result;
use crate::base::time::Time;
use crate::person::Guid;

/// Text that does not apply is empty.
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

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Tier {
    #[default]
    Known = 0,
    Guess = 1,
    Visitor = 2,
}

#[derive(Debug, Serialize)]
pub struct Row {
    pub id: i64,
    pub time: String,
    #[serde(flatten)]
    pub record: Record,
}

#[derive(Debug, Clone, Default)]
pub struct Filter {
    /// A username or a GUID.
    pub person: Option<String>,
    pub app: Option<String>,
    pub event: Option<String>,
    pub code: Option<String>,
    pub reference: Option<String>,
    pub since: Option<Time>,
    pub until: Option<Time>,
    /// For the next page.
    pub before_id: Option<i64>,
}

impl Store {
    /// Each app with its sign-ins and refusals. Those at Hallpass's own form have no app.
    pub async fn audit_counts(&self, from: Time, until: Time) -> Result<Vec<(String, i64, i64)>> {
        let query = "SELECT app || '', COUNT(*) FILTER (WHERE event = 'grant' OR reason IN ('password', 'passkey')),
                     COUNT(*) FILTER (WHERE event = 'refusal') FROM audit WHERE at >= $1 AND at < $2 GROUP BY 1";
        self.report(sql!(query, from, until)).await
    }

    /// Newest first.
    pub async fn audit(&self, filter: &Filter, limit: u32) -> Result<Vec<Row>> {
        let text = |value: &Option<String>| value.as_ref().map(Value::from);
        let guid = filter.person.as_deref().and_then(Guid::parse);
        // The extra terms let the partial indexes be used.
        let event = if filter.event.as_deref() == Some("grant") {
            "event = ?"
        } else {
            "event = ? AND event <> 'grant'"
        };
        let conditions = [
            (
                "lower(person) = lower(?)",
                text(&filter.person).filter(|_| guid.is_none()),
            ),
            ("guid = ?", guid.map(Value::from)),
            ("app = ?", text(&filter.app)),
            (event, text(&filter.event)),
            ("code = ? AND code <> ''", text(&filter.code)),
            ("reference = ? AND reference <> ''", text(&filter.reference)),
            ("at >= ?", filter.since.map(Value::from)),
            ("at < ?", filter.until.map(Value::from)),
            ("id < ?", filter.before_id.map(Value::from)),
        ];
        let mut text =
            "SELECT id, at, event, person, guid, app, address, code, reference, reason FROM audit WHERE 1 = 1"
                .to_owned();
        let mut values = vec![limit.into()];
        for (condition, value) in conditions
            .into_iter()
            .filter_map(|(condition, value)| Some((condition, value?)))
        {
            values.push(value);
            text += &format!(
                " AND {}",
                condition.replace('?', &format!("${}", values.len()))
            );
        }
        let row = |(id, at, event, person, guid, app, address, code, reference, reason)| Row {
            id,
            time: Time(at).iso(),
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
        Ok(self
            .report(Statement {
                values,
                ..sql!(text + " ORDER BY id DESC LIMIT $1")
            })
            .await?
            .into_iter()
            .map(row)
            .collect())
    }
}

/// A guard that removes a few thousand rows at most, so that sign-ins are not kept waiting.
pub fn purge_some(before: Time) -> Statement {
    sql!(
        "DELETE FROM audit WHERE id IN (SELECT id FROM audit WHERE at < $1 LIMIT 2000)",
        before
    )
    .guard()
}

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
