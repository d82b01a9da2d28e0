//! Turns what a page says comes next into a response, and takes a person as far as the gate allows.

use actix_web::HttpResponse;

use super::http::{Visit, redirect};
use super::layout::notices;
use super::next::Next;
use super::pages::{enrol, login, password};
use super::pending::Pending;
use crate::access::{self, Administrator, Outcome};
use crate::base::problem::Result;
use crate::signin::second_factor::enrol::Editor;
use crate::signin::{SignedIn, Step};

/// The response for what comes next.
pub async fn respond(visit: &Visit, next: Next) -> Result<HttpResponse> {
    match next {
        Next::Show(response) => Ok(response),
        Next::Proceed(pending) => proceed(visit, &pending).await,
        Next::Resume(pending) => go_to(visit, "/login", &pending),
        Next::Visit(path, pending) => go_to(visit, path, &pending),
        Next::SignInAgain {
            pending,
            username,
            problem,
        } => login::form(visit, &pending, &username, Step::Password, Some(&problem)),
        Next::NewPassword {
            pending,
            username,
            progress,
            problem,
        } => password::form(visit, &pending, &username, &progress, Some(&problem)),
        Next::RecoveryCodes(codes, pending) => enrol::recovery_codes(visit, &codes, &pending),
    }
}

/// Takes a person to where they are going, or to the step that they must take first.
async fn proceed(visit: &Visit, pending: &Pending) -> Result<HttpResponse> {
    let session = match visit.session().await {
        // A passive request must be answered, and never with a page.
        Err(_) if pending.is_passive() => None,
        session => session?,
    };
    let step = match arrive(visit, pending, session).await? {
        Ok(response) => return Ok(response),
        Err(step) => step,
    };
    match step {
        Step::SecondFactor => go_to(visit, "/factor", pending),
        // The form is shown at /login only: that address carries its own expiry, so a bookmark of it keeps working.
        Step::Password | Step::PasswordOnly if visit.request.path() != "/login" => {
            go_to(visit, "/login", pending)
        }
        Step::Password | Step::PasswordOnly => {
            let username = session.map_or("", |own| &own.person.username);
            login::form(visit, pending, username, step, None)
        }
    }
}

/// The response that reaches the destination, or the step that stands in the way.
async fn arrive(
    visit: &Visit,
    pending: &Pending,
    session: Option<&SignedIn>,
) -> Result<Result<HttpResponse, Step>> {
    let (service, client) = (&visit.service, &visit.client);
    Ok(match (pending, session) {
        (Pending::App(launch), _) => {
            match access::open(service, launch, session, client.address).await? {
                Outcome::Deliver(delivery) => Ok(notices::deliver(
                    visit,
                    delivery,
                    &pending.app_name(visit).unwrap_or_default(),
                )?),
                Outcome::Needs(step) => Err(step),
            }
        }
        (_, None) => Err(Step::Password),
        (Pending::Portal, _) => Ok(redirect("/")),
        (Pending::Account(_), _) => Ok(go_to(visit, "/account", pending)?),
        (Pending::Admin(purpose, page), _) => {
            Administrator::admit(service, session, client.address, *purpose)?
                .map(|_| redirect(&format!("/admin{page}")))
        }
        (Pending::Enrol(then), Some(session)) => {
            match Editor::open(service, client, session).await? {
                Ok(_) => Ok(go_to(visit, "/factor/new", then)?),
                Err(step) => Err(step),
            }
        }
    })
}

fn go_to(visit: &Visit, path: &str, pending: &Pending) -> Result<HttpResponse> {
    Ok(redirect(&pending.url(visit, path)?))
}
