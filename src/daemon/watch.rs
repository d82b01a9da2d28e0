//! What a running server keeps an eye on: the store, vendors' metadata, and clients that stall.

use std::sync::Arc;

use crate::remote_metadata::{self, Which};
use crate::service::POLL_INTERVAL;
use crate::time::SECOND;
use crate::web::{Live, connections};

/// Picks up what commands and other nodes change.
pub(super) async fn follow_store(live: Arc<Live>) {
    let mut failing = false;
    loop {
        tokio::time::sleep(POLL_INTERVAL).await;
        let outcome = live.catch_up().await;
        if let Some(problem) = outcome.as_ref().err().filter(|_| !failing) {
            tracing::error!(code = problem.code.id(), "cannot look for changes: {}", problem.cause);
        }
        failing = outcome.is_err();
    }
}

pub(super) async fn refresh_metadata(live: Arc<Live>) {
    loop {
        let service = live.service.load_full();
        let mut pause = SECOND * 20;
        for app in &service.config.apps {
            pause = app.remote().map_or(pause, |(_, remote)| pause.min(remote.refresh));
            // A store that is down is reported by `follow_store`.
            let _ = remote_metadata::refresh(&service.store, app, &service.apps, Which::Due).await;
        }
        drop(service);
        tokio::time::sleep(pause).await;
    }
}

pub(super) async fn close_stalled_connections() {
    loop {
        tokio::time::sleep(SECOND / 2).await;
        connections::close_stalled();
    }
}
