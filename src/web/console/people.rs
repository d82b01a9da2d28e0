//! Looking someone up, and helping them.

use actix_web::HttpResponse;
use askama::Template;

use crate::access::Administrator;
use crate::admin::console_apps::Submission;
use crate::admin::explain::{Explanation, explain};
use crate::admin::helpdesk::{self, Action};
use crate::base::problem::{Code, Result};
use crate::signin::{self, Session};
use crate::web::http::{Visit, html};
use crate::web::layout::Frame;

#[derive(Template)]
#[template(path = "console/people.html")]
struct PeoplePage<'a> {
    frame: Frame<'a>,
    csrf: String,
    name: String,
    found: Option<Result<(Explanation, Vec<Session>)>>,
    done: Option<String>,
}

/// `acted` is whom a form was about, and what was done.
pub async fn show(visit: &Visit, acted: Option<(String, String)>) -> Result<HttpResponse> {
    let (name, done) = acted.unzip();
    let name = name
        .map_or_else(|| visit.query()?.text("name"), Ok)?
        .replace(char::is_control, "");
    let found = if name.trim().is_empty() {
        None
    } else {
        Some(look_up(visit, &name).await)
    };
    html(
        &PeoplePage {
            frame: Frame::of(visit)?,
            csrf: visit.csrf_token()?,
            name,
            found,
            done,
        },
        None,
    )
}

pub async fn act(visit: &Visit, admin: &Administrator, form: &Submission) -> Result<HttpResponse> {
    let action = match form.text("action").as_str() {
        "end-sign-ins" => Action::EndSignIns,
        "clear-throttle" => Action::ClearThrottle,
        "reset-factors" => Action::ResetFactors,
        _ => return Err(Code::Malformed.because("no such action")),
    };
    let done = helpdesk::act(&visit.service, admin.event(), &form.text("name"), action).await?;
    show(visit, Some((form.text("name"), done))).await
}

async fn look_up(visit: &Visit, name: &str) -> Result<(Explanation, Vec<Session>)> {
    let explanation = explain(&visit.service, name, None).await?;
    signin::current_sessions(&visit.service, explanation.guid)
        .await
        .map(|sessions| (explanation, sessions))
}
