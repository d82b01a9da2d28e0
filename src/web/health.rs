//! `/healthz` and `/readyz`.

use std::time::Instant;

use actix_web::HttpResponse;
use tokio::sync::Mutex;

use super::Visit;
use crate::problem::Code;
use crate::store::throttles;
use crate::system;
use crate::time::SECOND;

/// Anyone may ask, so an answer is reused for a second.
static LATEST: Mutex<Option<(Instant, Result<(), Code>)>> = Mutex::const_new(None);

pub fn alive() -> HttpResponse {
    HttpResponse::Ok().content_type("text/plain").body("ok\n")
}

/// Whether a sign-in could succeed: the store takes a write, and a controller answers.
pub async fn ready(visit: &Visit) -> HttpResponse {
    let mut latest = LATEST.lock().await;
    let state = match latest.filter(|(at, _)| at.elapsed() < SECOND) {
        Some((_, state)) => state,
        None => {
            let probe = async {
                visit.service.store.commit(vec![throttles::probe(system::now())]).await?;
                visit.service.directory.probe().await
            };
            let state = probe.await.map_err(|problem| problem.code);
            latest.insert((Instant::now(), state)).1
        }
    };
    match state {
        Ok(()) => HttpResponse::Ok().content_type("text/plain").body("ready\n"),
        Err(code) => {
            HttpResponse::ServiceUnavailable().content_type("text/plain").body(format!("not ready: {}\n", code.id()))
        }
    }
}
