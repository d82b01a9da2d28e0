//! AuthnRequest (core 3.4.1).

use serde::{Deserialize, Serialize};

use super::ASSERTION;
use super::binding::Checked;
use super::context::RequestedContext;
use super::envelope::{instant, message_id};
use super::names::{HTTP_POST, PROTOCOL};
use super::response::Status;
use super::sp_metadata::ServiceProvider;
use crate::base::problem::{Code, Result};
use crate::xml::Node;

/// The longest NameID or NameID format that a request may hold, in bytes.
const MAX_NAME: usize = 256;

/// What a request asks for. It travels sealed while the person signs in.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct AuthnRequest {
    /// The request's ID. None when the sign-in starts here.
    pub id: Option<String>,
    /// The Assertion Consumer Service: the address that the response goes to.
    pub acs: String,
    pub relay_state: Option<String>,
    /// Whether the person must prove who they are again, even if signed in.
    pub force_authn: bool,
    /// Whether the app forbids asking the person anything.
    pub is_passive: bool,
    /// The format that the `NameIDPolicy` asks for.
    pub name_id_format: Option<String>,
    /// The NameID of the person whom the app expects, if it names one.
    pub subject: Option<String>,
    pub context: Option<RequestedContext>,
    /// Set when the request is readable but can only be answered with this error.
    pub unmet: Option<(Status, String)>,
}

impl AuthnRequest {
    /// Reads a request from the app that `provider` describes.
    pub fn read(
        message: Checked<'_>,
        provider: &ServiceProvider,
        relay_state: Option<String>,
    ) -> Result<Self> {
        let root = message.root;
        if !root.is(PROTOCOL, "AuthnRequest") {
            return Err(Code::Malformed.because(format!(
                "expected a SAML 2.0 AuthnRequest, not {}",
                root.name()
            )));
        }
        if instant(root, "IssueInstant")?.is_none() {
            return Err(Code::Malformed.because("IssueInstant is missing"));
        }
        let acs_url = non_empty(root, "AssertionConsumerServiceURL");
        let acs_index = non_empty(root, "AssertionConsumerServiceIndex");
        let acs = provider.acs(acs_url, acs_index)?;
        let policy = root.child(PROTOCOL, "NameIDPolicy")?;
        let format = policy.and_then(|policy| policy.attribute("Format"));
        let name_id = match root.child(ASSERTION, "Subject")? {
            Some(subject) => subject.child(ASSERTION, "NameID")?,
            None => None,
        };
        Ok(Self {
            id: Some(message_id(root)?),
            acs: acs.to_owned(),
            relay_state,
            force_authn: root.flag("ForceAuthn")?.unwrap_or(false),
            is_passive: root.flag("IsPassive")?.unwrap_or(false),
            name_id_format: format.map(short_name).transpose()?,
            subject: name_id.map(|node| short_name(&node.text())).transpose()?,
            context: root
                .child(PROTOCOL, "RequestedAuthnContext")?
                .map(RequestedContext::read)
                .transpose()?,
            unmet: unmet_demand(root),
        })
    }
}

/// An attribute's trimmed value, unless it is absent or blank.
fn non_empty<'d>(node: Node<'d>, name: &str) -> Option<&'d str> {
    let value = node.attribute(name).map(str::trim);
    value.filter(|value| !value.is_empty())
}

/// The error to answer with, if the request wants a version or binding that Hallpass lacks.
fn unmet_demand(request: Node<'_>) -> Option<(Status, String)> {
    if non_empty(request, "Version") != Some("2.0") {
        return Some((Status::VersionMismatch, "Version is not 2.0".to_owned()));
    }
    match non_empty(request, "ProtocolBinding") {
        None | Some(HTTP_POST) => None,
        Some(other) => Some((
            Status::UnsupportedBinding,
            format!("cannot answer by {other:.100}"),
        )),
    }
}

/// Trims a name, and refuses one that is too long.
fn short_name(text: &str) -> Result<String> {
    let name = text.trim();
    if name.len() > MAX_NAME {
        return Err(
            Code::TooLarge.saying("A name in the request is longer than the limit of 256 bytes.")
        );
    }
    Ok(name.to_owned())
}
