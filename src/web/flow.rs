//! Takes a person as far towards where they are going as the gate allows.

use actix_web::HttpResponse;

use super::page::{self, redirect};
use super::pending::Pending;
use super::{Visit, login};
use crate::access::{self, Launch, Outcome, Step};
use crate::problem::Result;

pub async fn go(visit: &Visit, app: &str) -> Result<HttpResponse> {
    proceed(visit, &Pending::App(Box::new(Launch::start(app, visit.query()?.get("to")?)))).await
}

pub async fn proceed(visit: &Visit, pending: &Pending) -> Result<HttpResponse> {
    let session = match (visit.session().await, pending) {
        // A passive request must be answered, and never with a page.
        (Err(_), Pending::App(launch)) if launch.is_passive() => None,
        (session, _) => session?,
    };
    let step = match pending {
        Pending::Portal if session.is_some() => return Ok(redirect("/")),
        Pending::Portal => Step::Password,
        Pending::App(launch) => match access::open(&visit.service, launch, session, visit.client.address).await? {
            Outcome::Deliver(delivery) => {
                return page::deliver(visit, delivery, &pending.app_name(visit).unwrap_or_default());
            }
            Outcome::Needs(step) => step,
        },
    };
    match step {
        // Shown at /login only: that address carries its own expiry, so a bookmark of it keeps working.
        Step::Password if visit.request.path() == "/login" => login::form(visit, pending, "", None),
        Step::Password => Ok(redirect(&pending.at(visit, "/login")?)),
    }
}
