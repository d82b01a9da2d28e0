//! `/saml`: the details for vendors, and the address that takes their sign-in requests.

use actix_web::HttpResponse;
use askama::Template;

use crate::access::Launch;
use crate::admin::vendor_details::VendorDetails;
use crate::base::problem::Result;
use crate::saml::binding::Binding;
use crate::web::http::Visit;
use crate::web::layout::Frame;
use crate::web::next::Next;
use crate::web::pending::Pending;

#[derive(Template)]
#[template(path = "vendor.html")]
struct VendorPage<'a> {
    frame: Frame<'a>,
    details: VendorDetails,
    query: String,
}

/// `/saml/sso`: takes an AuthnRequest.
pub async fn single_sign_on(visit: &Visit, binding: Binding) -> Result<Next> {
    let message = visit.saml_message(binding).await?;
    let launch =
        Launch::from_authn_request(&visit.service, visit.event(), binding, &message).await?;
    let pending = Pending::App(Box::new(launch));
    Ok(match binding {
        Binding::Redirect => Next::Proceed(pending),
        // A cross-site POST arrives without the Lax cookie. The GET after it has it.
        Binding::Post => Next::Resume(pending),
    })
}

/// `/saml/metadata`.
pub fn metadata(visit: &Visit) -> Result<Next> {
    let xml = details(visit)?.xml;
    Ok(Next::Show(
        HttpResponse::Ok()
            .content_type("application/samlmetadata+xml")
            .body(xml),
    ))
}

/// `/saml/certificate`.
pub fn certificate(visit: &Visit) -> Result<Next> {
    let pem = details(visit)?.certificate;
    Ok(Next::Show(
        HttpResponse::Ok()
            .content_type("application/x-pem-file")
            .body(pem),
    ))
}

/// `/saml`: all that a vendor's form asks for.
pub fn vendor_page(visit: &Visit) -> Result<Next> {
    let query = VendorDetails::query(named_app(visit)?);
    Next::page(
        &VendorPage {
            frame: Frame::anonymous(visit),
            details: details(visit)?,
            query,
        },
        None,
    )
}

fn details(visit: &Visit) -> Result<VendorDetails> {
    VendorDetails::new(&visit.service, named_app(visit)?)
}

/// The app in `?app=`, whose key is to come first.
fn named_app(visit: &Visit) -> Result<Option<&str>> {
    let Some(id) = visit.query()?.get("app")? else {
        return Ok(None);
    };
    Ok(Some(&visit.service.app(&id)?.id))
}
