//! The running server: its listener and its background work.

mod housekeeping;
pub mod logging;
mod watch;

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;

use actix_web::web::{Data, to};
use actix_web::{App, HttpServer};

use crate::problem::{Code, Problem, Result};
use crate::service::Service;
use crate::time::SECOND;
use crate::web::{self, Live};

pub fn listen(address: SocketAddr) -> Result<TcpListener> {
    TcpListener::bind(address).map_err(|error| Code::Setup.because(format!("cannot listen on {address}: {error}")))
}

/// Serves until told to stop.
pub async fn serve(service: Service, listener: TcpListener) -> Result<()> {
    let server = &service.config.server;
    tracing::info!("Hallpass {} is listening on {} as {}", env!("CARGO_PKG_VERSION"), server.listen, server.base_url);
    let live = Arc::new(Live::new(service));
    tokio::spawn(housekeeping::run(live.clone()));
    tokio::spawn(watch::follow_store(live.clone()));
    tokio::spawn(watch::refresh_metadata(live.clone()));
    let live = Data::from(live);
    let server = HttpServer::new(move || App::new().app_data(live.clone()).default_service(to(web::handle)));
    server.client_request_timeout(SECOND * 10).listen(listener).map_err(stopped)?.run().await.map_err(stopped)
}

pub fn stopped(error: std::io::Error) -> Problem {
    Code::Internal.because(format!("the web server: {error}"))
}
