//! `/admin`. No handler here can be reached except through [`route`], which admits the person and checks the form.

mod app_form;
mod apps;
mod audit;
mod chart;
mod overview;
mod people;

use actix_web::HttpResponse;
use actix_web::http::Method;

use super::pending::Pending;
use super::{Visit, flow};
use crate::access::{Administrator, Purpose};
use crate::address::{Parameters, link_with, percent_encode};
use crate::console::apps::Submission;
use crate::problem::{Code, Result};

/// Two MiB of metadata and an icon, both as base64.
const LARGEST_FORM: usize = 4 << 20;

pub async fn route(visit: &Visit, path: &[&str]) -> Result<HttpResponse> {
    let is_reading = visit.request.method() == Method::GET;
    let purpose = match path {
        _ if !is_reading => Purpose::Change,
        ["new-app" | "people"] | ["apps", _] => Purpose::OpenForm,
        _ => Purpose::Look,
    };
    let admin = match Administrator::admit(&visit.service, visit.session().await?, visit.client.address, purpose)? {
        Ok(admin) => admin,
        Err(_) if is_reading => {
            let page: String = path.iter().map(|segment| format!("/{}", percent_encode(segment))).collect();
            let page = visit
                .query()?
                .decoded()
                .map(|query| if query.is_empty() { page.clone() } else { link_with(&page, &query) })?;
            return flow::proceed(visit, &Pending::Admin(purpose, page)).await;
        }
        Err(step) => {
            let words = "Nothing was saved, because you must confirm it is you first. Go back and reload the page.";
            return Err(Code::NotAdministrator
                .because(format!("a console form, while {step:?} is needed"))
                .shown_as(words));
        }
    };
    if is_reading {
        return match path {
            [] => overview::show(visit).await,
            ["apps"] => apps::list(visit),
            ["new-app"] => app_form::new(visit),
            ["apps", id] => apps::show(visit, id).await,
            ["people"] => people::show(visit, None).await,
            ["audit"] => audit::show(visit).await,
            ["audit.csv"] => audit::export(visit),
            _ => Err(Code::NotFound.because("no such page")),
        };
    }
    let form = submission(visit).await?;
    visit.check_csrf(&form.text("csrf"))?;
    let response = match path {
        ["new-app"] => app_form::submit(visit, &admin, None, &form).await,
        ["apps", id] => app_form::submit(visit, &admin, Some(id), &form).await,
        ["apps", id, "delete"] => apps::delete(visit, &admin, id, &form).await,
        ["people"] => people::act(visit, &admin, &form).await,
        _ => Err(Code::NotFound.because("no such page")),
    };
    visit.live.catch_up().await?;
    response
}

async fn submission(visit: &Visit) -> Result<Submission> {
    let too_large = "The form is larger than the limit of 4 MiB. Metadata may have 2 MiB, and an icon 512 KiB.";
    let media_type = visit.request.headers().get("content-type").and_then(|value| value.to_str().ok());
    let Ok(boundary) = multer::parse_boundary(media_type.unwrap_or_default()) else {
        let fields = Parameters::parse(&visit.text_body(LARGEST_FORM, too_large).await?)?;
        return Ok(Submission(fields.decoded()?.into_iter().map(|(name, value)| (name, value.into_bytes())).collect()));
    };
    let body = visit.body(LARGEST_FORM, too_large).await?;
    let mut parts = multer::Multipart::new(futures_util::stream::iter([Ok::<_, std::io::Error>(body)]), boundary);
    let unreadable = |error: multer::Error| Code::Malformed.because(format!("the form: {error}"));
    let mut form = Submission::default();
    while let Some(part) = parts.next_field().await.map_err(unreadable)? {
        let name = part.name().unwrap_or_default().to_owned();
        if form.0.insert(name, part.bytes().await.map_err(unreadable)?.into()).is_some() {
            return Err(Code::Malformed.saying("A field of the form is repeated."));
        }
    }
    Ok(form)
}
