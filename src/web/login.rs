//! The sign-in form.

use actix_web::HttpResponse;
use askama::Template;

use super::page::{Frame, html, redirect};
use super::pending::Pending;
use super::{Visit, flow, password};
use crate::address::Parameters;
use crate::problem::{Problem, Result};
use crate::signin::change_password::Progress;
use crate::signin::second_factor::{self, Challenge};
use crate::signin::{self, Credentials, Entry};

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

pub async fn show(visit: &Visit) -> Result<HttpResponse> {
    flow::proceed(visit, &Pending::read(visit, &visit.query()?)?).await
}

pub async fn submit(visit: &Visit) -> Result<HttpResponse> {
    let fields = visit.unchecked_form().await?;
    let pending = Pending::read(visit, &fields)?;
    match sign_in(visit, &fields, &pending).await {
        Err(problem) => form(visit, &pending, &typed_name(&fields), Some(&visit.refuse(problem).await)),
        response => response,
    }
}

pub fn form(visit: &Visit, pending: &Pending, username: &str, problem: Option<&Problem>) -> Result<HttpResponse> {
    page(visit, pending, username, true, problem)
}

pub fn page(
    visit: &Visit,
    pending: &Pending,
    username: &str,
    passkey_will_do: bool,
    problem: Option<&Problem>,
) -> Result<HttpResponse> {
    let page = LoginPage {
        frame: Frame::anonymous(visit),
        app: pending.app_name(visit),
        request: pending.seal(visit)?,
        csrf: visit.csrf_token()?,
        username,
        passkey: second_factor::challenge_for_anyone(&visit.service, &visit.client)?.filter(|_| passkey_will_do),
        passkey_will_do,
        unfinished_logout: visit.unfinished_logout().is_some(),
        problem,
    };
    html(&page, problem)
}

/// Fit to be shown in the form again.
pub fn typed_name(fields: &Parameters) -> String {
    format!("{:.256}", fields.text("username").unwrap_or_default().replace(char::is_control, ""))
}

async fn sign_in(visit: &Visit, fields: &Parameters, pending: &Pending) -> Result<HttpResponse> {
    let (service, client, credential) = (&visit.service, &visit.client, fields.text("credential")?);
    if !credential.is_empty() {
        visit.check_csrf(&fields.text("csrf")?)?;
        visit
            .keep(second_factor::with_passkey_alone(service, client, &fields.text("challenge")?, &credential).await?)
            .await?;
        return flow::resume(visit, pending);
    }
    let credentials = Credentials::new(&fields.text("username")?, fields.text("password")?.into())?;
    visit.check_csrf(&fields.text("csrf")?)?;
    match signin::with_password(service, client, &credentials).await? {
        Entry::SignedIn(tokens, person) => {
            visit.keep(*tokens).await?;
            let is_due = service.config.password.change && visit.password_due_in(&person).is_some();
            if is_due { Ok(redirect(&pending.at(visit, "/password/soon")?)) } else { flow::resume(visit, pending) }
        }
        Entry::NewPasswordFirst(person, problem) => password::form(
            visit,
            pending,
            &typed_name(fields),
            &Progress::of(service, &person, None).await?,
            Some(&problem),
        ),
    }
}
