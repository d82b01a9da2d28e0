//! What a running server does by itself from time to time.

use std::time::Duration;

use crate::base::problem::Result;
use crate::base::time::{DAY, HOUR, SECOND, Time};
use crate::catalogue::remote_metadata::{self, Which};
use crate::service::Service;
use crate::store::audit::{self, Tier};
use crate::store::{factors, logouts, sessions, throttles};

const MOST_ROWS_FROM_VISITORS: u32 = 50_000;

/// Deletes what has lapsed, and caps the audit rows that anyone can cause.
pub async fn sweep(service: &Service, now: Time) -> Result<()> {
    let sweeps = [
        // An app's own session may outlast the sign-in, and its logout must still find the other apps.
        sessions::purge(now - service.config.session.lifetime - DAY),
        throttles::purge(now),
        factors::purge_challenges(now),
        audit::cap(Tier::Guess, MOST_ROWS_FROM_VISITORS),
        audit::cap(Tier::Visitor, MOST_ROWS_FROM_VISITORS),
    ];
    for statement in sweeps.into_iter().chain(logouts::purge(now - HOUR, now)) {
        service.store.commit(vec![statement]).await?;
    }
    let keep_from = now - service.config.operations.audit_retention;
    while service
        .store
        .commit(vec![audit::purge_some(keep_from)])
        .await?
    {}
    Ok(())
}

/// Fetches each app's metadata if that is due, and returns how long to wait before looking again.
pub async fn refresh_metadata(service: &Service) -> Duration {
    let mut pause = SECOND * 20;
    for app in &service.config.apps {
        let Some((_, remote)) = app.remote() else {
            continue;
        };
        pause = pause.min(remote.refresh);
        // This fails only if the store is down, which the poll for changes reports.
        let _ = remote_metadata::refresh(&service.store, app, service.apps(), Which::Due).await;
    }
    pause
}
