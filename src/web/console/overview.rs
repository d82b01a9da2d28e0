//! The console's first page.

use actix_web::HttpResponse;
use askama::Template;

use crate::admin::activity::Chart;
use crate::admin::check::{self, Finding, Level};
use crate::admin::health;
use crate::base::problem::Result;
use crate::base::time::DAY;
use crate::system;
use crate::web::http::{Visit, html};
use crate::web::layout::Frame;

#[derive(Template)]
#[template(path = "console/overview.html")]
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
    let (passed, mut faults): (Vec<_>, Vec<_>) = check::of_service(service)
        .await?
        .0
        .into_iter()
        .partition(|one| one.level == Level::Ok);
    faults.sort_by_key(|finding| std::cmp::Reverse(finding.level));
    let soon = system::now() + DAY * 30;
    let renewals = check::renewals::of(service)
        .into_iter()
        .take(8)
        .map(|(at, what)| (at.date(), what, at < soon))
        .collect();
    let chart = Chart::of(service, system::now()).await?;
    html(
        &OverviewPage {
            frame: Frame::of(visit)?,
            faults,
            passed,
            controllers: health::controllers(service),
            renewals,
            chart,
        },
        None,
    )
}
