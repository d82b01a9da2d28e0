//! SIGHUP.

use std::sync::Arc;

use secrecy::ExposeSecret;
use tokio::signal::unix::Signal;

use crate::audit::{Event, Kind};
use crate::config::{Config, Server};
use crate::problem::{Code, Result};
use crate::service::Service;
use crate::web::Live;

pub(super) async fn on_signal(live: Arc<Live>, mut hang_up: Signal) {
    while hang_up.recv().await.is_some() {
        let outcome = live.replace(reloaded).await;
        let (store, event) = (&live.service.load_full().store, Event::signal());
        match outcome {
            Ok(()) => {
                if let Err(problem) =
                    event.commit(store, Kind::Admin, "the configuration has been reloaded", Vec::new()).await
                {
                    tracing::error!(
                        code = problem.code.id(),
                        "reloaded, but not in the audit trail: {}",
                        problem.cause
                    );
                }
            }
            Err(problem) => {
                let cause = format!(
                    "not reloaded; the old configuration stays in use: {}",
                    problem.cause.replace("\n  ", " | ")
                );
                event.refuse(store, problem.code.because(cause)).await;
            }
        }
    }
}

async fn reloaded(service: &Service) -> Result<Service> {
    let (old, path) = (&service.config, service.config.path.clone());
    let new = tokio::task::spawn_blocking(move || Config::load(&path)).await??;
    let url = |server: &Server| server.database.as_ref().map(|url| url.expose_secret().to_owned());
    let fixed_at_start = [
        ("server.listen", old.server.listen != new.server.listen),
        ("server.data_dir", old.server.data_dir != new.server.data_dir),
        ("server.database", url(&old.server) != url(&new.server)),
        ("[tls]", old.operations.tls.is_some() != new.operations.tls.is_some()),
        ("log.format", old.operations.json_log != new.operations.json_log),
        ("metrics.listen", old.operations.metrics_listen != new.operations.metrics_listen),
    ];
    match fixed_at_start.iter().find(|(_, changed)| *changed) {
        Some((key, _)) => Err(Code::Setup.because(format!("a change to {key} needs a restart"))),
        None => service.reconfigured(new).await,
    }
}
