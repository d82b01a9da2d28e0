//! The page of apps.

use actix_web::HttpResponse;
use askama::Template;

use super::page::{Frame, html, redirect};
use super::{Visit, assets};
use crate::access;
use crate::config::App;
use crate::problem::Result;

#[derive(Template)]
#[template(path = "portal.html")]
struct PortalPage<'a> {
    frame: Frame<'a>,
    headings: Vec<(&'a str, Vec<Tile<'a>>)>,
    password_due_in: Option<String>,
}

pub struct Tile<'a> {
    pub id: &'a str,
    pub name: &'a str,
    pub icon: Option<String>,
    pub letter: String,
    /// One of the stylesheet's six, fixed by the name.
    pub tint: usize,
}

impl<'a> Tile<'a> {
    pub fn of(app: &'a App) -> Self {
        Self {
            id: &app.id,
            name: &app.name,
            icon: assets::icon_path(app),
            letter: app.name.chars().find(|c| c.is_alphanumeric()).into_iter().flat_map(char::to_uppercase).collect(),
            tint: app.name.bytes().map(usize::from).sum::<usize>() % 6,
        }
    }
}

pub async fn show(visit: &Visit) -> Result<HttpResponse> {
    let Some(session) = visit.session().await? else { return Ok(redirect("/login")) };
    let mut headings: Vec<(&str, Vec<Tile<'_>>)> = Vec::new();
    for app in visit.service.apps.iter().filter(|app| access::admit(&visit.service, app, &session.person).is_ok()) {
        match headings.iter_mut().find(|(heading, _)| *heading == app.heading) {
            Some((_, tiles)) => tiles.push(Tile::of(app)),
            None => headings.push((&app.heading, vec![Tile::of(app)])),
        }
    }
    html(
        &PortalPage { frame: Frame::of(visit)?, headings, password_due_in: visit.password_due_in(&session.person) },
        None,
    )
}
