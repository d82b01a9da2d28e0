//! Apps that were made in the console.

use super::statement::sql;
use super::{Statement, Store};
use crate::base::problem::Result;
use crate::base::time::Time;

impl Store {
    /// Every console app as its ID, sealed content and version, oldest first.
    pub async fn console_apps(&self) -> Result<Vec<(String, String, i64)>> {
        self.all(sql!(
            "SELECT id, sealed, version FROM console_apps ORDER BY created_at, id"
        ))
        .await
    }
}

/// Adds or updates an app. `version` is the one that the editor saw, or 0 for a new app.
/// It is a guard, which changes nothing if someone else has saved the app meanwhile.
pub fn save(id: &str, sealed: &str, version: i64, now: Time) -> Statement {
    match version {
        0 => sql!("INSERT INTO console_apps VALUES ($1, $2, 1, $3) ON CONFLICT DO NOTHING", id, sealed, now),
        _ => sql!(
            "UPDATE console_apps SET sealed = $2, version = version + 1 WHERE id = $1 AND version = $3",
            id,
            sealed,
            version
        ),
    }
    .guard()
}

/// Removes an app. It is a guard, which changes nothing if the app is gone.
pub fn delete(id: &str) -> Statement {
    sql!("DELETE FROM console_apps WHERE id = $1", id).guard()
}
