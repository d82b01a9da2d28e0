//! A stand-in for Fundamentals: a small service provider that asks for a sign-in and checks the answer.

use std::collections::HashMap;

use actix_web::HttpResponse;
use actix_web::web::{Data, Form};
use openssl::x509::X509;
use tokio::sync::Mutex;

use super::Sites;
use super::stand_in::{Arrival, show};
use crate::admin::vendor_details::VendorDetails;
use crate::app::presets::fundamentals::{ACCESS_GROUP, section_of};
use crate::base::address::with_query;
use crate::base::problem::{Code, Result};
use crate::base::text;
use crate::base::time::Time;
use crate::crypto::certificate;
use crate::saml::idp_metadata::IdentityProvider;
use crate::saml::{ASSERTION, Envelope, binding};
use crate::service::Service;
use crate::system;
use crate::web::redirect;
use crate::xml::{Document, Node, Trust, verify_enveloped};

const NAME: &str = "CompliSpace Fundamentals";

pub struct Fundamentals {
    sites: Sites,
    idp: IdentityProvider,
    certificates: Vec<X509>,
    /// IDs of requests that await an answer, and of assertions already used.
    asked: Mutex<Vec<String>>,
    used: Mutex<Vec<String>>,
}

pub async fn front_page(site: Data<Fundamentals>) -> HttpResponse {
    show(NAME, &site.sites, None)
}

pub async fn ask(site: Data<Fundamentals>) -> HttpResponse {
    site.request().await.map_or_else(
        |problem| show(NAME, &site.sites, Some(Err(problem.cause))),
        |url| redirect(&url),
    )
}

pub async fn receive(
    site: Data<Fundamentals>,
    form: Form<HashMap<String, String>>,
) -> HttpResponse {
    show(
        NAME,
        &site.sites,
        Some(site.verify(&form).await.map_err(|problem| problem.cause)),
    )
}

impl Fundamentals {
    pub fn new(service: &Service, sites: &Sites) -> Result<Self> {
        let published = VendorDetails::new(service, None)?.certificate;
        Ok(Self {
            sites: sites.clone(),
            idp: service.config.server.idp.clone(),
            certificates: certificate::read_all(published.as_bytes())
                .map_err(|why| Code::Internal.because(why))?,
            asked: Mutex::default(),
            used: Mutex::default(),
        })
    }

    fn entity_id(&self) -> String {
        format!("{}/fundamentals", self.sites.stand_ins)
    }

    async fn request(&self) -> Result<String> {
        let id = format!("_{}", system::random_hex::<20>()?);
        let (issuer, destination) = (&self.entity_id(), &self.idp.sso_url);
        let envelope = Envelope {
            id: &id,
            issuer,
            destination,
            in_response_to: None,
            now: system::now(),
        };
        let xml = envelope.element("samlp:AuthnRequest").to_xml()?;
        self.asked.lock().await.push(id);
        Ok(with_query(
            destination,
            &binding::redirect_query("SAMLRequest", &xml, Some("/policies?section=public"))?,
        ))
    }

    async fn verify(&self, form: &HashMap<String, String>) -> Result<Arrival> {
        let bytes = form
            .get("SAMLResponse")
            .and_then(|encoded| text::from_base64(encoded))
            .unwrap_or_default();
        let xml = String::from_utf8_lossy(&bytes);
        let document = Document::parse(&xml)?;
        let (response, trust) = (
            document.root(),
            Trust {
                certificates: &self.certificates,
                insecure_sha1: false,
            },
        );
        verify_enveloped(response, trust)?;
        let assertion = response.required(ASSERTION, "Assertion")?;
        verify_enveloped(assertion, trust)?;

        let conditions = assertion.required(ASSERTION, "Conditions")?;
        let audience = conditions
            .required(ASSERTION, "AudienceRestriction")?
            .required(ASSERTION, "Audience")?;
        let limit = |name| {
            conditions
                .attribute(name)
                .and_then(Time::parse)
                .unwrap_or_default()
        };
        let id = assertion.attribute("ID").unwrap_or_default().to_owned();
        let (asked, mut used) = (self.asked.lock().await, self.used.lock().await);
        let checks = [
            (
                assertion.required(ASSERTION, "Issuer")?.text() == self.idp.entity_id,
                "the issuer is wrong",
            ),
            (audience.text() == self.entity_id(), "the audience is wrong"),
            (
                response.attribute("Destination") == Some(&format!("{}/acs", self.entity_id())),
                "the destination is wrong",
            ),
            (
                (limit("NotBefore")..limit("NotOnOrAfter")).contains(&system::now()),
                "the assertion has expired",
            ),
            (
                response
                    .attribute("InResponseTo")
                    .is_none_or(|id| asked.iter().any(|own| own == id)),
                "it was not asked for",
            ),
            (!used.contains(&id), "the assertion has been used already"),
        ];
        if let Some((_, why)) = checks.iter().find(|(holds, _)| !holds) {
            return Err(Code::Malformed.because(*why));
        }
        used.push(id);
        describe(assertion, form.get("RelayState"))
    }
}

fn describe(assertion: Node<'_>, relay_state: Option<&String>) -> Result<Arrival> {
    let mut claims = Vec::new();
    for attribute in assertion
        .required(ASSERTION, "AttributeStatement")?
        .elements()
    {
        let name = attribute.attribute("Name").unwrap_or_default();
        claims.extend(
            attribute
                .elements()
                .map(|value| (name.to_owned(), value.text())),
        );
    }
    let groups = || {
        claims
            .iter()
            .filter(|(name, _)| name == "memberOf")
            .map(|(_, group)| group)
    };
    if !groups().any(|group| group == ACCESS_GROUP) {
        return Err(Code::NotInGroup.because(format!("memberOf lacks {ACCESS_GROUP}")));
    }
    let right = |right| {
        if right == "RW" {
            "read and write"
        } else {
            "read only"
        }
        .to_owned()
    };
    let sections = groups()
        .filter_map(|group| section_of(group))
        .map(|(name, own)| (name.to_owned(), right(own)))
        .collect();
    let mut message = vec![
        (
            "Signatures".to_owned(),
            "Response and Assertion, both checked".to_owned(),
        ),
        (
            "NameID".to_owned(),
            assertion
                .required(ASSERTION, "Subject")?
                .required(ASSERTION, "NameID")?
                .text(),
        ),
    ];
    message.extend(relay_state.map(|state| ("RelayState".to_owned(), state.clone())));
    Ok(vec![
        ("Sections", sections),
        ("Claims", claims),
        ("Message", message),
    ])
}
