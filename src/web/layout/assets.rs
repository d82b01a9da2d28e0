//! The stylesheet, script and pictures. Their addresses change with their content, so browsers may keep them.

use std::sync::LazyLock;

use actix_web::HttpResponse;
use actix_web::body::MessageBody;
use actix_web::http::header;

use crate::app::App;
use crate::base::icon::version_of;
use crate::base::problem::{Code, Result};
use crate::config::School;
use crate::web::http::{SHOWN, Visit};

/// The stylesheet of every page, before the school's colour is added.
pub const STYLESHEET: &str = include_str!("../../../templates/assets/hallpass.css");
const SCRIPT: &str = include_str!("../../../templates/assets/hallpass.js");
/// The logo of a school that has none of its own.
const CREST: &str = include_str!("../../../templates/assets/crest.svg");

/// A short hash of the built-in assets.
static VERSION: LazyLock<String> =
    LazyLock::new(|| version_of([STYLESHEET, SCRIPT, CREST].concat().as_bytes()));
/// The script's address.
pub static SCRIPT_PATH: LazyLock<String> =
    LazyLock::new(|| format!("/assets/hallpass.js?{}", *VERSION));

/// The stylesheet's address, which also changes with the school's colour.
pub fn stylesheet_path(school: &School) -> String {
    format!(
        "/assets/hallpass.css?{}{}",
        *VERSION,
        hex::encode(school.colour)
    )
}

/// The address of the school's logo, or else of the built-in crest.
pub fn logo_path(school: &School) -> String {
    format!(
        "/assets/logo?{}{}",
        school.logo.as_ref().map_or(&*VERSION, |logo| &logo.version),
        hex::encode(school.colour)
    )
}

/// The address of an app's icon, if it has one.
pub fn icon_path(app: &App) -> Option<String> {
    app.icon
        .as_ref()
        .map(|icon| format!("/assets/icons/{}?{}", app.id, icon.version))
}

/// Answers a request for `/assets` followed by the segments in `name`.
pub fn serve(visit: &Visit, name: &[&str]) -> Result<HttpResponse> {
    let school = &visit.service.config.school;
    let brand = format!("#{}", hex::encode(school.colour));
    let on_brand = readable_on(school.colour);
    let missing = || Code::NotFound.because("no such asset");
    Ok(match (name, &school.logo) {
        (["hallpass.css"], _) => asset(
            "text/css; charset=utf-8",
            format!("{STYLESHEET}:root{{--brand:{brand};--on-brand:{on_brand}}}\n"),
        ),
        (["hallpass.js"], _) => asset("text/javascript; charset=utf-8", SCRIPT),
        (["logo"], Some(logo)) => asset(logo.media_type, logo.bytes.clone()),
        (["logo"], None) => asset(
            "image/svg+xml",
            CREST.replace("#1d3f72", &brand).replace("#fff", on_brand),
        ),
        (["icons", app], _) => {
            let icon = visit.service.app(app)?.icon.as_ref().ok_or_else(missing)?;
            asset(icon.media_type, icon.bytes.clone())
        }
        _ => return Err(missing()),
    })
}

/// A response that browsers may keep for a week.
fn asset(media_type: &'static str, content: impl MessageBody + 'static) -> HttpResponse {
    HttpResponse::Ok()
        .content_type(media_type)
        .insert_header((header::CACHE_CONTROL, "public, max-age=604800"))
        // An SVG opened on its own is a document. The sandbox keeps any script in it from running.
        .insert_header((
            header::CONTENT_SECURITY_POLICY,
            "default-src 'none'; style-src 'unsafe-inline'; img-src data:; sandbox",
        ))
        .body(content)
}

/// The relative luminance at which black and white text have the same contrast.
const EVEN_CONTRAST_LUMINANCE: f64 = 0.179;

/// The colour for text on this background: black or white, whichever has the greater WCAG contrast.
/// One of them always reaches 4.5.
fn readable_on(colour: [u8; 3]) -> &'static str {
    if relative_luminance(colour) > EVEN_CONTRAST_LUMINANCE {
        "#000"
    } else {
        "#fff"
    }
}

/// How bright an sRGB colour is, from 0 to 1, by WCAG's formula.
fn relative_luminance(colour: [u8; 3]) -> f64 {
    let linear = |channel: u8| match f64::from(channel) / 255.0 {
        low if low <= 0.04045 => low / 12.92,
        high => ((high + 0.055) / 1.055).powf(2.4),
    };
    let [red, green, blue] = colour.map(linear);
    0.2126 * red + 0.7152 * green + 0.0722 * blue
}

/// An empty stylesheet that only a browser without scripts loads. Chromium keeps a page in memory for Back, with its
/// secrets, unless a cookie has changed since the page arrived. So this changes one.
pub fn spoil_page_cache(visit: &Visit) -> HttpResponse {
    visit.set_random_cookie(SHOWN);
    HttpResponse::Ok()
        .content_type("text/css")
        .insert_header(("cache-control", "no-store"))
        .finish()
}
