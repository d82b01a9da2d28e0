//! The form for a new password, and the reminder before it is due.

use actix_web::HttpResponse;
use askama::Template;

use super::account::Done;
use super::factor::{self, Prompt};
use super::page::{Frame, html};
use super::pending::Pending;
use super::{Visit, flow, login};
use crate::problem::{Code, Problem, Result};
use crate::signin::Credentials;
use crate::signin::change_password::{self, Change, Progress};

#[derive(Template)]
#[template(path = "password.html")]
struct PasswordPage<'a> {
    frame: Frame<'a>,
    request: String,
    csrf: String,
    username: &'a str,
    prompt: Option<Prompt>,
    factor_ticket: &'a str,
    problem: Option<&'a Problem>,
}

#[derive(Template)]
#[template(path = "password_soon.html")]
struct ReminderPage<'a> {
    frame: Frame<'a>,
    left: String,
    change: String,
    later: String,
}

pub async fn show(visit: &Visit) -> Result<HttpResponse> {
    if !visit.service.config.password.change {
        return Err(Code::NotFound.because("password.change is off"));
    }
    let pending = Pending::read(visit, &visit.query()?)?;
    match visit.session().await? {
        Some(session) => {
            let progress = Progress::of(&visit.service, &session.person, Some(session)).await?;
            form(visit, &pending, &session.person.username, &progress, None)
        }
        None => form(visit, &pending, "", &Progress::default(), None),
    }
}

pub async fn submit(visit: &Visit) -> Result<HttpResponse> {
    let fields = visit.unchecked_form().await?;
    let (pending, username) = (Pending::read(visit, &fields)?, login::typed_name(&fields));
    let session = visit.session().await?;
    let mut progress = match session {
        Some(session) => Progress::of(&visit.service, &session.person, Some(session)).await?,
        None => Progress::default(),
    };
    let changed = async {
        visit.check_csrf(&fields.text("csrf")?)?;
        let change = Change {
            credentials: Credentials::new(&fields.text("username")?, fields.text("password")?.into())?,
            new: fields.text("new_password")?.into(),
            repeated: fields.text("confirm_password")?.into(),
            answer: factor::answer(&fields)?,
            factor_ticket: fields.text("factor_ticket")?,
        };
        visit.keep(change_password::change(&visit.service, &visit.client, session, change, &mut progress).await?).await
    };
    match changed.await {
        Ok(()) if matches!(pending, Pending::Portal) => flow::resume(visit, &Pending::Account(Done::Password)),
        Ok(()) => flow::resume(visit, &pending),
        Err(problem) if problem.code == Code::SignInEnded => {
            login::form(visit, &pending, &username, Some(&visit.refuse(problem).await))
        }
        Err(problem) => form(visit, &pending, &username, &progress, Some(&visit.refuse(problem).await)),
    }
}

pub async fn remind(visit: &Visit) -> Result<HttpResponse> {
    let pending = Pending::read(visit, &visit.query()?)?;
    let Some(left) = visit.session().await?.and_then(|session| visit.password_due_in(&session.person)) else {
        return flow::resume(visit, &pending);
    };
    let (change, later) = (pending.at(visit, "/password")?, pending.at(visit, "/login")?);
    html(&ReminderPage { frame: Frame::anonymous(visit), left, change, later }, None)
}

pub fn form(
    visit: &Visit,
    pending: &Pending,
    username: &str,
    progress: &Progress,
    problem: Option<&Problem>,
) -> Result<HttpResponse> {
    let page = PasswordPage {
        frame: Frame::anonymous(visit),
        request: pending.seal(visit)?,
        csrf: visit.csrf_token()?,
        username,
        prompt: progress.factors.as_ref().map(|factors| Prompt::new(visit, factors)).transpose()?,
        factor_ticket: &progress.factor_ticket,
        problem,
    };
    html(&page, problem)
}
