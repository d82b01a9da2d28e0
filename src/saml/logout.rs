//! LogoutRequest and LogoutResponse (core 3.7, profiles 4.4).

use super::binding::Checked;
use super::envelope::{instant, message_id};
use super::name_id::NameId;
use super::names::PROTOCOL;
use super::response::{STATUS_PREFIX, Status};
use super::{ASSERTION, Envelope};
use crate::base::problem::{Code, Result};
use crate::base::time::{MINUTE, Time};
use crate::xml::{Element, Node};

const MOST_INDEXES: usize = 16;

pub enum Logout {
    Request {
        id: String,
        name_id: String,
        session_indexes: Vec<String>,
    },
    Response {
        in_response_to: String,
        succeeded: bool,
    },
}

impl Logout {
    pub fn read(message: Checked<'_>, now: Time) -> Result<Self> {
        let root = message.root;
        if root.attribute("Version") != Some("2.0") {
            return Err(Code::Malformed.because("Version is not 2.0"));
        }
        if root.is(PROTOCOL, "LogoutResponse") {
            let code = root
                .required(PROTOCOL, "Status")?
                .required(PROTOCOL, "StatusCode")?;
            let is = |code: Node<'_>, name| {
                code.attribute("Value")
                    .and_then(|uri| uri.strip_prefix(STATUS_PREFIX))
                    == Some(name)
            };
            let succeeded =
                is(code, "Success") && !code.elements().any(|detail| is(detail, "PartialLogout"));
            let in_response_to = root.attribute("InResponseTo").filter(|id| !id.is_empty());
            let in_response_to =
                in_response_to.ok_or_else(|| Code::Malformed.because("InResponseTo is missing"))?;
            return Ok(Self::Response {
                in_response_to: in_response_to.to_owned(),
                succeeded,
            });
        }
        if !root.is(PROTOCOL, "LogoutRequest") {
            return Err(
                Code::Malformed.because(format!("expected a logout message, not {}", root.name()))
            );
        }
        // An old request, found in a browser's history, must not end tomorrow's sign-in.
        let (issued, slack) = (
            instant(root, "IssueInstant")?.unwrap_or_default(),
            MINUTE * 10,
        );
        let expired = instant(root, "NotOnOrAfter")?.is_some_and(|at| at + MINUTE * 3 <= now);
        if expired || !(now - slack..=now + slack).contains(&issued) {
            return Err(Code::Malformed.because(format!(
                "the LogoutRequest of {} is out of date; check both clocks",
                issued.iso()
            )));
        }
        Ok(Self::Request {
            id: message_id(root)?,
            name_id: root.required(ASSERTION, "NameID")?.trimmed_text(),
            session_indexes: root
                .children(PROTOCOL, "SessionIndex")
                .take(MOST_INDEXES)
                .map(Node::trimmed_text)
                .collect(),
        })
    }
}

pub fn request(envelope: &Envelope<'_>, name_id: &NameId, session_index: &str) -> Element {
    envelope
        .element("samlp:LogoutRequest")
        .attribute("NotOnOrAfter", (envelope.now + MINUTE * 5).iso())
        .child(name_id.element())
        .child(Element::new("samlp:SessionIndex").text(session_index))
}

pub fn response(envelope: &Envelope<'_>, status: Status) -> Element {
    envelope
        .element("samlp:LogoutResponse")
        .child(status.element())
}
