//! Reads the settings of an app of kind `saml` or `fundamentals`.

use std::sync::Arc;
use std::time::Duration;

use super::attributes;
use super::issuer::Issuers;
use super::landing::Landing;
use super::metadata_files::MetadataFiles;
use super::metadata_source::{self, MetadataSource, Remote, Unlisted};
use super::name_id::{NameIdRule, NameIdSource};
use crate::app::presets::fundamentals::Fundamentals;
use crate::base::problem::{Code, Result};
use crate::base::settings::{Section, choose};
use crate::base::time::{DAY, HOUR, MINUTE, SECOND, Time};
use crate::claims::{Claim, Rules};
use crate::saml::attribute::{Attribute, Label};
use crate::saml::context::Class;
use crate::saml::context::RequestedContext;
use crate::saml::request::Allowances;
use crate::saml::request::AuthnRequest;
use crate::saml::response::ResponseOptions;
use crate::saml::sp_metadata::ServiceProvider;
use crate::xml::{Encryption, Recipient, Trust};

/// A SAML app: who it is, what it is told, and how its messages are protected.
#[derive(Debug, Clone)]
pub struct SamlApp {
    /// What its metadata says. None until metadata from a URL has arrived, and while it is `unlisted`.
    pub provider: Option<Arc<ServiceProvider>>,
    /// Set if its metadata comes from a URL.
    pub remote: Option<Remote>,
    /// Whether it is a configuration file's app whose metadata file lists many apps.
    pub is_from_list_file: bool,
    /// Set if its metadata file is a list with no usable entry for it.
    pub unlisted: Option<Unlisted>,
    /// The preset's settings, for an app of kind `fundamentals`.
    pub fundamentals: Option<Fundamentals>,
    pub name_id: NameIdRule,
    pub claims: Rules,
    /// The label of each of the claims, in their order.
    labels: Vec<Label>,
    pub response: ResponseOptions,
    require_signed_requests: bool,
    /// Whether the metadata's promise of signed requests is not held against the app.
    insecure_allow_unsigned: bool,
    /// Whether an error is signed even for a request that anyone could have written.
    pub insecure_sign_errors: bool,
    acs_query_may_vary: bool,
    pub issuers: Issuers,
    /// Whether to answer even a request that asks for another way of signing in.
    ignore_authn_context: bool,
    /// Whether desktop sign-on will do where it asks for a password.
    windows_for_password: bool,
    /// Whether the app's signatures may use SHA-1.
    insecure_sha1: bool,
    pub landing: Landing,
}

impl SamlApp {
    /// Reads the SAML keys of an app's table.
    pub fn configure(
        section: &mut Section<'_>,
        is_fundamentals: bool,
        files: &mut MetadataFiles,
    ) -> Option<Self> {
        let insecure_sha1 = section.flag("insecure_allow_sha1", false);
        let source = metadata_source::configure(section, insecure_sha1, files);
        let response = read_response_options(section);
        let fundamentals = is_fundamentals.then(|| Fundamentals::configure(section));
        let usual_name_id = if is_fundamentals {
            NameIdSource::attribute("upn")
        } else {
            NameIdSource::Transient
        };
        let name_id = NameIdRule::configure(section, usual_name_id);

        let name_format = attributes::name_format(section);
        let preset = fundamentals.iter().flat_map(|preset| &preset.claims);
        let preset = preset.map(|rule| (rule.clone(), Label::new(&rule.name, name_format)));
        let added = attributes::configure(section.table("attributes"), name_format);
        let (claims, labels) = preset.chain(added).unzip();

        let mut app = Self {
            claims: Rules {
                subject: name_id.subject(),
                claims,
            },
            require_signed_requests: section.flag("require_signed_requests", false),
            ignore_authn_context: section.flag("ignore_authn_context", false),
            windows_for_password: section.flag("windows_for_password", false),
            insecure_allow_unsigned: section.flag("insecure_allow_unsigned_requests", false),
            insecure_sign_errors: section.flag("insecure_sign_errors", false),
            acs_query_may_vary: section.flag("acs_query_may_vary", false),
            issuers: Issuers::configure(section),
            landing: Landing::configure(section),
            provider: None,
            remote: None,
            unlisted: None,
            is_from_list_file: matches!(source, Some(MetadataSource::Listed(_))),
            fundamentals,
            name_id,
            labels,
            response,
            insecure_sha1,
        };
        if app.require_signed_requests && app.insecure_allow_unsigned {
            section.fault(
                "insecure_allow_unsigned_requests",
                "contradicts require_signed_requests; take one out",
            );
        }
        match source? {
            MetadataSource::Known(provider) => {
                section.checked("", app.can_serve(&provider))?;
                app.provider = Some(provider.into());
            }
            MetadataSource::Listed(entry) => match entry.usable(|provider| app.can_serve(provider))
            {
                Ok(provider) => app.provider = Some(provider.into()),
                Err(unlisted) => app.unlisted = Some(unlisted),
            },
            MetadataSource::Remote(remote) => app.remote = Some(remote),
        }
        Some(app)
    }

    /// Checks that the app has the keys that the settings and the metadata call for.
    pub fn can_serve(&self, provider: &ServiceProvider) -> Result<(), String> {
        let damage = provider
            .passed_over
            .iter()
            .find(|part| part.contains("certificate"));
        let damage = damage.map(|part| format!(" ({part})")).unwrap_or_default();
        if self.response.encryption.is_some()
            && Recipient::among(&provider.encryption_certificates).is_none()
        {
            return Err(format!(
                "encrypt = true, but the app has no RSA encryption key of 2,048 bits or more{damage}; \
ask the vendor for one"
            ));
        }
        if self.must_sign(provider) && provider.signing_certificates.is_empty() {
            let cure = if self.require_signed_requests {
                "take out require_signed_requests"
            } else {
                "set insecure_allow_unsigned_requests = true"
            };
            return Err(format!(
                "its requests must be signed, but it has no signing certificate{damage}; \
ask the vendor for one. If it does not really sign them, {cure}"
            ));
        }
        Ok(())
    }

    /// Whether the app's requests are refused unless they are signed.
    pub fn must_sign(&self, provider: &ServiceProvider) -> bool {
        self.require_signed_requests || (provider.signs_requests && !self.insecure_allow_unsigned)
    }

    /// What the settings add to the metadata, for reading a request.
    pub fn allowances(&self) -> Allowances<'_> {
        Allowances {
            acs_query_may_vary: self.acs_query_may_vary,
            mfa_context: self.response.mfa_context.as_deref(),
        }
    }

    /// Whether its settings let desktop sign-on answer a request for a password.
    pub fn takes_windows_for_password(&self) -> bool {
        self.windows_for_password || self.ignore_authn_context
    }

    /// The ways of signing in that will do for a request. None means any.
    pub fn wanted_context(&self, request: &AuthnRequest) -> Option<RequestedContext> {
        let asked = request
            .context
            .clone()
            .filter(|_| !self.ignore_authn_context)?;
        Some(if self.windows_for_password {
            asked.with_windows_for_password()
        } else {
            asked
        })
    }

    /// The app's metadata, if there is some and it has not expired.
    pub fn current_provider(&self, now: Time) -> Result<&ServiceProvider> {
        if let Some(unlisted) = &self.unlisted {
            return Err(Code::BadMetadata.because(unlisted.remark()));
        }
        let Some(provider) = &self.provider else {
            return Err(Code::BadMetadata.because("no usable metadata has been fetched, or its federation has removed it; see `hallpass check`"));
        };
        provider.check_current(now)?;
        Ok(provider)
    }

    /// The keys and algorithms that the app's signatures may use.
    pub fn trust<'a>(&self, provider: &'a ServiceProvider) -> Trust<'a> {
        Trust {
            certificates: &provider.signing_certificates,
            insecure_sha1: self.insecure_sha1,
        }
    }

    /// The claims derived by [`SamlApp::claims`], as attributes. One with no value is left out.
    pub fn attributes(&self, claims: Vec<Claim>) -> Result<Vec<Attribute>> {
        let labelled = claims.into_iter().zip(self.labels.iter().cloned());
        let present = labelled.filter(|(claim, _)| !claim.values.is_empty());
        present
            .map(|(claim, label)| Attribute::new(claim, label))
            .collect()
    }
}

/// Reads how the app's responses are signed and encrypted, and how long they are valid.
fn read_response_options(section: &mut Section<'_>) -> ResponseOptions {
    if section.has("encryption") {
        section.require(
            "encrypt",
            "encryption only chooses the cipher; encrypt = true switches it on",
        );
    }
    let cipher = section
        .choice("encryption", &Encryption::BY_NAME)
        .unwrap_or(Encryption::Aes256Gcm);
    let signed_parts = [
        ("both", (true, true)),
        ("response", (true, false)),
        ("assertion", (false, true)),
    ];
    let (sign_response, sign_assertion) = section
        .choice("sign", &signed_parts)
        .unwrap_or((true, true));
    let session_lifetime = section.optional_duration("session_lifetime", MINUTE..=DAY * 30);
    let options = ResponseOptions {
        sign_response,
        sign_assertion,
        encryption: section.flag("encrypt", false).then_some(cipher),
        typed_values: section.flag("typed_values", false),
        lifetime: section.duration("lifetime", MINUTE * 5, SECOND * 10..=HOUR),
        backdate: section.duration("backdate", MINUTE * 2, Duration::ZERO..=MINUTE * 10),
        session_lifetime,
        mfa_context: section.parsed("mfa_context", parse_mfa_context),
    };
    if options.encryption.is_some_and(Encryption::is_cbc) && !sign_response {
        section.fault(
            "sign",
            r#"CBC can be broken unless the Response is signed; use "both", or GCM"#,
        );
    }
    options
}

/// Reads `mfa_context`: a URI, or the word for a usual one.
fn parse_mfa_context(text: &str) -> Result<String, String> {
    if text.contains(':') {
        return Ok(text.to_owned());
    }
    let class = choose(
        text,
        &[
            ("refeds", Class::RefedsMfa),
            ("microsoft", Class::MicrosoftMultiple),
        ],
    )?;
    Ok(class.uri(None).to_owned())
}
