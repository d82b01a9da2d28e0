//! The audit trail, a page at a time or as CSV.

use actix_web::HttpResponse;
use actix_web::http::header;
use actix_web::web::Bytes;
use askama::Template;
use futures_util::TryStreamExt;

use crate::audit::search::{EVENTS, Filter, Row, Search, Trail};
use crate::base::address::link_with;
use crate::base::problem::{Problem, Result};
use crate::system;
use crate::web::http::{Visit, html};
use crate::web::layout::Frame;

const PAGE: u32 = 50;
const NAMES: [&str; 6] = ["person", "app", "event", "code", "since", "until"];

#[derive(Template)]
#[template(path = "console/audit.html")]
struct AuditPage<'a> {
    frame: Frame<'a>,
    search: Search,
    apps: Vec<&'a str>,
    events: &'static [&'static str],
    rows: Vec<Row>,
    newest: Option<String>,
    older: Option<String>,
    export: String,
    problem: Option<&'a Problem>,
}

pub async fn show(visit: &Visit) -> Result<HttpResponse> {
    let (search, typed) = search(visit)?;
    let before_id = visit.query()?.text("before")?.parse().ok();
    let (mut rows, problem) = match search.filter(system::now()) {
        Ok(filter) => (
            Trail::of(&visit.service)
                .find(
                    &Filter {
                        before_id,
                        ..filter
                    },
                    PAGE + 1,
                )
                .await?,
            None,
        ),
        Err(problem) => (Vec::new(), Some(problem)),
    };
    let has_more = rows.len() > PAGE as usize;
    rows.truncate(PAGE as usize);
    let here = link_with("/admin/audit", &typed);
    let page = AuditPage {
        frame: Frame::of(visit)?,
        search,
        apps: visit
            .service
            .apps()
            .iter()
            .map(|app| app.id.as_str())
            .collect(),
        events: &EVENTS,
        older: rows
            .last()
            .filter(|_| has_more)
            .map(|last| link_with(&here, &[("before", last.id.to_string())])),
        newest: before_id.map(|_| here),
        export: link_with("/admin/audit.csv", &typed),
        rows,
        problem: problem.as_ref(),
    };
    html(&page, problem.as_ref())
}

pub fn export(visit: &Visit) -> Result<HttpResponse> {
    let csv = Trail::of(&visit.service).csv(search(visit)?.0.filter(system::now())?, u32::MAX);
    Ok(HttpResponse::Ok()
        .content_type("text/csv; charset=utf-8")
        .insert_header((
            header::CONTENT_DISPOSITION,
            "attachment; filename=\"hallpass-audit.csv\"",
        ))
        .streaming(csv.map_ok(Bytes::from)))
}

/// The search, and the parameters that would repeat it.
fn search(visit: &Visit) -> Result<(Search, Vec<(&'static str, String)>)> {
    let query = visit.query()?;
    let values = NAMES.map(|name| {
        query
            .text(name)
            .unwrap_or_default()
            .replace(char::is_control, "")
    });
    let typed = NAMES
        .into_iter()
        .zip(values.clone())
        .filter(|(_, value)| !value.is_empty())
        .collect();
    let [person, app, event, code, since, until] = values;
    Ok((
        Search {
            person,
            app,
            event,
            code,
            since,
            until,
        },
        typed,
    ))
}
