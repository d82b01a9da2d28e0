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
    /// The outcome of the look-up. None until a name has been typed.
    found: Option<Result<(Explanation, Vec<Session>)>>,
    /// Whether the directory could not find a person whom the store knows. They can still be signed out.
    is_known_only_here: bool,
    /// What has just been done for the person.
    done: Option<String>,
}

/// Shows the search form, and the person that the query names. After an action, `acted` gives the
/// person's name instead, and what was done.
pub async fn show(visit: &Visit, acted: Option<(String, String)>) -> Result<HttpResponse> {
    let (name, done) = match acted {
        Some((name, done)) => (name, Some(done)),
        None => (visit.query()?.text("name")?, None),
    };
    let name = name.replace(char::is_control, "");
    let found = if name.trim().is_empty() {
        None
    } else {
        Some(look_up(visit, &name).await)
    };
    let is_known_only_here = matches!(found, Some(Err(_)))
        && helpdesk::known_to_the_store(&visit.service, &name)
            .await
            .is_ok_and(|people| !people.is_empty());
    let page = PeoplePage {
        is_known_only_here,
        frame: Frame::of(visit)?,
        csrf: visit.csrf_token()?,
        name,
        found,
        done,
    };
    html(&page, None)
}

/// Takes the help desk action that the form names, then shows the person again.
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

/// What each app would decide about the person, and their current sign-ins.
async fn look_up(visit: &Visit, name: &str) -> Result<(Explanation, Vec<Session>)> {
    let explanation = explain(&visit.service, name, None).await?;
    let sessions = signin::current_sessions(&visit.service, explanation.guid).await?;
    Ok((explanation, sessions))
}
