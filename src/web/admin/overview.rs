//! The console's first page.

use actix_web::HttpResponse;
use askama::Template;

use super::chart::Chart;
use crate::checkup::{self, Finding, Level};
use crate::problem::Result;
use crate::system;
use crate::time::DAY;
use crate::web::Visit;
use crate::web::page::{Frame, html};

#[derive(Template)]
#[template(path = "admin/overview.html")]
struct OverviewPage<'a> {
    frame: Frame<'a>,
    faults: Vec<Finding>,
    passed: Vec<Finding>,
    controllers: Vec<(String, Option<String>)>,
    /// The date, what is due, and whether that is soon.
    renewals: Vec<(String, String, bool)>,
    chart: Chart,
}

pub async fn show(visit: &Visit) -> Result<HttpResponse> {
    let service = &visit.service;
    let (passed, mut faults): (Vec<_>, Vec<_>) =
        checkup::of_service(service).await?.0.into_iter().partition(|one| one.level == Level::Ok);
    faults.sort_by_key(|finding| std::cmp::Reverse(finding.level));
    let soon = system::now() + DAY * 30;
    let renewals =
        checkup::renewals::of(service).into_iter().take(8).map(|(at, what)| (at.date(), what, at < soon)).collect();
    let chart = Chart::of(service).await?;
    html(
        &OverviewPage {
            frame: Frame::of(visit)?,
            faults,
            passed,
            controllers: service.directory.health(),
            renewals,
            chart,
        },
        None,
    )
}
