//! HTTP. This layer translates; the rules live in `signin` and `access`.

mod account;
mod admin;
mod assets;
mod body;
pub mod connections;
mod factor;
mod flow;
mod health;
mod live;
mod login;
mod logout;
pub mod page;
mod password;
mod pending;
mod portal;
mod saml;
mod visit;

use std::time::Instant;

use actix_web::body::{BodySize, MessageBody};
use actix_web::http::header::{self, HeaderName, HeaderValue};
use actix_web::web::{Data, Payload};
use actix_web::{HttpRequest, HttpResponse};
pub use assets::STYLESHEET;
use connections::Connection;
pub use live::Live;
use visit::Visit;

use crate::metrics;
use crate::problem::{Code, Result};
use crate::saml::binding::Binding;

pub async fn handle(live: Data<Live>, request: HttpRequest, body: Payload) -> HttpResponse {
    let started = Instant::now();
    // The console must show at once what it changed through another node. Elsewhere, polling is soon enough.
    if request.path().starts_with("/admin") {
        let _ = live.catch_up().await;
    }
    let visit = Visit::new(live.into_inner(), request, body);
    // As a task of its own, so that a browser that hangs up cannot cut a sign-in off between its steps.
    let answered = actix_web::rt::spawn(async move {
        visit.with_connection(Connection::our_turn);
        let mut response = match route(&visit).await {
            Ok(response) => response,
            Err(problem) => page::problem(&visit, problem).await,
        };
        // A download's length has no bound, so its reader is given all the time that it needs.
        if response.body().size() != BodySize::Stream {
            visit.with_connection(Connection::clients_turn);
        }
        visit.write_cookies(&mut response);
        protect(&mut response, visit.service.config.server.is_https());
        metrics::count_response(response.status().as_u16(), started.elapsed());
        response
    });
    answered.await.unwrap_or_else(|_| HttpResponse::InternalServerError().body(Code::Internal.message()))
}

async fn route(visit: &Visit) -> Result<HttpResponse> {
    let segments: Vec<&str> = visit.request.path().split('/').filter(|segment| !segment.is_empty()).collect();
    match (visit.request.method().as_str(), segments.as_slice()) {
        ("GET" | "HEAD", []) => portal::show(visit).await,
        ("GET" | "HEAD", ["login"]) => login::show(visit).await,
        ("POST", ["login"]) => login::submit(visit).await,
        ("GET", ["logout"]) => logout::show(visit).await,
        ("POST", ["logout"]) => logout::submit(visit).await,
        ("GET", ["factor"]) => factor::show(visit).await,
        ("POST", ["factor"]) => factor::submit(visit).await,
        ("GET", ["factor", "new"]) => factor::show_enrolment(visit).await,
        ("POST", ["factor", "new"]) => factor::enrol(visit).await,
        ("GET", ["password"]) => password::show(visit).await,
        ("POST", ["password"]) => password::submit(visit).await,
        ("GET", ["password", "soon"]) => password::remind(visit).await,
        ("GET", ["account"]) => account::show(visit).await,
        ("POST", ["account", action]) => account::act(visit, action).await,
        ("GET" | "POST", ["admin", path @ ..]) => admin::route(visit, path).await,
        ("GET", ["go", app]) => flow::go(visit, app).await,
        ("GET" | "HEAD", ["saml", "metadata"]) => saml::metadata(visit),
        ("GET", ["saml", "certificate"]) => saml::certificate(visit),
        ("GET", ["saml"]) => saml::vendor_page(visit),
        ("GET", ["saml", "slo"]) => logout::single_logout(visit, Binding::Redirect).await,
        ("POST", ["saml", "slo"]) => logout::single_logout(visit, Binding::Post).await,
        ("GET", ["saml", "sso"]) => saml::single_sign_on(visit, Binding::Redirect).await,
        ("POST", ["saml", "sso"]) => saml::single_sign_on(visit, Binding::Post).await,
        ("GET" | "HEAD", ["assets", name @ ..]) => assets::serve(visit, name),
        ("GET", ["favicon.ico"]) => assets::serve(visit, &["logo"]),
        ("GET" | "HEAD", ["healthz"]) => Ok(health::alive()),
        ("GET" | "HEAD", ["readyz"]) => Ok(health::ready(visit).await),
        _ => Err(Code::NotFound.because("no such page")),
    }
}

/// Headers that a handler has not set otherwise.
pub fn protect(response: &mut HttpResponse, https: bool) {
    // No form-action: Chromium applies it to the redirects after a post, and apps redirect wherever they like.
    const POLICY: &str = "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; \
                          base-uri 'none'; frame-ancestors 'none'";
    let always: [(HeaderName, &str); 5] = [
        (header::CACHE_CONTROL, "no-store"),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_FRAME_OPTIONS, "DENY"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "strict-origin"),
    ];
    for (name, value) in
        always.into_iter().chain(https.then_some((header::STRICT_TRANSPORT_SECURITY, "max-age=31536000")))
    {
        if !response.headers().contains_key(&name) {
            response.headers_mut().insert(name, HeaderValue::from_static(value));
        }
    }
}
