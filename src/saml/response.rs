//! Response and Assertion for the Web Browser SSO profile (profiles 4.1.4.2).

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::attribute::Attribute;
use super::context::Class;
use super::name_id::NameId;
use super::sp_metadata::ServiceProvider;
use super::{ASSERTION, Envelope};
use crate::base::problem::{Code, Result};
use crate::base::time::Time;
use crate::crypto::certificate::SigningKey;
use crate::xml::{self, Element, Encryption, Randomness, Recipient};

pub(super) const STATUS_PREFIX: &str = "urn:oasis:names:tc:SAML:2.0:status:";

/// Core 3.2.2.2.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Status {
    Success,
    PartialLogout,
    VersionMismatch,
    UnsupportedBinding,
    InvalidNameIdPolicy,
    NoAuthnContext,
    NoPassive,
    RequestDenied,
    UnknownPrincipal,
}

impl Status {
    pub(super) fn element(self) -> Element {
        let (top, second) = match self {
            Self::Success => ("Success", None),
            Self::PartialLogout => ("Success", Some("PartialLogout")),
            Self::VersionMismatch => ("VersionMismatch", None),
            Self::UnsupportedBinding => ("Requester", Some("UnsupportedBinding")),
            Self::InvalidNameIdPolicy => ("Requester", Some("InvalidNameIDPolicy")),
            Self::NoAuthnContext => ("Responder", Some("NoAuthnContext")),
            Self::NoPassive => ("Responder", Some("NoPassive")),
            Self::RequestDenied => ("Responder", Some("RequestDenied")),
            Self::UnknownPrincipal => ("Responder", Some("UnknownPrincipal")),
        };
        let code = |name: &str| {
            Element::new("samlp:StatusCode").attribute("Value", format!("{STATUS_PREFIX}{name}"))
        };
        Element::new("samlp:Status").child(code(top).children(second.map(code)))
    }
}

/// How one app wants its responses written.
#[derive(Debug, Clone)]
pub struct ResponseOptions {
    pub sign_response: bool,
    pub sign_assertion: bool,
    pub encryption: Option<Encryption>,
    /// Whether each value has `xsi:type="xs:string"`.
    pub typed_values: bool,
    /// How long an assertion is valid after it is made.
    pub lifetime: Duration,
    /// How long it is valid before it is made, for an app whose clock is slow.
    pub backdate: Duration,
    /// How long the app is asked to let its own session last.
    pub session_lifetime: Option<Duration>,
}

/// What an assertion says about a person.
pub struct Assertion<'a> {
    pub id: &'a str,
    pub name_id: &'a NameId,
    pub attributes: &'a [Attribute],
    pub session_index: &'a str,
    pub authenticated_at: Time,
    pub class: Class,
}

/// An error carries no assertion and is not signed: a visitor must not be able to have anything signed.
pub fn failure(envelope: &Envelope<'_>, status: Status, message: &str) -> Result<String> {
    let status = status
        .element()
        .child(Element::new("samlp:StatusMessage").text(message));
    envelope.element("samlp:Response").child(status).to_xml()
}

pub fn success(
    envelope: &Envelope<'_>,
    assertion: &Assertion<'_>,
    options: &ResponseOptions,
    provider: &ServiceProvider,
    key: &SigningKey,
    random: &Randomness,
) -> Result<String> {
    let value_prefixes: &[&str] = if options.typed_values { &["xs"] } else { &[] };
    let mut inner = assertion.element(envelope, options, provider);
    if options.sign_assertion || provider.wants_assertions_signed {
        inner = xml::sign(inner, key, value_prefixes)?;
    }
    if let Some(encryption) = options.encryption {
        let recipient = Recipient::among(&provider.encryption_certificates);
        let recipient =
            recipient.ok_or_else(|| Code::BadMetadata.because("there is no key to encrypt to"))?;
        inner = Element::new("saml:EncryptedAssertion")
            .child(xml::encrypt(&inner, &recipient, encryption, random)?);
    }
    let mut response = envelope
        .element("samlp:Response")
        .child(Status::Success.element())
        .child(inner);
    if options.sign_response {
        response = xml::sign(response, key, value_prefixes)?;
    }
    response.to_xml()
}

impl Assertion<'_> {
    fn element(
        &self,
        envelope: &Envelope<'_>,
        options: &ResponseOptions,
        provider: &ServiceProvider,
    ) -> Element {
        let expires = (envelope.now + options.lifetime).iso();
        let confirmation = Element::new("saml:SubjectConfirmation")
            .attribute("Method", "urn:oasis:names:tc:SAML:2.0:cm:bearer")
            .child(
                Element::new("saml:SubjectConfirmationData")
                    .attribute("NotOnOrAfter", &expires)
                    .attribute("Recipient", envelope.destination)
                    .optional("InResponseTo", envelope.in_response_to),
            );
        let conditions = Element::new("saml:Conditions")
            .attribute("NotBefore", (envelope.now - options.backdate).iso())
            .attribute("NotOnOrAfter", expires)
            .child(
                Element::new("saml:AudienceRestriction")
                    .child(Element::new("saml:Audience").text(&provider.entity_id)),
            );
        let class = Element::new("saml:AuthnContextClassRef").text(self.class.uri());
        let authentication = Element::new("saml:AuthnStatement")
            .attribute("AuthnInstant", self.authenticated_at.iso())
            .attribute("SessionIndex", self.session_index)
            .optional(
                "SessionNotOnOrAfter",
                options
                    .session_lifetime
                    .map(|length| (envelope.now + length).iso()),
            )
            .child(Element::new("saml:AuthnContext").child(class));
        let attributes = self
            .attributes
            .iter()
            .map(|attribute| attribute.element(options.typed_values));
        let statement = (!self.attributes.is_empty())
            .then(|| Element::new("saml:AttributeStatement").children(attributes));
        Element::new("saml:Assertion")
            .attribute("xmlns:saml", ASSERTION)
            .optional(
                "xmlns:xs",
                options
                    .typed_values
                    .then_some("http://www.w3.org/2001/XMLSchema"),
            )
            .optional(
                "xmlns:xsi",
                options
                    .typed_values
                    .then_some("http://www.w3.org/2001/XMLSchema-instance"),
            )
            .attribute("ID", self.id)
            .attribute("Version", "2.0")
            .attribute("IssueInstant", envelope.now.iso())
            .child(Element::new("saml:Issuer").text(envelope.issuer))
            .child(
                Element::new("saml:Subject")
                    .child(self.name_id.element())
                    .child(confirmation),
            )
            .child(conditions)
            .child(authentication)
            .children(statement)
    }
}
