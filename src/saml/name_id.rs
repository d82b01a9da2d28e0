//! How a person is named to an app (core 8.3).

use serde::{Deserialize, Serialize};

use crate::xml::Element;

pub const UNSPECIFIED: &str = "urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified";
pub const EMAIL: &str = "urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress";
pub const TRANSIENT: &str = "urn:oasis:names:tc:SAML:2.0:nameid-format:transient";
pub const PERSISTENT: &str = "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent";

/// Stored as JSON for single logout.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct NameId {
    pub value: String,
    pub format: String,
}

impl NameId {
    pub(super) fn element(&self) -> Element {
        Element::new("saml:NameID")
            .attribute("Format", &self.format)
            .text(&self.value)
    }
}
