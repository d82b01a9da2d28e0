//! Copies of metadata that comes from a URL.

use super::statement::sql;
use super::{Statement, Store};
use crate::base::problem::Result;
use crate::base::time::Time;
use crate::saml::sp_metadata::ServiceProvider;

#[derive(Default)]
pub struct Fetched {
    pub provider: Option<ServiceProvider>,
    pub tried_at: Time,
    /// Empty if the latest attempt went well.
    pub failure: String,
}

impl Store {
    pub async fn fetched_metadata(&self, source: &str) -> Result<Fetched> {
        let query = sql!(
            "SELECT provider, tried_at, failure FROM fetched_metadata WHERE source = $1",
            source
        );
        let read = |(provider, at, failure): (String, i64, String)| Fetched {
            provider: serde_json::from_str(&provider).ok(),
            tried_at: Time(at),
            failure,
        };
        Ok(self.first(query).await?.map(read).unwrap_or_default())
    }
}

/// A failure leaves the last good copy as it is.
pub fn save(source: &str, outcome: Result<&ServiceProvider, &str>, now: Time) -> Result<Statement> {
    Ok(sql!(
        "INSERT INTO fetched_metadata AS f (source, provider, tried_at, failure) VALUES ($1, $2, $3, $4)
         ON CONFLICT (source) DO UPDATE SET tried_at = excluded.tried_at, failure = excluded.failure,
             provider = CASE WHEN excluded.provider = '' THEN f.provider ELSE excluded.provider END",
        source,
        outcome.ok().map(serde_json::to_string).transpose()?.unwrap_or_default(),
        now,
        outcome.err().unwrap_or_default(),
    ))
}
