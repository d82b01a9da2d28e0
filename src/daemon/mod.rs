//! The running server: its listeners, signals and background work.

mod housekeeping;
pub mod logging;
mod reload;
mod tls;
mod watch;

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;

use actix_web::web::{Data, get, to};
use actix_web::{App, HttpResponse, HttpServer};
use sd_notify::NotifyState;
use tokio::signal::unix::{SignalKind, signal};

use crate::metrics;
use crate::problem::{Code, Problem, Result};
use crate::service::Service;
use crate::time::SECOND;
use crate::web::{self, Live};

pub fn listen(address: SocketAddr) -> Result<TcpListener> {
    TcpListener::bind(address).map_err(|error| Code::Setup.because(format!("cannot listen on {address}: {error}")))
}

/// Serves until SIGTERM or SIGINT, then finishes the requests under way.
pub async fn serve(service: Service, listener: TcpListener) -> Result<()> {
    let config = service.config.clone();
    let live = Arc::new(Live::new(service));
    let [hang_up, terminate, interrupt] =
        [SignalKind::hangup(), SignalKind::terminate(), SignalKind::interrupt()].map(signal);
    let (mut terminate, mut interrupt) = (terminate.map_err(stopped)?, interrupt.map_err(stopped)?);
    actix_web::rt::spawn(reload::on_signal(live.clone(), hang_up.map_err(stopped)?));
    tokio::spawn(housekeeping::run(live.clone()));
    tokio::spawn(watch::follow_store(live.clone()));
    tokio::spawn(watch::refresh_metadata(live.clone()));
    if let Some(address) = config.operations.metrics_listen {
        serve_metrics(Data::from(live.clone()), listen(address)?)?;
    }

    let shared = Data::from(live.clone());
    let server = HttpServer::new(move || App::new().app_data(shared.clone()).default_service(to(web::handle)))
        .client_request_timeout(SECOND * 10)
        .tcp_nodelay(true)
        .shutdown_timeout(25)
        .shutdown_signal(async move {
            tokio::select! { _ = terminate.recv() => {}, _ = interrupt.recv() => {} }
            tracing::info!("stopping, once the requests under way are answered");
        });
    let server = match &config.operations.tls {
        Some(files) => server.listen_openssl(listener, tls::acceptor(files, live)?),
        None => server.listen(listener),
    };
    let running = server.map_err(stopped)?.run();
    tracing::info!(
        "Hallpass {} is listening on {} as {}",
        env!("CARGO_PKG_VERSION"),
        config.server.listen,
        config.server.base_url
    );
    let _ = sd_notify::notify(&[NotifyState::Ready]);
    running.await.map_err(stopped)
}

fn serve_metrics(live: Data<Live>, listener: TcpListener) -> Result<()> {
    let page = async |live: Data<Live>| {
        let media_type = "application/openmetrics-text; version=1.0.0; charset=utf-8";
        HttpResponse::Ok().content_type(media_type).body(metrics::render(&live.service.load()))
    };
    let server = HttpServer::new(move || App::new().app_data(live.clone()).route("/metrics", get().to(page)));
    actix_web::rt::spawn(
        server.workers(1).max_connections(16).disable_signals().listen(listener).map_err(stopped)?.run(),
    );
    Ok(())
}

pub fn stopped(error: std::io::Error) -> Problem {
    Code::Internal.because(format!("the web server: {error}"))
}
