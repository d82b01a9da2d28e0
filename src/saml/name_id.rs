//! How a person is named to an app (core 8.3).

use serde::{Deserialize, Serialize};

use crate::person::MAIL;
use crate::settings::{Section, attribute_name, choose};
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
        Element::new("saml:NameID").attribute("Format", &self.format).text(&self.value)
    }
}

#[derive(Debug, Clone)]
pub enum Source {
    /// Opaque, and new with each sign-in.
    Transient,
    /// Opaque, lasting, and different at each app.
    Pairwise,
    Attribute(String),
}

#[derive(Debug, Clone)]
pub struct NameIdRule {
    pub source: Source,
    pub format: String,
    ignore_policy: bool,
}

impl NameIdRule {
    /// Without settings: the transient format, with a value from `default`.
    pub(super) fn configure(section: &mut Section<'_>, default: Source) -> Self {
        let chosen = section.parsed("name_id", |text| match text {
            "transient" => Ok((Source::Transient, TRANSIENT)),
            "persistent" => Ok((Source::Pairwise, PERSISTENT)),
            "email" | MAIL => Ok((Source::Attribute(MAIL.into()), EMAIL)),
            other => Ok((Source::Attribute(attribute_name(other)?), UNSPECIFIED)),
        });
        let (source, usual_format) = chosen.unwrap_or((default, TRANSIENT));
        let formats =
            [("transient", TRANSIENT), ("persistent", PERSISTENT), ("email", EMAIL), ("unspecified", UNSPECIFIED)];
        let format = section.parsed("name_id_format", |text| match text.contains(':') {
            true => Ok(text.to_owned()),
            false => choose(text, &formats).map(str::to_owned),
        });
        let ignore_policy = section.flag("ignore_name_id_policy", false);
        Self { source, format: format.unwrap_or_else(|| usual_format.to_owned()), ignore_policy }
    }

    /// Says why a NameIDPolicy cannot be met, if so.
    pub fn mismatch(&self, requested: Option<&str>) -> Option<String> {
        // Several libraries misspell "unspecified" with SAML 2.0's prefix.
        let requested =
            requested.filter(|format| !format.is_empty() && !format.ends_with(":nameid-format:unspecified"))?;
        (requested != self.format && !self.ignore_policy).then(|| {
            format!(
                "the app asks for the NameID format {requested} but is set to get {}; \
                 set name_id or name_id_format to match, or ignore_name_id_policy = true",
                self.format
            )
        })
    }
}
