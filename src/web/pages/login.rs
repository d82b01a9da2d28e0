//! `/login`: the sign-in form.

use actix_web::HttpResponse;
use askama::Template;

use super::fields::{credentials, typed_name};
use crate::base::address::Parameters;
use crate::base::problem::{Problem, Result};
use crate::signin::change_password::Progress;
use crate::signin::second_factor::{self, Challenge};
use crate::signin::{self, PasswordOutcome, Step};
use crate::web::http::{Visit, html};
use crate::web::layout::Frame;
use crate::web::next::Next;
use crate::web::pending::Pending;

#[derive(Template)]
#[template(path = "login.html")]
struct LoginPage<'a> {
    frame: Frame<'a>,
    app: Option<String>,
    request: String,
    csrf: String,
    username: &'a str,
    passkey: Option<Challenge>,
    passkey_will_do: bool,
    unfinished_logout: bool,
    problem: Option<&'a Problem>,
}

/// Carries on to where the person was going. The form is shown only if they must sign in for that.
pub fn show(visit: &Visit) -> Result<Next> {
    Ok(Next::Proceed(Pending::read(visit, &visit.query()?)?))
}

/// Takes a password, or a passkey's answer.
pub async fn submit(visit: &Visit) -> Result<Next> {
    let fields = visit.unchecked_form().await?;
    let pending = Pending::read(visit, &fields)?;
    match sign_in(visit, &fields, pending.clone()).await {
        Ok(next) => Ok(next),
        Err(problem) => Ok(Next::SignInAgain {
            pending,
            username: typed_name(&fields),
            problem: visit.refuse(problem).await,
        }),
    }
}

/// The form for this step, with a name filled in.
pub fn form(
    visit: &Visit,
    pending: &Pending,
    username: &str,
    step: Step,
    problem: Option<&Problem>,
) -> Result<HttpResponse> {
    let passkey_will_do = step != Step::PasswordOnly;
    let page = LoginPage {
        frame: Frame::anonymous(visit),
        app: pending.app_name(visit),
        request: pending.seal(visit)?,
        csrf: visit.csrf_token()?,
        username,
        passkey: second_factor::challenge_for_anyone(&visit.service, &visit.client)?
            .filter(|_| passkey_will_do),
        passkey_will_do,
        unfinished_logout: visit.client.logout_token.is_some(),
        problem,
    };
    html(&page, problem)
}

async fn sign_in(visit: &Visit, fields: &Parameters, pending: Pending) -> Result<Next> {
    let (service, client) = (&visit.service, &visit.client);
    let passkey_answer = fields.text("credential")?;
    if !passkey_answer.is_empty() {
        visit.check_csrf(&fields.text("csrf")?)?;
        let tokens = second_factor::with_passkey_alone(
            service,
            client,
            &fields.text("challenge")?,
            &passkey_answer,
        )
        .await?;
        visit.keep(tokens).await?;
        return Ok(Next::Resume(pending));
    }

    let credentials = credentials(fields)?;
    visit.check_csrf(&fields.text("csrf")?)?;
    match signin::with_password(service, &visit.state.password_queue, client, &credentials).await? {
        PasswordOutcome::SignedIn(tokens, person) => {
            visit.keep(*tokens).await?;
            let is_due = service.config.password.change && visit.password_due_in(&person).is_some();
            Ok(if is_due {
                Next::Visit("/password/soon", pending)
            } else {
                Next::Resume(pending)
            })
        }
        PasswordOutcome::NewPasswordFirst(person, problem) => {
            let progress = Progress::of(service, &person, None).await?;
            Ok(Next::NewPassword {
                pending,
                username: typed_name(fields),
                progress,
                problem,
            })
        }
    }
}
