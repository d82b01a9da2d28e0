//! Signing keys, sealed under the master key.

use super::statement::sql;
use super::{Statement, Store};
use crate::base::problem::Result;
use crate::base::time::Time;

pub struct KeyRow {
    pub id: String,
    pub state: String,
    pub sealed_key: String,
    pub certificate: String,
    pub created_at: Time,
    /// Those that are set to this key in particular.
    pub apps: Vec<String>,
}

impl Store {
    pub async fn signing_keys(&self) -> Result<Vec<KeyRow>> {
        // One query, so that a switch is seen whole or not at all.
        let query = sql!(
            "SELECT id, state, sealed_key, certificate, created_at, COALESCE(app, '')
             FROM signing_keys LEFT JOIN app_keys ON key_id = id ORDER BY created_at, id"
        );
        let rows: Vec<(String, String, String, String, i64, String)> = self.all(query).await?;
        let mut keys: Vec<KeyRow> = Vec::new();
        for (id, state, sealed_key, certificate, at, app) in rows {
            if keys.last().is_none_or(|last| last.id != id) {
                keys.push(KeyRow {
                    id,
                    state,
                    sealed_key,
                    certificate,
                    created_at: Time(at),
                    apps: Vec::new(),
                });
            }
            keys.last_mut()
                .filter(|_| !app.is_empty())
                .into_iter()
                .for_each(|key| key.apps.push(app.clone()));
        }
        Ok(keys)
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

pub fn set_state(id: &str, state: &str) -> Statement {
    sql!(
        "UPDATE signing_keys SET state = $2 WHERE id = $1",
        id,
        state
    )
}

pub fn delete_unless_active(id: &str) -> Statement {
    sql!(
        "DELETE FROM signing_keys WHERE id = $1 AND state <> 'active'",
        id
    )
}

pub fn set_app_key(app: &str, id: &str) -> Statement {
    sql!(
        "INSERT INTO app_keys (app, key_id) SELECT $1, id FROM signing_keys WHERE id = $2
         ON CONFLICT (app) DO UPDATE SET key_id = excluded.key_id",
        app,
        id,
    )
}

/// Every app follows the active key again.
pub fn release_apps() -> Statement {
    sql!("DELETE FROM app_keys")
}

pub fn release_app(app: &str) -> Statement {
    sql!("DELETE FROM app_keys WHERE app = $1", app)
}
