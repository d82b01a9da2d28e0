//! Clears out what has lapsed.

use std::sync::Arc;

use crate::problem::Result;
use crate::service::Service;
use crate::store::audit::{self, Tier};
use crate::store::{factors, logouts, sessions, throttles};
use crate::system;
use crate::time::{DAY, HOUR, MINUTE};
use crate::web::Live;

const MOST_ROWS_FROM_VISITORS: u32 = 50_000;

pub(super) async fn run(live: Arc<Live>) {
    loop {
        if let Err(problem) = sweep(&live.service.load_full()).await {
            tracing::warn!(code = problem.code.id(), "housekeeping: {}", problem.cause);
        }
        tokio::time::sleep(MINUTE).await;
    }
}

async fn sweep(service: &Service) -> Result<()> {
    let now = system::now();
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
    while service.store.commit(vec![audit::purge_some(now - service.config.operations.audit_retention)]).await? {}
    Ok(())
}
