//! The running server: its listeners, signals and background work.

mod background;
pub mod logging;

mod tls;

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;

use actix_web::web::{Data, get, to};
use actix_web::{App, HttpResponse, HttpServer};
use sd_notify::NotifyState;
use tokio::signal::unix::{SignalKind, signal};

use crate::audit::metrics;
use crate::base::problem::{Code, Problem, Result};
use crate::base::time::SECOND;
use crate::service::{Live, Service};
use crate::system;
use crate::web::{self, State};

const MOST_WORKERS: usize = 8;
const MOST_CONNECTIONS: usize = 4096;

pub fn listen(address: SocketAddr) -> Result<TcpListener> {
    // The standard queue of 128 would drop connections in a rush.
    let bound = TcpListener::bind(address)
        .and_then(|listener| Ok(rustix::net::listen(&listener, 4096).map(|()| listener)?));
    bound.map_err(|error| Code::Setup.because(format!("cannot listen on {address}: {error}")))
}

/// Serves until SIGTERM or SIGINT, then finishes the requests under way.
pub async fn serve(service: Service, listener: TcpListener) -> Result<()> {
    let config = service.config.clone();
    let _in_use = service.mark_in_use();
    system::allow_many_open_files();
    let live = Arc::new(Live::new(service));
    let [hang_up, terminate, interrupt] = [
        SignalKind::hangup(),
        SignalKind::terminate(),
        SignalKind::interrupt(),
    ]
    .map(signal);
    let (mut terminate, mut interrupt) = (terminate.map_err(stopped)?, interrupt.map_err(stopped)?);
    let state = Data::new(State::new(live.clone()));
    let connections = state.connections.clone();
    actix_web::rt::spawn(background::reload_on(
        hang_up.map_err(stopped)?,
        live.clone(),
    ));
    tokio::spawn(background::sweep(live.clone()));
    tokio::spawn(background::follow_store(live.clone()));
    tokio::spawn(background::refresh_metadata(live.clone()));
    tokio::spawn(background::close_stalled(connections.clone()));
    if let Some(address) = config.operations.metrics_listen {
        serve_metrics(Data::from(live.clone()), listen(address)?)?;
    }

    let workers =
        std::thread::available_parallelism().map_or(1, |cores| cores.get().min(MOST_WORKERS));
    let server = HttpServer::new(move || {
        App::new()
            .app_data(state.clone())
            .default_service(to(web::handle))
    })
    .on_connect(move |stream, data| connections.admit(stream, data))
    .workers(workers)
    .max_connections(MOST_CONNECTIONS / workers)
    .max_connection_rate(MOST_CONNECTIONS / workers)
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
        HttpResponse::Ok()
            .content_type(media_type)
            .body(metrics::render(&live.current()))
    };
    let server = HttpServer::new(move || {
        App::new()
            .app_data(live.clone())
            .route("/metrics", get().to(page))
    });
    actix_web::rt::spawn(
        server
            .workers(1)
            .max_connections(16)
            .disable_signals()
            .listen(listener)
            .map_err(stopped)?
            .run(),
    );
    Ok(())
}

pub fn stopped(error: std::io::Error) -> Problem {
    Code::Internal.because(format!("the web server: {error}"))
}
