//! The settings of an app of kind `saml` or `fundamentals`.

use std::sync::Arc;
use std::time::Duration;

use super::fundamentals::Fundamentals;
use super::name_id::{NameIdRule, Source};
use super::partner;
use super::release::{self, Attribute, Rule};
use super::sp_metadata::ServiceProvider;
use crate::person::Person;
use crate::problem::{Code, Result};
use crate::settings::Section;
use crate::time::{DAY, HOUR, MINUTE, SECOND};
use crate::xml::{Trust, forbidden_character};

#[derive(Debug, Clone)]
pub struct SamlApp {
    pub provider: Arc<ServiceProvider>,
    pub fundamentals: Option<Fundamentals>,
    pub name_id: NameIdRule,
    attributes: Vec<Rule>,
    name_format: Option<&'static str>,
    pub typed_values: bool,
    pub sign_response: bool,
    pub sign_assertion: bool,
    pub lifetime: Duration,
    pub backdate: Duration,
    pub session_lifetime: Option<Duration>,
    pub require_signed_requests: bool,
    pub ignore_authn_context: bool,
    insecure_sha1: bool,
    /// For an app that refuses sign-ins that it did not start: `/go/APP` sends people here instead.
    pub start_url: Option<String>,
    /// The app's front page: the RelayState of a sign-in that starts here.
    pub site_url: Option<String>,
}

impl SamlApp {
    pub fn configure(section: &mut Section<'_>, is_fundamentals: bool) -> Option<Self> {
        let insecure_sha1 = section.flag("insecure_allow_sha1", false);
        let provider = partner::configure(section, insecure_sha1);
        let name_format = release::name_format(section);
        let default_name = if is_fundamentals { Source::Attribute("upn".into()) } else { Source::Transient };
        let signed_parts = [("both", (true, true)), ("response", (true, false)), ("assertion", (false, true))];
        let (sign_response, sign_assertion) = section.choice("sign", &signed_parts).unwrap_or((true, true));
        let session_lifetime = section.duration("session_lifetime", Duration::ZERO, MINUTE..=DAY * 30);
        let app = Self {
            fundamentals: is_fundamentals.then(|| Fundamentals::configure(section)),
            name_id: NameIdRule::configure(section, default_name),
            attributes: Rule::configure_all(section.table("attributes"), name_format),
            name_format,
            typed_values: section.flag("typed_values", false),
            sign_response,
            sign_assertion,
            lifetime: section.duration("lifetime", MINUTE * 5, SECOND * 10..=HOUR),
            backdate: section.duration("backdate", MINUTE * 2, Duration::ZERO..=MINUTE * 10),
            session_lifetime: Some(session_lifetime).filter(|length| !length.is_zero()),
            require_signed_requests: section.flag("require_signed_requests", false),
            ignore_authn_context: section.flag("ignore_authn_context", false),
            insecure_sha1,
            start_url: section.url("start_url"),
            site_url: section.url("url"),
            provider: provider?,
        };
        Some(app)
    }

    pub fn trust<'a>(&self, provider: &'a ServiceProvider) -> Trust<'a> {
        Trust { certificates: &provider.signing_certificates, insecure_sha1: self.insecure_sha1 }
    }

    /// The attribute that names the person to the app, if one does.
    pub fn subject(&self) -> Option<&str> {
        match &self.name_id.source {
            Source::Attribute(name) => Some(name),
            _ => None,
        }
    }

    pub fn directory_attributes(&self) -> impl Iterator<Item = &str> {
        self.attributes.iter().filter_map(Rule::directory_attribute).chain(self.subject())
    }

    pub fn release(&self, person: &Person) -> Result<Vec<Attribute>> {
        let mut released = match &self.fundamentals {
            Some(fundamentals) => fundamentals.claims(person, self.name_format)?,
            None => Vec::new(),
        };
        for rule in &self.attributes {
            released.extend(rule.apply(person)?);
        }
        for Attribute { name, values, .. } in &released {
            if let Some(number) = values.iter().find_map(|value| forbidden_character(value)).map(u32::from) {
                let message =
                    format!("Your account's {name} holds the character U+{number:04X}, which cannot be sent.");
                return Err(Code::UnusableValue.saying(message));
            }
        }
        Ok(released)
    }
}
