//! Attributes of an assertion (core 2.7.3).

use crate::base::problem::{Code, Result};
use crate::claims::Claim;
use crate::xml::{Element, forbidden_character};

const BASIC: &str = "urn:oasis:names:tc:SAML:2.0:attrname-format:basic";
const URI: &str = "urn:oasis:names:tc:SAML:2.0:attrname-format:uri";
const UNSPECIFIED: &str = "urn:oasis:names:tc:SAML:2.0:attrname-format:unspecified";

/// The NameFormats, by the words that settings use for them.
pub const NAME_FORMATS: [(&str, &str); 3] =
    [("basic", BASIC), ("uri", URI), ("unspecified", UNSPECIFIED)];

/// What SAML says about an attribute beside its name.
#[derive(Debug, Clone)]
pub struct Label {
    pub name_format: &'static str,
    pub friendly_name: Option<String>,
}

impl Label {
    /// The label for an attribute. Without a chosen format, a name with a colon is a URI and any
    /// other is basic.
    pub fn new(name: &str, name_format: Option<&'static str>) -> Self {
        let usual_format = if name.contains(':') { URI } else { BASIC };
        Self {
            name_format: name_format.unwrap_or(usual_format),
            friendly_name: None,
        }
    }
}

/// A claim that XML can carry, with its label.
pub struct Attribute {
    pub claim: Claim,
    label: Label,
}

impl Attribute {
    /// Labels a claim, and refuses a value that XML cannot carry.
    pub fn new(claim: Claim, label: Label) -> Result<Self> {
        let forbidden = claim
            .values
            .iter()
            .find_map(|value| forbidden_character(value));
        let Some(character) = forbidden else {
            return Ok(Self { claim, label });
        };
        let name = &claim.name;
        let code_point = u32::from(character);
        let message = format!(
            "Your account's {name} holds the character U+{code_point:04X}, which cannot be sent."
        );
        Err(Code::UnusableValue.saying(message))
    }

    /// The `Attribute` element. `typed` adds `xsi:type` to each value.
    pub(super) fn element(&self, typed: bool) -> Element {
        let value = |text: &String| {
            Element::new("saml:AttributeValue")
                .optional("xsi:type", typed.then_some("xs:string"))
                .text(text)
        };
        Element::new("saml:Attribute")
            .attribute("Name", &self.claim.name)
            .attribute("NameFormat", self.label.name_format)
            .optional("FriendlyName", self.label.friendly_name.as_ref())
            .children(self.claim.values.iter().map(value))
    }
}
