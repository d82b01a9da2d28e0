//! The list of apps.

use std::collections::BTreeMap;

use actix_web::HttpResponse;
use askama::Template;

use crate::base::problem::Result;
use crate::base::time::Time;
use crate::system;
use crate::web::http::{Visit, html};
use crate::web::layout::{Frame, Tile};

#[derive(Template)]
#[template(path = "console/apps.html")]
struct ListPage<'a> {
    frame: Frame<'a>,
    tiles: Vec<Tile<'a>>,
    /// Why each stored app that cannot be used is broken, by its ID.
    broken: &'a BTreeMap<String, String>,
    now: Time,
}

pub fn show(visit: &Visit) -> Result<HttpResponse> {
    let apps = visit.service.apps();
    let page = ListPage {
        frame: Frame::of(visit)?,
        tiles: apps.iter().map(|app| Tile::of(app, apps)).collect(),
        broken: visit.service.broken_apps(),
        now: system::now(),
    };
    html(&page, None)
}
