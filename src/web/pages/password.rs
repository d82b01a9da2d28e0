//! `/password`: the form for a new password, and the reminder before one is due.

use actix_web::HttpResponse;
use askama::Template;

use super::fields::{credentials, factor_answer, typed_name};
use crate::base::problem::{Code, Problem, Result};
use crate::signin::SignedIn;
use crate::signin::change_password::{self, Change, Progress};
use crate::signin::second_factor::Prompt;
use crate::web::http::{Visit, html};
use crate::web::layout::Frame;
use crate::web::next::Next;
use crate::web::pending::{Done, Pending};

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

/// Shows the form to anyone. For someone who is signed in, it has their name and asks for their factor.
pub async fn show(visit: &Visit) -> Result<Next> {
    if !visit.service.config.password.change {
        return Err(Code::NotFound.because("password.change is off"));
    }
    let pending = Pending::read(visit, &visit.query()?)?;
    let session = visit.session().await?;
    let username = session.map_or("", |session| &session.person.username);
    form(
        visit,
        &pending,
        username,
        &progress_of(visit, session).await?,
        None,
    )
    .map(Next::Show)
}

/// Takes the old password and the new.
pub async fn submit(visit: &Visit) -> Result<Next> {
    let fields = visit.unchecked_form().await?;
    let (pending, username) = (Pending::read(visit, &fields)?, typed_name(&fields));
    let session = visit.session().await?;
    let mut progress = progress_of(visit, session).await?;
    let changed = async {
        visit.check_csrf(&fields.text("csrf")?)?;
        let change = Change {
            credentials: credentials(&fields)?,
            new: fields.text("new_password")?.into(),
            repeated: fields.text("confirm_password")?.into(),
            answer: factor_answer(&fields)?,
            factor_ticket: fields.text("factor_ticket")?,
        };
        let queue = &visit.state.password_queue;
        let tokens = change_password::change(
            &visit.service,
            queue,
            &visit.client,
            session,
            change,
            &mut progress,
        )
        .await?;
        visit.keep(tokens).await
    };
    let problem = match changed.await {
        Ok(()) if matches!(pending, Pending::Portal) => {
            return Ok(Next::Resume(Pending::Account(Done::Password)));
        }
        Ok(()) => return Ok(Next::Resume(pending)),
        Err(problem) => visit.refuse(problem).await,
    };
    Ok(match problem.code {
        Code::SignInEnded => Next::SignInAgain {
            pending,
            username,
            problem,
        },
        _ => Next::NewPassword {
            pending,
            username,
            progress,
            problem,
        },
    })
}

/// `/password/soon`: offers the change to someone whose password is about to expire.
pub async fn remind(visit: &Visit) -> Result<Next> {
    let pending = Pending::read(visit, &visit.query()?)?;
    let Some(left) = visit
        .session()
        .await?
        .and_then(|session| visit.password_due_in(&session.person))
    else {
        return Ok(Next::Resume(pending));
    };
    let (change, later) = (
        pending.url(visit, "/password")?,
        pending.url(visit, "/login")?,
    );
    Next::page(
        &ReminderPage {
            frame: Frame::anonymous(visit),
            left,
            change,
            later,
        },
        None,
    )
}

/// The form, with a name filled in.
pub fn form(
    visit: &Visit,
    pending: &Pending,
    username: &str,
    progress: &Progress,
    problem: Option<&Problem>,
) -> Result<HttpResponse> {
    let prompt = |factors| Prompt::new(&visit.service, &visit.client, factors);
    let page = PasswordPage {
        frame: Frame::anonymous(visit),
        request: pending.seal(visit)?,
        csrf: visit.csrf_token()?,
        username,
        prompt: progress.factors.as_ref().map(prompt).transpose()?,
        factor_ticket: &progress.factor_ticket,
        problem,
    };
    html(&page, problem)
}

async fn progress_of(visit: &Visit, session: Option<&SignedIn>) -> Result<Progress> {
    match session {
        Some(session) => Progress::of(&visit.service, &session.person, Some(session)).await,
        None => Ok(Progress::default()),
    }
}
