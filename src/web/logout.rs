//! Signing out, here and at each app.

use actix_web::HttpResponse;
use askama::Template;

use super::page::{self, Frame, html, redirect};
use super::{Visit, saml};
use crate::access::logout::{self, Asked, Progress, Received, Round};
use crate::address::Parameters;
use crate::delivery::Delivery;
use crate::problem::{Problem, Result};
use crate::saml::binding::Binding;
use crate::store::sessions::Session;
use crate::time::MINUTE;
use crate::{signin, system};

const PURPOSE: &str = "logout request";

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
    back_to: Option<(String, Delivery)>,
}

pub async fn show(visit: &Visit) -> Result<HttpResponse> {
    let query = visit.query()?;
    let mut round = round(visit, &query).await?;
    match signin::stored(&visit.service, &visit.client).await? {
        Some(session) if round.concerns(&session) && query.raw("request").is_some() => {
            round.end(&visit.service, &visit.client, &session).await?;
            visit.forget_session();
        }
        // A link on another site must not sign anyone out, so this only asks.
        Some(_) if query.raw("stay").is_none() => return ask(visit, &query, None),
        _ => {}
    }
    advance(visit, round).await
}

pub async fn submit(visit: &Visit) -> Result<HttpResponse> {
    let fields = visit.unchecked_form().await?;
    if let Err(problem) = visit.check_csrf(&fields.text("csrf")?) {
        return ask(visit, &fields, Some(&visit.refuse(problem).await));
    }
    // First, so that this browser is signed out even if the database is down.
    visit.forget_session();
    let round = match signin::stored(&visit.service, &visit.client).await? {
        Some(session) => {
            let mut round = new_round(visit, asked(visit, &fields)?).await?;
            round.end(&visit.service, &visit.client, &session).await?;
            round
        }
        None => round(visit, &fields).await?,
    };
    advance(visit, round).await
}

pub async fn single_logout(visit: &Visit, binding: Binding) -> Result<HttpResponse> {
    let message = saml::message(visit, binding).await?;
    match logout::receive(&visit.service, &visit.client, binding, &message).await {
        Ok(Received::Answer(round)) => advance(visit, round).await,
        // By way of a GET, which has this browser's cookie even after a cross-site POST.
        Ok(Received::Request(asked)) => Ok(redirect(&format!(
            "/logout?request={}",
            visit.service.keys.master.seal(PURPOSE, &asked, system::random()?)?
        ))),
        // Whatever was wrong with an app's answer, the other apps must still be told.
        Err(problem) if Parameters::parse(&message).is_ok_and(|sent| sent.raw("SAMLResponse").is_some()) => {
            visit.refuse(problem).await;
            Ok(redirect("/logout"))
        }
        Err(problem) => Err(problem),
    }
}

fn asked(visit: &Visit, parameters: &Parameters) -> Result<Option<Asked>> {
    let asked: Option<Asked> = visit.service.keys.master.open(PURPOSE, &parameters.text("request")?);
    Ok(asked.filter(|asked| system::now() < asked.at + MINUTE * 30))
}

/// When one person signs in over another, the apps of the first are still open in this browser.
pub async fn remember_apps_of(visit: &Visit, replaced: &Session) -> Result<()> {
    let mut round = new_round(visit, None).await?;
    round.gather(&visit.service, replaced).await?;
    visit.set_unfinished_logout(round.is_unfinished().then_some(&round.id));
    Ok(())
}

/// The logout that an app has asked for, or else one that this browser left unfinished.
async fn round(visit: &Visit, parameters: &Parameters) -> Result<Round> {
    match asked(visit, parameters)? {
        None => unfinished(visit).await,
        asked => new_round(visit, asked).await,
    }
}

async fn new_round(visit: &Visit, asked: Option<Asked>) -> Result<Round> {
    let mut round = Round::of(&visit.service, asked).await?;
    round.absorb(&visit.service, unfinished(visit).await?);
    Ok(round)
}

async fn unfinished(visit: &Visit) -> Result<Round> {
    let Some(id) = visit.unfinished_logout() else { return Ok(Round::default()) };
    Ok(Round::load(&visit.service, &id).await?.unwrap_or_default())
}

async fn advance(visit: &Visit, mut round: Round) -> Result<HttpResponse> {
    let progress = round.advance(&visit.service, &visit.client).await?;
    visit.set_unfinished_logout(round.is_unfinished().then_some(&round.id));
    match progress {
        Progress::Visit { app, delivery } => page::deliver(visit, delivery, &app),
        Progress::Done(Some((app, delivery))) if round.left_open.is_empty() => page::deliver(visit, delivery, &app),
        Progress::Done(back_to) => {
            let still_signed_in = signin::stored(&visit.service, &visit.client).await?.is_some();
            html(&SignedOutPage { frame: Frame::anonymous(visit), round: &round, still_signed_in, back_to }, None)
        }
    }
}

fn ask(visit: &Visit, parameters: &Parameters, problem: Option<&Problem>) -> Result<HttpResponse> {
    let (csrf, request) = (visit.csrf_token()?, parameters.text("request")?);
    html(&ConfirmPage { frame: Frame::anonymous(visit), csrf, request, problem }, problem)
}
