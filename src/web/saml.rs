//! The SAML endpoints.

use actix_web::HttpResponse;
use askama::Template;

use super::page::{Frame, html, redirect};
use super::pending::Pending;
use super::{Visit, flow};
use crate::access::Launch;
use crate::keys::VendorDetails;
use crate::problem::Result;
use crate::saml::binding::{Binding, MAX_MESSAGE};

#[derive(Template)]
#[template(path = "vendor.html")]
struct VendorPage<'a> {
    frame: Frame<'a>,
    details: VendorDetails,
    query: String,
}

pub fn metadata(visit: &Visit) -> Result<HttpResponse> {
    Ok(HttpResponse::Ok().content_type("application/samlmetadata+xml").body(details(visit)?.xml))
}

pub fn certificate(visit: &Visit) -> Result<HttpResponse> {
    Ok(HttpResponse::Ok().content_type("application/x-pem-file").body(details(visit)?.certificate))
}

pub fn vendor_page(visit: &Visit) -> Result<HttpResponse> {
    let query = VendorDetails::query(app(visit)?);
    html(&VendorPage { frame: Frame::anonymous(visit), details: details(visit)?, query }, None)
}

fn details(visit: &Visit) -> Result<VendorDetails> {
    VendorDetails::new(&visit.service.config.server, &visit.service.keys, app(visit)?)
}

fn app(visit: &Visit) -> Result<Option<&str>> {
    visit.query()?.get("app")?.map(|id| Ok(visit.service.app(&id)?.id.as_str())).transpose()
}

pub async fn single_sign_on(visit: &Visit, binding: Binding) -> Result<HttpResponse> {
    let launch = Launch::requested(&visit.service, visit.event(), binding, &message(visit, binding).await?).await?;
    let pending = Pending::App(Box::new(launch));
    match binding {
        Binding::Redirect => flow::proceed(visit, &pending).await,
        // A cross-site POST arrives without the Lax cookie. The GET after it has it.
        Binding::Post => Ok(redirect(&pending.at(visit, "/login")?)),
    }
}

pub async fn message(visit: &Visit, binding: Binding) -> Result<String> {
    match binding {
        Binding::Redirect => Ok(visit.request.query_string().to_owned()),
        // Room for base64, and for percent-encoding on top of it.
        Binding::Post => {
            visit.text_body(MAX_MESSAGE * 2, "The SAML message is larger than the limit of 256 KiB.").await
        }
    }
}
