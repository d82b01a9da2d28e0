//! Sign-ins.

use super::errors::damaged;
use super::statement::sql;
use super::{Statement, Store};
use crate::base::problem::Result;
use crate::base::time::Time;
use crate::person::{Guid, Person, Proof};

#[derive(Debug, Clone)]
pub struct Session {
    /// Not a secret, and unchanged when the cookie is renewed.
    pub id: String,
    pub person: Person,
    pub address: String,
    pub browser: String,
    pub started_at: Time,
    pub seen_at: Time,
    /// When the directory last confirmed `person`.
    pub checked_at: Time,
    pub password_at: Option<Time>,
    pub factor_at: Option<Time>,
    pub passkey_at: Option<Time>,
}

impl Session {
    /// What has been proved since an instant.
    pub fn proof_since(&self, since: Time) -> Proof {
        let fresh = |at: Option<Time>| at.is_some_and(|at| at >= since);
        Proof {
            password: fresh(self.password_at),
            passkey: fresh(self.passkey_at),
            second_factor: fresh(self.factor_at),
        }
    }

    pub fn authenticated_at(&self) -> Time {
        self.password_at
            .max(self.factor_at)
            .unwrap_or(self.started_at)
    }
}

type SessionRow = (String, String, String, String, i64, i64, i64, i64, i64, i64);

macro_rules! select {
    ($condition:literal) => {
        concat!(
            "SELECT id, person, address, browser, started_at, seen_at, checked_at, password_at, factor_at, passkey_at
             FROM sessions WHERE ",
            $condition
        )
    };
}

impl Store {
    pub async fn session_by_token(&self, token_hash: &str) -> Result<Option<Session>> {
        self.first(sql!(select!("token_hash = $1"), token_hash))
            .await?
            .map(read)
            .transpose()
    }

    /// The newest hundred.
    pub async fn sessions_of(&self, guid: Guid) -> Result<Vec<Session>> {
        self.all(sql!(
            select!("guid = $1 ORDER BY seen_at DESC LIMIT 100"),
            guid
        ))
        .await?
        .into_iter()
        .map(read)
        .collect()
    }

    pub async fn session_by_id(&self, id: &str) -> Result<Option<Session>> {
        self.first(sql!(select!("id = $1"), id))
            .await?
            .map(read)
            .transpose()
    }
}

pub fn insert(session: &Session, token_hash: &str) -> Result<Statement> {
    let sql = "INSERT INTO sessions
               (id, token_hash, guid, address, browser, started_at, seen_at, checked_at, password_at, factor_at, person,
                passkey_at)
               VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)";
    whole(sql, session, token_hash)
}

/// After a new proof. It cannot bring back a sign-in that has ended meanwhile.
pub fn renew(session: &Session, token_hash: &str) -> Result<Statement> {
    let sql = "UPDATE sessions SET token_hash = $2, address = $4, browser = $5, started_at = $6, seen_at = $7,
               checked_at = $8, password_at = $9, factor_at = $10, person = $11, passkey_at = $12
               WHERE id = $1 AND guid = $3";
    whole(sql, session, token_hash)
}

pub fn touch(id: &str, now: Time) -> Statement {
    sql!(
        "UPDATE sessions SET seen_at = $2 WHERE id = $1 AND seen_at > 0",
        id,
        now
    )
}

pub fn confirm(id: &str, person: &Person, now: Time) -> Result<Statement> {
    Ok(sql!(
        "UPDATE sessions SET person = $2, checked_at = $3 WHERE id = $1",
        id,
        serde_json::to_string(person)?,
        now
    ))
}

pub fn delete(id: &str) -> Statement {
    sql!("DELETE FROM sessions WHERE id = $1", id)
}

pub fn delete_all_but(guid: Guid, spared_id: &str) -> Statement {
    sql!(
        "DELETE FROM sessions WHERE guid = $1 AND id <> $2",
        guid,
        spared_id
    )
}

/// As if it had lapsed.
pub fn suspend(id: &str) -> Statement {
    sql!("UPDATE sessions SET seen_at = 0 WHERE id = $1", id)
}

/// After a second factor. It leaves the rest alone, which another request may have changed.
pub fn add_second_factor(id: &str, token_hash: &str, now: Time) -> Statement {
    sql!(
        "UPDATE sessions SET token_hash = $2, factor_at = $3 WHERE id = $1",
        id,
        token_hash,
        now
    )
}

pub fn purge(started_before: Time) -> Statement {
    sql!("DELETE FROM sessions WHERE started_at < $1", started_before)
}

fn whole(sql: &'static str, session: &Session, token_hash: &str) -> Result<Statement> {
    Ok(sql!(
        sql,
        &session.id,
        token_hash,
        session.person.guid,
        &session.address,
        &session.browser,
        session.started_at,
        session.seen_at,
        session.checked_at,
        session.password_at.unwrap_or_default(),
        session.factor_at.unwrap_or_default(),
        serde_json::to_string(&session.person)?,
        session.passkey_at.unwrap_or_default(),
    ))
}

fn read(
    (id, person, address, browser, started, seen, checked, password, factor, passkey): SessionRow,
) -> Result<Session> {
    Ok(Session {
        id,
        person: serde_json::from_str(&person).map_err(|_| damaged("a sign-in"))?,
        address,
        browser,
        started_at: Time(started),
        seen_at: Time(seen),
        checked_at: Time(checked),
        password_at: (password > 0).then_some(Time(password)),
        factor_at: (factor > 0).then_some(Time(factor)),
        passkey_at: (passkey > 0).then_some(Time(passkey)),
    })
}
