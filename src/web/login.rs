//! The sign-in form.

use actix_web::HttpResponse;
use askama::Template;

use super::page::{Frame, html, redirect};
use super::pending::Pending;
use super::{Visit, flow};
use crate::address::Parameters;
use crate::problem::{Problem, Result};
use crate::signin::{self, Credentials};

#[derive(Template)]
#[template(path = "login.html")]
struct LoginPage<'a> {
    frame: Frame<'a>,
    app: Option<String>,
    request: String,
    csrf: String,
    username: &'a str,
    unfinished_logout: bool,
    problem: Option<&'a Problem>,
}

pub async fn show(visit: &Visit) -> Result<HttpResponse> {
    flow::proceed(visit, &Pending::read(visit, &visit.query()?)?).await
}

pub async fn submit(visit: &Visit) -> Result<HttpResponse> {
    let fields = visit.unchecked_form().await?;
    let pending = Pending::read(visit, &fields)?;
    match sign_in(visit, &fields).await {
        // A redirect, so that Back or Reload never sends the password again.
        Ok(()) => Ok(redirect(&pending.at(visit, "/login")?)),
        Err(problem) => {
            let problem = visit.event().refuse(&visit.service.store, problem).await;
            let typed = fields.text("username").unwrap_or_default().replace(char::is_control, "");
            form(visit, &pending, &format!("{typed:.256}"), Some(&problem))
        }
    }
}

pub fn form(visit: &Visit, pending: &Pending, username: &str, problem: Option<&Problem>) -> Result<HttpResponse> {
    let page = LoginPage {
        frame: Frame::anonymous(visit),
        app: pending.app_name(visit),
        request: pending.seal(visit)?,
        csrf: visit.csrf_token()?,
        username,
        unfinished_logout: visit.unfinished_logout().is_some(),
        problem,
    };
    html(&page, problem)
}

async fn sign_in(visit: &Visit, fields: &Parameters) -> Result<()> {
    let credentials = Credentials::new(&fields.text("username")?, fields.text("password")?.into())?;
    visit.check_csrf(&fields.text("csrf")?)?;
    visit.keep(signin::with_password(&visit.service, &visit.client, &credentials).await?).await
}
