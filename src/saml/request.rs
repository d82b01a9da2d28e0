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

/// What a request asks for. It travels sealed while the person signs in.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct AuthnRequest {
    /// None when the sign-in starts here.
    pub id: Option<String>,
    pub acs: String,
    pub relay_state: Option<String>,
    pub force_authn: bool,
    pub is_passive: bool,
    pub name_id_format: Option<String>,
    pub subject: Option<String>,
    pub context: Option<RequestedContext>,
    /// Set when the request is readable but can only be answered with this error.
    pub unmet: Option<(Status, String)>,
}

impl AuthnRequest {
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
        instant(root, "IssueInstant")?
            .ok_or_else(|| Code::Malformed.because("IssueInstant is missing"))?;
        let present = |name| {
            root.attribute(name)
                .map(str::trim)
                .filter(|value| !value.is_empty())
        };
        let acs = provider.acs(
            present("AssertionConsumerServiceURL"),
            present("AssertionConsumerServiceIndex"),
        )?;
        let unmet = match (present("Version"), present("ProtocolBinding")) {
            (Some("2.0"), None | Some(HTTP_POST)) => None,
            (Some("2.0"), Some(other)) => Some((
                Status::UnsupportedBinding,
                format!("cannot answer by {other:.100}"),
            )),
            _ => Some((Status::VersionMismatch, "Version is not 2.0".to_owned())),
        };
        let policy = root.child(PROTOCOL, "NameIDPolicy")?;
        let subject = root
            .child(ASSERTION, "Subject")?
            .map(|subject| subject.child(ASSERTION, "NameID"))
            .transpose()?;
        Ok(Self {
            id: Some(message_id(root)?),
            acs: acs.to_owned(),
            relay_state,
            force_authn: root.flag("ForceAuthn")?.unwrap_or(false),
            is_passive: root.flag("IsPassive")?.unwrap_or(false),
            name_id_format: policy
                .and_then(|policy| policy.attribute("Format"))
                .map(short)
                .transpose()?,
            subject: subject
                .flatten()
                .map(|name| short(&name.text()))
                .transpose()?,
            context: root
                .child(PROTOCOL, "RequestedAuthnContext")?
                .map(RequestedContext::read)
                .transpose()?,
            unmet,
        })
    }
}

fn short(text: &str) -> Result<String> {
    match text.trim() {
        text if text.len() <= 256 => Ok(text.to_owned()),
        _ => {
            Err(Code::TooLarge
                .saying("A name in the request is longer than the limit of 256 bytes."))
        }
    }
}
