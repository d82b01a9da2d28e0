//! Signing keys, sealed under the master key.

use super::{Statement, Store, sql};
use crate::problem::Result;
use crate::time::Time;

pub struct KeyRow {
    pub id: String,
    pub state: String,
    pub sealed_key: String,
    pub certificate: String,
    pub created_at: Time,
}

impl Store {
    pub async fn signing_keys(&self) -> Result<Vec<KeyRow>> {
        let query = sql!("SELECT id, state, sealed_key, certificate, created_at FROM signing_keys ORDER BY created_at");
        let row = |(id, state, sealed_key, certificate, at)| KeyRow {
            id,
            state,
            sealed_key,
            certificate,
            created_at: Time(at),
        };
        Ok(self.all(query).await?.into_iter().map(row).collect())
    }
}

/// Changes nothing if the key, or another in the same state, is there already.
pub fn insert(key: &KeyRow) -> Statement {
    sql!(
        "INSERT INTO signing_keys (id, state, sealed_key, certificate, created_at) VALUES ($1, $2, $3, $4, $5)
         ON CONFLICT DO NOTHING",
        &key.id,
        &key.state,
        &key.sealed_key,
        &key.certificate,
        key.created_at,
    )
}
