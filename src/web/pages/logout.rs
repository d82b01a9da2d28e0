//! `/logout` and `/saml/slo`: signing out, here and at each app.

use askama::Template;

use crate::access::logout::{self, Progress, Received, Round};
use crate::base::address::Parameters;
use crate::base::delivery::Delivery;
use crate::base::problem::{Problem, Result};
use crate::saml::binding::Binding;
use crate::signin;
use crate::web::http::{Visit, redirect};
use crate::web::layout::{Frame, notices};
use crate::web::next::Next;

#[derive(Template)]
#[template(path = "logout.html")]
struct ConfirmPage<'a> {
    frame: Frame<'a>,
    csrf: String,
    request: String,
    problem: Option<&'a Problem>,
}

#[derive(Template)]
#[template(path = "signed_out.html")]
struct SignedOutPage<'a> {
    frame: Frame<'a>,
    round: &'a Round,
    still_signed_in: bool,
    /// The app that asked, and its answer.
    back_to: Option<(String, Delivery)>,
}

/// Carries on with a logout, or asks whether to start one.
pub async fn show(visit: &Visit) -> Result<Next> {
    let (service, client, query) = (&visit.service, &visit.client, visit.query()?);
    let mut round = Round::for_request(service, client, &query.text("request")?).await?;
    match signin::stored(service, client).await? {
        Some(session) if round.concerns(&session) && query.raw("request").is_some() => {
            round.end(service, client, &session).await?;
            visit.forget_session();
        }
        // A link on another site must not sign anyone out, so this only asks.
        Some(_) if query.raw("stay").is_none() => return ask(visit, &query, None),
        _ => {}
    }
    advance(visit, round).await
}

/// Takes the Sign out button.
pub async fn submit(visit: &Visit) -> Result<Next> {
    let fields = visit.unchecked_form().await?;
    if let Err(problem) = visit.check_csrf(&fields.text("csrf")?) {
        return ask(visit, &fields, Some(&visit.refuse(problem).await));
    }
    // First, so that this browser is signed out even if the database is down.
    visit.forget_session();
    let round = Round::sign_out(&visit.service, &visit.client, &fields.text("request")?).await?;
    advance(visit, round).await
}

/// Takes an app's LogoutRequest or LogoutResponse.
pub async fn single_logout(visit: &Visit, binding: Binding) -> Result<Next> {
    let message = visit.saml_message(binding).await?;
    let is_answer =
        || Parameters::parse(&message).is_ok_and(|sent| sent.raw("SAMLResponse").is_some());
    match logout::receive(&visit.service, &visit.client, binding, &message).await {
        Ok(Received::Answer(round)) => advance(visit, *round).await,
        // By way of a GET, which has this browser's cookie even after a cross-site POST.
        Ok(Received::Request(sealed)) => {
            Ok(Next::Show(redirect(&format!("/logout?request={sealed}"))))
        }
        // Whatever was wrong with an app's answer, the other apps must still be told.
        Err(problem) if is_answer() => {
            visit.refuse(problem).await;
            Ok(Next::Show(redirect("/logout")))
        }
        Err(problem) => Err(problem),
    }
}

/// Sends the browser to the next app, or shows how the logout went.
async fn advance(visit: &Visit, mut round: Round) -> Result<Next> {
    let progress = round.advance(&visit.service, &visit.client).await?;
    visit.remember_logout(&round);
    match progress {
        Progress::Visit(app, delivery) => notices::deliver(visit, delivery, &app).map(Next::Show),
        Progress::Done(Some((app, delivery))) if round.left_open.is_empty() => {
            notices::deliver(visit, delivery, &app).map(Next::Show)
        }
        Progress::Done(back_to) => {
            let still_signed_in = signin::stored(&visit.service, &visit.client)
                .await?
                .is_some();
            Next::page(
                &SignedOutPage {
                    frame: Frame::anonymous(visit),
                    round: &round,
                    still_signed_in,
                    back_to,
                },
                None,
            )
        }
    }
}

fn ask(visit: &Visit, parameters: &Parameters, problem: Option<&Problem>) -> Result<Next> {
    let (csrf, request) = (visit.csrf_token()?, parameters.text("request")?);
    Next::page(
        &ConfirmPage {
            frame: Frame::anonymous(visit),
            csrf,
            request,
            problem,
        },
        problem,
    )
}
