//! The page that each of the demo's stand-in apps shows.

use actix_web::HttpResponse;
use askama::Template;

use crate::web;

/// Headed lists of what a stand-in has verified.
pub(super) type Arrival = Vec<(&'static str, Vec<(String, String)>)>;

#[derive(Template)]
#[template(path = "demo/stand_in.html")]
struct StandInPage<'a> {
    name: &'a str,
    portal: &'a str,
    arrival: Option<Result<Arrival, String>>,
}

/// `localhost` and `127.0.0.1` are different sites to a browser, as the school and a vendor are.
#[derive(Clone)]
pub struct Sites {
    pub hallpass: String,
    pub stand_ins: String,
}

/// Shows what arrived, or why it was refused, or else the front page.
pub(super) fn show(
    name: &str,
    sites: &Sites,
    arrival: Option<Result<Arrival, String>>,
) -> HttpResponse {
    let refusal = arrival
        .as_ref()
        .and_then(|arrival| arrival.as_ref().err())
        .map(|why| crate::base::problem::Code::Malformed.because(why));
    let page = web::html(
        &StandInPage {
            name,
            portal: &sites.hallpass,
            arrival,
        },
        refusal.as_ref(),
    );
    let mut response =
        page.unwrap_or_else(|problem| HttpResponse::InternalServerError().body(problem.cause));
    web::protect(&mut response, false);
    response
}
