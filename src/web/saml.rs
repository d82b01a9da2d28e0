//! The SAML endpoints.

use actix_web::HttpResponse;

use super::page::redirect;
use super::pending::Pending;
use super::{Visit, flow};
use crate::access::Launch;
use crate::problem::Result;
use crate::saml::binding::{Binding, MAX_MESSAGE};

pub fn metadata(visit: &Visit) -> Result<HttpResponse> {
    let xml = visit.service.config.server.idp.metadata(&visit.service.keys.published())?;
    Ok(HttpResponse::Ok().content_type("application/samlmetadata+xml").body(xml))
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

async fn message(visit: &Visit, binding: Binding) -> Result<String> {
    match binding {
        Binding::Redirect => Ok(visit.request.query_string().to_owned()),
        // Room for base64, and for percent-encoding on top of it.
        Binding::Post => {
            visit.text_body(MAX_MESSAGE * 2, "The SAML message is larger than the limit of 256 KiB.").await
        }
    }
}
