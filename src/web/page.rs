//! What every page shares.

use actix_web::HttpResponse;
use actix_web::http::{StatusCode, header};
use askama::Template;

use super::{Visit, assets};
use crate::access::Administrator;
use crate::delivery::Delivery;
use crate::problem::{Code, Problem, Result};

pub struct Frame<'a> {
    pub school: &'a str,
    pub help: &'a str,
    pub logo: String,
    pub stylesheet: String,
    pub script: &'static str,
    pub user: Option<User>,
}

pub struct User {
    pub name: String,
    pub csrf: String,
    pub is_administrator: bool,
}

impl<'a> Frame<'a> {
    pub(super) fn anonymous(visit: &'a Visit) -> Self {
        let school = &visit.service.config.school;
        Self {
            school: &school.name,
            help: &school.help,
            logo: assets::logo_path(school),
            stylesheet: assets::stylesheet_path(school),
            script: &assets::SCRIPT_PATH,
            user: None,
        }
    }

    pub(super) fn of(visit: &'a Visit) -> Result<Self> {
        let user = match visit.known_session() {
            Some(session) => Some(User {
                name: session.person.display_name(),
                csrf: visit.csrf_token()?,
                is_administrator: Administrator::is_one(&visit.service, &session.person),
            }),
            None => None,
        };
        Ok(Self { user, ..Self::anonymous(visit) })
    }
}

#[derive(Template)]
#[template(path = "problem.html")]
struct ProblemPage<'a> {
    frame: Frame<'a>,
    problem: &'a Problem,
}

#[derive(Template)]
#[template(path = "deliver.html")]
struct DeliverPage<'a> {
    frame: Frame<'a>,
    app: &'a str,
    url: String,
    fields: Vec<(&'static str, String)>,
}

/// The status is that of the problem which the page shows, if any.
pub fn html(page: &impl Template, problem: Option<&Problem>) -> Result<HttpResponse> {
    let status = problem.and_then(|problem| StatusCode::from_u16(problem.code.http_status()).ok());
    let body = page.render().map_err(|error| Code::Internal.because(format!("a page: {error}")))?;
    let mut response = HttpResponse::build(status.unwrap_or(StatusCode::OK));
    if matches!(status, Some(StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE)) {
        response.insert_header((header::RETRY_AFTER, "60"));
    }
    Ok(response.content_type("text/html; charset=utf-8").body(body))
}

pub fn redirect(to: &str) -> HttpResponse {
    HttpResponse::SeeOther().insert_header((header::LOCATION, to)).finish()
}

pub(super) fn deliver(visit: &Visit, delivery: Delivery, app: &str) -> Result<HttpResponse> {
    match delivery {
        Delivery::Redirect(url) => Ok(redirect(&url)),
        Delivery::Post { url, fields } => html(&DeliverPage { frame: Frame::anonymous(visit), app, url, fields }, None),
    }
}

pub(super) async fn problem(visit: &Visit, problem: Problem) -> HttpResponse {
    let problem = visit.refuse(problem).await;
    let page = Frame::of(visit).and_then(|frame| html(&ProblemPage { frame, problem: &problem }, Some(&problem)));
    page.unwrap_or_else(|_| HttpResponse::InternalServerError().body(problem.label()))
}
