//! Takes a person as far towards where they are going as the gate allows.

use actix_web::HttpResponse;

use super::page::{self, redirect};
use super::pending::Pending;
use super::{Visit, login};
use crate::access::{self, Administrator, Launch, Outcome};
use crate::problem::Result;
use crate::signin::Step;
use crate::signin::second_factor::enrol::Editor;

pub async fn go(visit: &Visit, app: &str) -> Result<HttpResponse> {
    proceed(visit, &Pending::App(Box::new(Launch::start(app, visit.query()?.get("to")?)))).await
}

/// Carries on with a new request. After a form, that means Back or Reload never sends a password or code again.
pub fn resume(visit: &Visit, pending: &Pending) -> Result<HttpResponse> {
    Ok(redirect(&pending.at(visit, "/login")?))
}

pub async fn proceed(visit: &Visit, pending: &Pending) -> Result<HttpResponse> {
    let session = match (visit.session().await, pending) {
        // A passive request must be answered, and never with a page.
        (Err(_), Pending::App(launch)) if launch.is_passive() => None,
        (session, _) => session?,
    };
    let step = match (pending, session) {
        (Pending::App(launch), _) => match access::open(&visit.service, launch, session, visit.client.address).await? {
            Outcome::Deliver(delivery) => {
                return page::deliver(visit, delivery, &pending.app_name(visit).unwrap_or_default());
            }
            Outcome::Needs(step) => step,
        },
        (_, None) => Step::Password,
        (Pending::Portal, _) => return Ok(redirect("/")),
        (Pending::Account(_), _) => return Ok(redirect(&pending.at(visit, "/account")?)),
        (Pending::Admin(purpose, page), _) => {
            match Administrator::admit(&visit.service, session, visit.client.address, *purpose)? {
                Ok(_) => return Ok(redirect(&format!("/admin{page}"))),
                Err(step) => step,
            }
        }
        (Pending::Enrol(then), Some(session)) => match Editor::open(&visit.service, &visit.client, session).await? {
            Ok(_) => return Ok(redirect(&then.at(visit, "/factor/new")?)),
            Err(step) => step,
        },
    };
    match step {
        // Shown at /login only: that address carries its own expiry, so a bookmark of it keeps working.
        Step::Password | Step::PasswordOnly if visit.request.path() == "/login" => {
            let username = session.map_or("", |own| &own.person.username);
            login::page(visit, pending, username, step == Step::Password, None)
        }
        Step::Password | Step::PasswordOnly => resume(visit, pending),
        Step::SecondFactor => Ok(redirect(&pending.at(visit, "/factor")?)),
    }
}
