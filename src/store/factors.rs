//! People's second factors.

use super::errors::damaged;
use super::statement::sql;
use super::{Statement, Store};
use crate::base::problem::Result;
use crate::base::time::Time;
use crate::person::Guid;

pub const TOTP: &str = "totp";
pub const PASSKEY: &str = "passkey";
pub const RECOVERY: &str = "recovery";

#[derive(Debug, Clone)]
pub struct Factor {
    pub id: String,
    pub guid: Guid,
    pub kind: String,
    pub name: String,
    pub secret: String,
    /// The latest TOTP time step that was used.
    pub last_step: i64,
    pub created_at: Time,
    pub used_at: Time,
}

const SELECT: &str =
    "SELECT id, guid, kind, name, secret, last_step, created_at, used_at FROM factors";

impl Store {
    pub async fn factors(&self, guid: Guid) -> Result<Vec<Factor>> {
        self.all(sql!(
            format!("{SELECT} WHERE guid = $1 ORDER BY created_at"),
            guid
        ))
        .await?
        .into_iter()
        .map(read)
        .collect()
    }

    pub async fn factor(&self, id: &str) -> Result<Option<Factor>> {
        self.first(sql!(format!("{SELECT} WHERE id = $1"), id))
            .await?
            .map(read)
            .transpose()
    }
}

pub fn insert(factor: &Factor) -> Statement {
    sql!(
        "INSERT INTO factors (id, guid, kind, name, secret, last_step, created_at, used_at)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $7) ON CONFLICT DO NOTHING",
        &factor.id,
        factor.guid,
        &factor.kind,
        &factor.name,
        &factor.secret,
        factor.last_step,
        factor.created_at,
    )
}

/// Changes nothing if this step, or a later one, has been used.
pub fn use_step(id: &str, step: i64, now: Time) -> Statement {
    sql!(
        "UPDATE factors SET last_step = $2, used_at = $3 WHERE id = $1 AND last_step < $2",
        id,
        step,
        now
    )
    .guard()
}

pub fn update_secret(id: &str, secret: &str, now: Time) -> Statement {
    sql!(
        "UPDATE factors SET secret = $2, used_at = $3 WHERE id = $1",
        id,
        secret,
        now
    )
    .guard()
}

pub fn delete(guid: Guid, id: &str) -> Statement {
    sql!("DELETE FROM factors WHERE guid = $1 AND id = $2", guid, id).guard()
}

pub fn delete_recovery_codes(guid: Guid) -> Statement {
    sql!(
        "DELETE FROM factors WHERE guid = $1 AND kind = $2",
        guid,
        RECOVERY
    )
}

pub fn delete_all(guid: Guid) -> Statement {
    sql!("DELETE FROM factors WHERE guid = $1", guid)
}

/// Changes nothing the second time.
pub fn spend_challenge(id: &str, expires_at: Time) -> Statement {
    sql!(
        "INSERT INTO spent_challenges (id, expires_at) VALUES ($1, $2) ON CONFLICT DO NOTHING",
        id,
        expires_at
    )
    .guard()
}

pub fn purge_challenges(expired_before: Time) -> Statement {
    sql!(
        "DELETE FROM spent_challenges WHERE expires_at < $1",
        expired_before
    )
}

fn read(
    (id, guid, kind, name, secret, last_step, created, used): (
        String,
        String,
        String,
        String,
        String,
        i64,
        i64,
        i64,
    ),
) -> Result<Factor> {
    let guid = Guid::parse(&guid).ok_or_else(|| damaged("a second factor"))?;
    Ok(Factor {
        id,
        guid,
        kind,
        name,
        secret,
        last_step,
        created_at: Time(created),
        used_at: Time(used),
    })
}
