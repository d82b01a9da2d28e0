//! `hallpass demo`: a sample school and stand-ins for its apps, on loopback, in a folder that is removed afterwards.

mod fundamentals;
mod receivers;
mod school;
mod stand_in;

use std::net::{Ipv4Addr, TcpListener};

use actix_web::web::{Data, FormConfig, get, post, route};
use actix_web::{App, HttpResponse, HttpServer};
use fundamentals::Fundamentals;
pub use school::{PASSWORD, PEOPLE, Sample};
pub use stand_in::Sites;

use crate::base::problem::Result;
use crate::config::Config;
use crate::daemon::{self, stopped};
use crate::service::Service;
use crate::signin::second_factor::give_recovery_codes;
use crate::web;

/// Without a port, 8080 or else any that is free.
pub async fn run(port: Option<u16>, announce: impl FnOnce(&Sites, &[String])) -> Result<()> {
    let on = |port| daemon::listen((Ipv4Addr::LOCALHOST, port).into());
    let listener = port.map_or_else(|| on(8080).or_else(|_| on(0)), on)?;
    let other_listener = on(0)?;
    let sites = Sites {
        hallpass: format!("http://localhost:{}", port_of(&listener)?),
        stand_ins: format!("http://127.0.0.1:{}", port_of(&other_listener)?),
    };
    let folder = tempfile::Builder::new()
        .prefix("hallpass-demo-")
        .tempdir()
        .map_err(stopped)?;
    let service = Service::open(Config::load(
        &school::write(folder.path(), &sites, port_of(&listener)?).await?,
    )?)
    .await?;

    let fundamentals = Data::new(Fundamentals::new(&service, &sites)?);
    let receivers = Data::new(receivers::Receivers {
        sites: sites.clone(),
        config: service.config.clone(),
    });
    let stand_ins = HttpServer::new(move || {
        App::new()
            .app_data(fundamentals.clone())
            .app_data(receivers.clone())
            .app_data(FormConfig::default().limit(1 << 20))
            .route("/", get().to(fundamentals::front_page))
            .route("/fundamentals/login", get().to(fundamentals::ask))
            .route("/fundamentals/acs", post().to(fundamentals::receive))
            .route(
                "/links/{app:[a-z]+}{rest:.*}",
                route().to(receivers::receive),
            )
            .route(
                "/hallpass.css",
                get().to(async || {
                    HttpResponse::Ok()
                        .content_type("text/css")
                        .body(web::STYLESHEET)
                }),
            )
    });
    actix_web::rt::spawn(
        stand_ins
            .workers(1)
            .disable_signals()
            .listen(other_listener)
            .map_err(stopped)?
            .run(),
    );
    // So that the console can be tried without a phone.
    let codes = give_recovery_codes(&service, school::ADMINISTRATOR).await?;
    announce(&sites, &codes);
    daemon::serve(service, listener).await
}

fn port_of(listener: &TcpListener) -> Result<u16> {
    Ok(listener.local_addr().map_err(stopped)?.port())
}
