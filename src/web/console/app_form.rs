//! The form that adds or changes an app.

use actix_web::HttpResponse;
use askama::Template;

use crate::access::Administrator;
use crate::admin::console_apps::{Draft, Submission};
use crate::app::App;
use crate::base::problem::{Code, Problem, Result};
use crate::base::settings::{Fault, Field, Input};
use crate::system;
use crate::web::http::{Visit, html, redirect};
use crate::web::layout::Frame;

#[derive(Template)]
#[template(path = "console/app_form.html")]
struct FormPage<'a> {
    frame: Frame<'a>,
    csrf: String,
    draft: &'a Draft,
    /// What the metadata says.
    preview: Vec<(&'static str, String)>,
    user_types: Vec<&'static str>,
    own_addresses: String,
    problem: Option<&'a Problem>,
}

#[derive(Template)]
#[template(path = "console/new_secret.html")]
struct SecretPage<'a> {
    frame: Frame<'a>,
    app: &'a App,
    secret: &'a str,
}

impl FormPage<'_> {
    fn value(&self, field: &Field) -> &str {
        self.draft.values.get(field.key).map_or("", String::as_str)
    }

    fn describe(&self, fault: &Fault) -> String {
        let key = fault.place.split('.').next().unwrap_or_default();
        let other = [
            ("id", "Short name"),
            ("secret", "Secret"),
            ("icon", "Icon"),
            ("user_types", "User types"),
            ("metadata", "Metadata"),
            ("", "This app"),
        ];
        let labels = self
            .draft
            .fields
            .iter()
            .map(|field| (field.key, field.label))
            .chain(other);
        let label = labels
            .into_iter()
            .find(|(own, _)| *own == key)
            .map_or(key, |(_, label)| label);
        match fault
            .message
            .strip_prefix(&format!("{key}: "))
            .unwrap_or(&fault.message)
        {
            missing if key == "metadata" && missing.starts_with("is missing") => {
                "Metadata: upload or paste it".into()
            }
            message => format!("{label}: {message}"),
        }
    }
}

pub fn new(visit: &Visit) -> Result<HttpResponse> {
    form(
        visit,
        &Draft::blank(&visit.query()?.text("kind")?)?,
        None,
        None,
    )
}

pub async fn submit(
    visit: &Visit,
    admin: &Administrator,
    id: Option<&str>,
    submission: &Submission,
) -> Result<HttpResponse> {
    let service = &visit.service;
    let mut draft = match id {
        Some(id) => Draft::load(service, id).await?,
        None => Draft::blank(&submission.text("kind"))?,
    };
    draft.apply(submission)?;
    let Some(app) = draft.validate(service) else {
        return form(
            visit,
            &draft,
            None,
            Some(&Code::Malformed.saying("Nothing has been saved yet.")),
        );
    };
    if draft.has_new_metadata {
        return form(visit, &draft, Some(&app), None);
    }
    draft.save(service, admin.event(), &app).await?;
    match &draft.generated_secret {
        Some(secret) => html(
            &SecretPage {
                frame: Frame::of(visit)?,
                app: &app,
                secret,
            },
            None,
        ),
        None => Ok(redirect(&format!("/admin/apps?saved={}", app.id))),
    }
}

pub fn form(
    visit: &Visit,
    draft: &Draft,
    valid: Option<&App>,
    problem: Option<&Problem>,
) -> Result<HttpResponse> {
    let page = FormPage {
        frame: Frame::of(visit)?,
        csrf: visit.csrf_token()?,
        draft,
        preview: valid
            .filter(|app| app.saml().is_some())
            .map(App::facts)
            .unwrap_or_default(),
        user_types: draft.user_types(&visit.service),
        own_addresses: system::own_addresses()
            .iter()
            .map(ToString::to_string)
            .collect::<Vec<_>>()
            .join(", "),
        problem,
    };
    html(&page, problem)
}
