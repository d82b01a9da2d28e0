//! Ends sign-ins. One that opened apps leaves a record, so that a sign-out can still tell those apps.

use super::database::Store;
use super::errors::damaged;
use super::statement::{Statement, Value, sql};
use crate::base::problem::Result;
use crate::base::time::Time;
use crate::person::{Guid, Person};

/// What is kept of a sign-in that has ended.
pub struct EndedSession {
    pub id: String,
    pub person: Person,
}

impl Store {
    /// The ended sign-in whose cookie has this hash.
    pub async fn ended_session_by_token(&self, token_hash: &str) -> Result<Option<EndedSession>> {
        let query = sql!(
            "SELECT id, person FROM ended_sessions WHERE token_hash = $1",
            token_hash
        );
        self.first(query).await?.map(read).transpose()
    }

    /// The ended sign-in with this ID.
    pub async fn ended_session_by_id(&self, id: &str) -> Result<Option<EndedSession>> {
        let query = sql!("SELECT id, person FROM ended_sessions WHERE id = $1", id);
        self.first(query).await?.map(read).transpose()
    }
}

/// Ends one sign-in. The last statement is a guard, which changes nothing if it has ended already.
pub fn end_one(id: &str, now: Time) -> Vec<Statement> {
    let [lock, record, delete] = end_where("id = $1", vec![id.into()], now);
    vec![lock, record, delete.guard()]
}

/// Ends all of a person's sign-ins, except the one with `spared_id`.
pub fn end_all_but(guid: Guid, spared_id: &str, now: Time) -> Vec<Statement> {
    end_where(
        "guid = $1 AND id <> $2",
        vec![guid.into(), spared_id.into()],
        now,
    )
    .into()
}

/// Ends everybody's sign-ins that began or were last used before these instants.
pub fn end_lapsed(started_before: Time, seen_before: Time, now: Time) -> Vec<Statement> {
    end_where(
        "(started_at < $1 OR seen_at < $2)",
        vec![started_before.into(), seen_before.into()],
        now,
    )
    .into()
}

/// Ends everybody's sign-ins that were last used after this instant.
pub fn end_used_after(instant: Time, now: Time) -> Vec<Statement> {
    end_where("seen_at > $1", vec![instant.into()], now).into()
}

/// Forgets the sign-ins that ended before this.
pub fn purge(ended_before: Time) -> Statement {
    sql!(
        "DELETE FROM ended_sessions WHERE ended_at < $1",
        ended_before
    )
}

/// The statements that end the sign-ins that meet a condition. The first changes nothing, and has
/// PostgreSQL wait for any grant under way, so that the second sees its app.
fn end_where(condition: &str, values: Vec<Value>, now: Time) -> [Statement; 3] {
    let lock = format!("UPDATE sessions SET seen_at = seen_at WHERE {condition}");
    let record = format!(
        "INSERT INTO ended_sessions (id, token_hash, guid, person, ended_at)
         SELECT id, token_hash, guid, person, ${} FROM sessions WHERE {condition}
         AND EXISTS (SELECT 1 FROM participants WHERE session_id = sessions.id) ON CONFLICT DO NOTHING",
        values.len() + 1
    );
    let delete = format!("DELETE FROM sessions WHERE {condition}");
    [
        Statement {
            values: values.clone(),
            ..sql!(lock)
        },
        Statement {
            values: [values.clone(), vec![now.into()]].concat(),
            ..sql!(record)
        },
        Statement {
            values,
            ..sql!(delete)
        },
    ]
}

fn read((id, person): (String, String)) -> Result<EndedSession> {
    let person = serde_json::from_str(&person).map_err(|_| damaged("an ended sign-in"))?;
    Ok(EndedSession { id, person })
}
