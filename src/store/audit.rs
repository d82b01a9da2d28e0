//! The audit trail's rows.

use serde::Serialize;

use super::{Statement, sql};
use crate::time::Time;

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
