//! How a person is named to an app (core 8.3).

use serde::{Deserialize, Serialize};

use crate::xml::Element;

/// The format of a name whose meaning is left to the two parties.
pub const UNSPECIFIED: &str = "urn:oasis:names:tc:SAML:1.1:nameid-format:unspecified";
/// The format of an email address.
pub const EMAIL: &str = "urn:oasis:names:tc:SAML:1.1:nameid-format:emailAddress";
/// The format of an opaque, temporary name.
pub const TRANSIENT: &str = "urn:oasis:names:tc:SAML:2.0:nameid-format:transient";
/// The format of an opaque, lasting name.
pub const PERSISTENT: &str = "urn:oasis:names:tc:SAML:2.0:nameid-format:persistent";

/// A person's name at one app, with the URI of its format. Stored as JSON for single logout.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct NameId {
    pub value: String,
    pub format: String,
}

impl NameId {
    /// The `NameID` element.
    pub(super) fn element(&self) -> Element {
        Element::new("saml:NameID")
            .attribute("Format", &self.format)
            .text(&self.value)
    }
}
