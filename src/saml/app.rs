//! The settings of an app of kind `saml` or `fundamentals`.

use std::sync::Arc;
use std::time::Duration;

use super::fundamentals::Fundamentals;
use super::name_id::{NameIdRule, Source};
use super::partner::{self, Partner, Remote};
use super::release::{self, Attribute, Rule};
use super::sp_metadata::ServiceProvider;
use crate::person::Person;
use crate::problem::{Code, Result};
use crate::settings::Section;
use crate::time::{DAY, HOUR, MINUTE, SECOND, Time};
use crate::xml::{Encryption, Recipient, Trust, forbidden_character};

#[derive(Debug, Clone)]
pub struct SamlApp {
    /// None until metadata from a URL has arrived.
    pub provider: Option<Arc<ServiceProvider>>,
    pub remote: Option<Remote>,
    pub encryption: Option<Encryption>,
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
    require_signed_requests: bool,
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
        let (provider, remote) = match partner::configure(section, insecure_sha1) {
            Some(Partner::Known(provider)) => (Some(Arc::new(provider)), None),
            Some(Partner::Remote(remote)) => (None, Some(remote)),
            None => (None, None),
        };
        if section.has("encryption") {
            section.require("encrypt", "encryption only chooses the cipher; encrypt = true switches it on");
        }
        let cipher = section.choice("encryption", &Encryption::BY_NAME).unwrap_or(Encryption::Aes256Gcm);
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
            encryption: section.flag("encrypt", false).then_some(cipher),
            provider,
            remote,
        };
        if app.encryption.is_some_and(Encryption::is_cbc) && !app.sign_response {
            section.fault("sign", r#"CBC can be broken unless the Response is signed; use "both", or GCM"#);
        }
        match &app.provider {
            Some(provider) => section.checked("", app.can_serve(provider)).map(|()| app),
            None => app.remote.is_some().then_some(app),
        }
    }

    /// Whether the app's keys allow what the settings and the metadata ask for.
    pub fn can_serve(&self, provider: &ServiceProvider) -> Result<(), String> {
        if self.encryption.is_some() && Recipient::among(&provider.encryption_certificates).is_none() {
            return Err(
                "encrypt = true, but the app has no RSA encryption key of 2,048 bits or more; ask the vendor for one"
                    .into(),
            );
        }
        if self.must_sign(provider) && provider.signing_certificates.is_empty() {
            return Err("its requests must be signed, but it has no signing certificate; ask the vendor for one".into());
        }
        Ok(())
    }

    pub fn must_sign(&self, provider: &ServiceProvider) -> bool {
        self.require_signed_requests || provider.signs_requests
    }

    pub fn current_provider(&self, now: Time) -> Result<&ServiceProvider> {
        let provider =
            self.provider.as_ref().ok_or_else(|| Code::BadMetadata.because("no usable metadata has been fetched"))?;
        provider.check_current(now).map(|()| &**provider)
    }

    /// The names of the attributes that the app gets.
    pub fn released_names(&self) -> Vec<&str> {
        let claims = self.fundamentals.iter().flat_map(|fundamentals| &fundamentals.names).map(String::as_str);
        claims.chain(self.attributes.iter().map(Rule::name)).collect()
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

    pub fn group_patterns(&self) -> impl Iterator<Item = &String> {
        let mapped = self.fundamentals.iter().flat_map(|rules| &rules.group_map).map(|(own, _)| own);
        self.attributes.iter().flat_map(Rule::group_patterns).chain(mapped)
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
