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
    Attribute(String),
}

/// The NameID that an app is set to get.
#[derive(Debug, Clone)]
pub struct NameIdRule {
    pub source: NameIdSource,
    pub format: String,
    ignore_policy: bool,
}

impl NameIdRule {
    /// Without settings: the transient format, with a value from `default`.
    pub(super) fn configure(section: &mut Section<'_>, default: NameIdSource) -> Self {
        let chosen = section.parsed("name_id", |text| match text {
            "transient" => Ok((NameIdSource::Transient, TRANSIENT)),
            "persistent" => Ok((NameIdSource::Pairwise, PERSISTENT)),
            "email" | MAIL => Ok((NameIdSource::Attribute(MAIL.into()), EMAIL)),
            other => Ok((NameIdSource::Attribute(attribute_name(other)?), UNSPECIFIED)),
        });
        let (source, usual_format) = chosen.unwrap_or((default, TRANSIENT));
        let formats = [
            ("transient", TRANSIENT),
            ("persistent", PERSISTENT),
            ("email", EMAIL),
            ("unspecified", UNSPECIFIED),
        ];
        let format = section.parsed("name_id_format", |text| match text.contains(':') {
            true => Ok(text.to_owned()),
            false => choose(text, &formats).map(str::to_owned),
        });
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
        // Several libraries misspell "unspecified" with SAML 2.0's prefix.
        let requested = requested.filter(|format| {
            !format.is_empty() && !format.ends_with(":nameid-format:unspecified")
        })?;
        (requested != self.format && !self.ignore_policy).then(|| {
            format!(
                "the app asks for the NameID format {requested} but is set to get {}; \
                 set name_id or name_id_format to match, or ignore_name_id_policy = true",
                self.format
            )
        })
    }
}
