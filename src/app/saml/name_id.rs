//! Reads the settings for how a person is named to a SAML app.

use crate::base::settings::{Section, attribute_name, choose};
use crate::claims::Rule;
use crate::person::MAIL;
use crate::saml::name_id::{EMAIL, PERSISTENT, TRANSIENT, UNSPECIFIED};

/// Where a NameID's value comes from.
#[derive(Debug, Clone)]
pub enum NameIdSource {
    /// Opaque, and new with each sign-in.
    Transient,
    /// Opaque, lasting, and different at each app.
    Pairwise,
    /// The person's value of this attribute.
    Attribute(String),
}

/// The NameID that an app is set to get.
#[derive(Debug, Clone)]
pub struct NameIdRule {
    pub source: NameIdSource,
    /// The URI of the format that it is sent with.
    pub format: String,
    /// Whether to answer even a request that asks for another format.
    ignore_policy: bool,
}

impl NameIdRule {
    /// Reads the NameID keys. Without them the format is transient, with a value from `default`.
    pub(super) fn configure(section: &mut Section<'_>, default: NameIdSource) -> Self {
        let chosen = section.parsed("name_id", parse_source);
        let (source, usual_format) = chosen.unwrap_or((default, TRANSIENT));
        let format = section.parsed("name_id_format", parse_format);
        let ignore_policy = section.flag("ignore_name_id_policy", false);
        Self {
            source,
            format: format.unwrap_or_else(|| usual_format.to_owned()),
            ignore_policy,
        }
    }

    /// The rule that derives the NameID's value, unless that is opaque.
    pub(super) fn subject(&self) -> Option<Rule> {
        match &self.source {
            NameIdSource::Attribute(name) => Some(Rule::identifier("NameID", name)),
            NameIdSource::Transient | NameIdSource::Pairwise => None,
        }
    }

    /// Says why a NameIDPolicy cannot be met, if so.
    pub fn mismatch(&self, requested: Option<&str>) -> Option<String> {
        let requested = requested?;
        // Several libraries misspell "unspecified" with SAML 2.0's prefix.
        let accepts_any = requested.is_empty() || requested.ends_with(":nameid-format:unspecified");
        if accepts_any || requested == self.format || self.ignore_policy {
            return None;
        }
        Some(format!(
            "the app asks for the NameID format {requested} but is set to get {}; \
             set name_id or name_id_format to match, or ignore_name_id_policy = true",
            self.format
        ))
    }
}

/// Reads `name_id`: where the value comes from, and the format that suits it.
fn parse_source(text: &str) -> Result<(NameIdSource, &'static str), String> {
    match text {
        "transient" => Ok((NameIdSource::Transient, TRANSIENT)),
        "persistent" => Ok((NameIdSource::Pairwise, PERSISTENT)),
        "email" | MAIL => Ok((NameIdSource::Attribute(MAIL.into()), EMAIL)),
        other => Ok((NameIdSource::Attribute(attribute_name(other)?), UNSPECIFIED)),
    }
}

/// Reads `name_id_format`: a URI, or the word for a standard one.
fn parse_format(text: &str) -> Result<String, String> {
    if text.contains(':') {
        return Ok(text.to_owned());
    }
    let formats = [
        ("transient", TRANSIENT),
        ("persistent", PERSISTENT),
        ("email", EMAIL),
        ("unspecified", UNSPECIFIED),
    ];
    choose(text, &formats).map(str::to_owned)
}
