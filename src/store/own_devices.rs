//! Browsers that people have marked as their own.

use super::database::Store;
use super::statement::{Statement, sql};
use crate::base::problem::Result;
use crate::base::time::Time;
use crate::person::Guid;

/// One browser, as one person's own.
#[derive(Debug, Clone, Default)]
pub struct OwnDevice {
    pub id: String,
    /// The hash of the browser's cookie.
    pub token_hash: String,
    /// A name such as "Edge on Windows".
    pub browser: String,
    /// The IP address from which it was marked.
    pub address: String,
    pub marked_at: Time,
    /// When its owner last signed in on it.
    pub used_at: Time,
    /// When its owner last proved a second factor on it, with the box ticked.
    pub factor_at: Option<Time>,
    /// The password stamp under which the second factor may be skipped. Empty if it may not.
    pub skip_stamp: String,
}

impl Store {
    /// A person's devices that have been used since an instant, the latest first.
    pub async fn own_devices(&self, guid: Guid, used_since: Time) -> Result<Vec<OwnDevice>> {
        let query =
            "SELECT id, token_hash, browser, address, marked_at, used_at, factor_at, skip_stamp
                     FROM own_devices WHERE guid = $1 AND used_at >= $2 ORDER BY used_at DESC";
        let read =
            |(id, token_hash, browser, address, marked, used, factor, skip_stamp)| OwnDevice {
                id,
                token_hash,
                browser,
                address,
                marked_at: Time(marked),
                used_at: Time(used),
                factor_at: (factor > 0).then_some(Time(factor)),
                skip_stamp,
            };
        Ok(self
            .all(sql!(query, guid, used_since))
            .await?
            .into_iter()
            .map(read)
            .collect())
    }
}

/// Stores a device. One that is there already keeps its earlier proof of a factor, unless this has a new one.
pub fn save(guid: Guid, device: &OwnDevice) -> Statement {
    sql!(
        "INSERT INTO own_devices AS d (id, token_hash, guid, browser, address, marked_at, used_at, factor_at, skip_stamp)
         VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9)
         ON CONFLICT (guid, token_hash) DO UPDATE SET used_at = excluded.used_at,
             factor_at = CASE WHEN excluded.factor_at > 0 THEN excluded.factor_at ELSE d.factor_at END,
             skip_stamp = CASE WHEN excluded.factor_at > 0 THEN excluded.skip_stamp ELSE d.skip_stamp END",
        &device.id,
        &device.token_hash,
        guid,
        &device.browser,
        &device.address,
        device.marked_at,
        device.used_at,
        device.factor_at.unwrap_or_default(),
        &device.skip_stamp,
    )
}

/// Gives a browser a new cookie, for everyone who has marked it.
pub fn change_token(old_hash: &str, new_hash: &str) -> Statement {
    sql!(
        "UPDATE own_devices SET token_hash = $2 WHERE token_hash = $1",
        old_hash,
        new_hash
    )
}

/// Notes a sign-in on this browser, if it is the person's own.
pub fn touch(guid: Guid, token_hash: &str, now: Time) -> Statement {
    sql!(
        "UPDATE own_devices SET used_at = $3 WHERE guid = $1 AND token_hash = $2",
        guid,
        token_hash,
        now
    )
}

/// Forgets all but a person's most recently used devices.
pub fn keep_latest(guid: Guid, most: u32) -> Statement {
    sql!(
        "DELETE FROM own_devices WHERE guid = $1
         AND id NOT IN (SELECT id FROM own_devices WHERE guid = $1 ORDER BY used_at DESC LIMIT $2)",
        guid,
        most,
    )
}

/// Has each of a person's devices ask for the second factor again.
pub fn stop_skipping(guid: Guid) -> Statement {
    sql!(
        "UPDATE own_devices SET skip_stamp = '' WHERE guid = $1",
        guid
    )
}

/// Forgets one of a person's devices. It is a guard, which changes nothing if they have no such device.
pub fn delete(guid: Guid, id: &str) -> Statement {
    sql!(
        "DELETE FROM own_devices WHERE guid = $1 AND id = $2",
        guid,
        id
    )
    .guard()
}

/// Forgets all of a person's devices.
pub fn delete_all(guid: Guid) -> Statement {
    sql!("DELETE FROM own_devices WHERE guid = $1", guid)
}

/// Forgets everybody's devices that were last used before this.
pub fn purge(used_before: Time) -> Statement {
    sql!("DELETE FROM own_devices WHERE used_at < $1", used_before)
}
