//! `/healthz` and `/readyz`.

use std::time::Instant;

use actix_web::HttpResponse;

use super::http::Visit;
use crate::admin::health;
use crate::base::time::SECOND;

/// Says that the process is serving.
pub fn alive() -> HttpResponse {
    HttpResponse::Ok().content_type("text/plain").body("ok\n")
}

/// Says whether a sign-in could succeed. Anyone may ask, so an answer is reused for a second.
pub async fn ready(visit: &Visit) -> HttpResponse {
    let mut latest = visit.state.readiness.lock().await;
    let readiness = match *latest {
        Some((at, readiness)) if at.elapsed() < SECOND => readiness,
        _ => {
            let readiness = health::probe(&visit.service)
                .await
                .map_err(|problem| problem.code);
            *latest = Some((Instant::now(), readiness));
            readiness
        }
    };
    match readiness {
        Ok(()) => HttpResponse::Ok()
            .content_type("text/plain")
            .body("ready\n"),
        Err(code) => HttpResponse::ServiceUnavailable()
            .content_type("text/plain")
            .body(format!("not ready: {}\n", code.id())),
    }
}
