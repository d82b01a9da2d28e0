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

/// Says whether the store and the directory work. Anyone may ask, so an answer is reused for a second.
pub async fn ready(visit: &Visit) -> HttpResponse {
    let mut latest = visit.state.readiness.lock().await;
    let readiness = match *latest {
        Some((at, readiness)) if at.elapsed() < SECOND => readiness,
        earlier => {
            let outcome = health::probe(&visit.service).await;
            let earlier_code = earlier.and_then(|(_, readiness)| readiness.err());
            // The answer holds only a code, so the cause goes to the log, once.
            if let Err(problem) = &outcome
                && earlier_code != Some(problem.code)
            {
                tracing::warn!(code = problem.code.id(), "not ready: {}", problem.cause);
            }
            let readiness = outcome.map_err(|problem| problem.code);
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
