//! Signing out.

use actix_web::HttpResponse;
use askama::Template;

use super::Visit;
use super::page::{Frame, html};
use crate::problem::{Problem, Result};
use crate::signin;

#[derive(Template)]
#[template(path = "logout.html")]
struct ConfirmPage<'a> {
    frame: Frame<'a>,
    csrf: String,
    problem: Option<&'a Problem>,
}

#[derive(Template)]
#[template(path = "signed_out.html")]
struct SignedOutPage<'a> {
    frame: Frame<'a>,
}

/// A link on another site must not sign anyone out, so this only asks.
pub async fn confirm(visit: &Visit) -> Result<HttpResponse> {
    match visit.client.session_token {
        Some(_) => ask(visit, None),
        None => html(&SignedOutPage { frame: Frame::anonymous(visit) }, None),
    }
}

pub async fn submit(visit: &Visit) -> Result<HttpResponse> {
    if let Err(problem) = visit.check_csrf(&visit.unchecked_form().await?.text("csrf")?) {
        return ask(visit, Some(&visit.event().refuse(&visit.service.store, problem).await));
    }
    visit.forget_session();
    signin::end(&visit.service, &visit.client).await?;
    html(&SignedOutPage { frame: Frame::anonymous(visit) }, None)
}

fn ask(visit: &Visit, problem: Option<&Problem>) -> Result<HttpResponse> {
    html(&ConfirmPage { frame: Frame::anonymous(visit), csrf: visit.csrf_token()?, problem }, problem)
}
