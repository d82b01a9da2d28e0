//! People's second factors.

use super::errors::damaged;
use super::statement::sql;
use super::{Statement, Store};
use crate::base::problem::Result;
use crate::base::time::Time;
use crate::person::Guid;

/// The kind of a factor that is an authenticator app.
pub const TOTP: &str = "totp";
/// The kind of a factor that is a passkey.
pub const PASSKEY: &str = "passkey";
/// The kind of a factor that is a recovery code.
pub const RECOVERY: &str = "recovery";

/// One second factor, as it is stored.
#[derive(Debug, Clone)]
pub struct Factor {
    /// Names the factor. For a recovery code, it is a keyed hash of the code.
    pub id: String,
    /// The person whom it belongs to.
    pub guid: Guid,
    /// [`TOTP`], [`PASSKEY`] or [`RECOVERY`].
    pub kind: String,
    pub name: String,
    /// The sealed TOTP secret or passkey. A recovery code has none.
    pub secret: String,
    /// The latest TOTP time step that was used.
    pub last_step: i64,
    pub created_at: Time,
    pub used_at: Time,
    /// The browser and the address that it was added from. Empty if that is not known.
    pub place: String,
    /// Whether its owner has been told of it.
    pub is_announced: bool,
}

impl Factor {
    /// What to call it beside its place, which a passkey's name would repeat.
    pub fn short_name(&self) -> &str {
        if self.kind == PASSKEY && !self.place.is_empty() {
            "Passkey"
        } else {
            &self.name
        }
    }
}

/// The columns of [`SELECT`].
type FactorRow = (
    String,
    String,
    String,
    String,
    String,
    i64,
    i64,
    i64,
    String,
    i64,
);

const SELECT: &str = "SELECT id, guid, kind, name, secret, last_step, created_at, used_at, place, is_announced FROM factors";

impl Store {
    /// A person's factors, oldest first.
    pub async fn factors(&self, guid: Guid) -> Result<Vec<Factor>> {
        let query = sql!(
            format!("{SELECT} WHERE guid = $1 ORDER BY created_at"),
            guid
        );
        self.all(query).await?.into_iter().map(read).collect()
    }

    /// The factor with this ID, whoever it belongs to.
    pub async fn factor(&self, id: &str) -> Result<Option<Factor>> {
        let query = sql!(format!("{SELECT} WHERE id = $1"), id);
        self.first(query).await?.map(read).transpose()
    }
}

/// Stores a new factor. Changes nothing if its ID is taken.
pub fn insert(factor: &Factor) -> Statement {
    sql!(
        "INSERT INTO factors (id, guid, kind, name, secret, last_step, created_at, used_at, place, is_announced)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $7, $8, $9) ON CONFLICT DO NOTHING",
        &factor.id,
        factor.guid,
        &factor.kind,
        &factor.name,
        &factor.secret,
        factor.last_step,
        factor.created_at, &factor.place, factor.is_announced,
    )
}

/// Spends a TOTP time step. It is a guard, which changes nothing if this step, or a later one, has been used.
pub fn use_step(id: &str, step: i64, now: Time) -> Statement {
    sql!(
        "UPDATE factors SET last_step = $2, used_at = $3 WHERE id = $1 AND last_step < $2",
        id,
        step,
        now
    )
    .guard()
}

/// Stores a factor's secret anew after a use. It is a guard, which changes nothing if the factor is gone.
pub fn update_secret(id: &str, secret: &str, now: Time) -> Statement {
    sql!(
        "UPDATE factors SET secret = $2, used_at = $3 WHERE id = $1",
        id,
        secret,
        now
    )
    .guard()
}

/// Removes one of a person's factors. It is a guard, which changes nothing if they have no such factor.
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

/// Removes a person's recovery codes if they have no other factor left.
pub fn delete_recovery_codes_if_alone(guid: Guid) -> Statement {
    let delete = "DELETE FROM factors WHERE guid = $1 AND NOT EXISTS (SELECT 1 FROM factors WHERE guid = $1 AND kind <> $2)";
    sql!(delete, guid, RECOVERY)
}

/// A guard that passes only if this person, who is signed in, has no factor. It changes nothing.
pub fn has_none(guid: Guid) -> Statement {
    let touch = "UPDATE sessions SET seen_at = seen_at WHERE guid = $1 AND NOT EXISTS (SELECT 1 FROM factors WHERE guid = $1)";
    sql!(touch, guid).guard()
}

/// Notes that a factor's owner has been told of it.
pub fn mark_announced(id: &str) -> Statement {
    sql!("UPDATE factors SET is_announced = 1 WHERE id = $1", id)
}

pub fn delete_all(guid: Guid) -> Statement {
    sql!("DELETE FROM factors WHERE guid = $1", guid)
}

/// Marks a passkey challenge as answered. It is a guard, which changes nothing the second time.
pub fn spend_challenge(id: &str, expires_at: Time) -> Statement {
    sql!(
        "INSERT INTO spent_challenges (id, expires_at) VALUES ($1, $2) ON CONFLICT DO NOTHING",
        id,
        expires_at
    )
    .guard()
}

/// Forgets the answered challenges that have expired.
pub fn purge_challenges(expired_before: Time) -> Statement {
    sql!(
        "DELETE FROM spent_challenges WHERE expires_at < $1",
        expired_before
    )
}

fn read(row: FactorRow) -> Result<Factor> {
    let (id, guid, kind, name, secret, last_step, created, used, place, announced) = row;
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
        place,
        is_announced: announced == 1,
    })
}
