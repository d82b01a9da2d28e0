//! What is known of an app from its metadata.

use openssl::x509::X509;
use serde::{Deserialize, Serialize};

use crate::base::address::{is_same_address, secure_url, without_query};
use crate::base::problem::{Code, Problem, Result};
use crate::base::time::Time;
use crate::crypto::certificate;
use crate::saml::binding::Binding;
use crate::xml::Encryption;

// What to do about a request that names an address which is not on record.
const OTHER_QUERY: &str = "Only the query differs. acs_query_may_vary = true allows that, unless the request is not signed; then the whole address must be on record";
const OTHER_INDEX: &str =
    "The index that it gives as well belongs to another address. Get the vendor's new metadata";
const OTHER_ADDRESS: &str = "If the vendor confirms that it takes HTTP-POST there, get its new metadata; \
for an app without metadata, add the address to acs_url";

/// What an app's metadata says about it. Stored as JSON when it comes from a URL.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ServiceProvider {
    pub entity_id: String,
    /// The addresses that take responses by HTTP-POST, with the default first.
    pub consumers: Vec<Consumer>,
    pub logout: Option<LogoutService>,
    /// Whether the app promises to sign every sign-in request.
    pub signs_requests: bool,
    pub wants_assertions_signed: bool,
    #[serde(with = "certificate::as_base64")]
    pub signing_certificates: Vec<X509>,
    #[serde(with = "certificate::as_base64")]
    pub encryption_certificates: Vec<X509>,
    pub name_id_formats: Vec<String>,
    /// When the metadata expires, if it says.
    pub valid_until: Option<Time>,
    /// What the vendor calls the app.
    pub display_name: Option<String>,
    pub requested_attributes: Vec<RequestedAttribute>,
    /// Whether it has a key that is plainly meant for encryption.
    pub expects_encryption: bool,
    /// The algorithms that it lists for decrypting.
    pub encryption_methods: Vec<String>,
    /// The parts of the metadata that were faulty and could be done without, in words.
    pub passed_over: Vec<String>,
}

/// An Assertion Consumer Service (ACS): an address at which an app takes responses.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Consumer {
    pub url: String,
    /// The number by which a request can choose it.
    pub index: Option<u16>,
}

/// Where and how an app takes logout messages.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct LogoutService {
    pub binding: Binding,
    pub url: String,
    /// Where a LogoutResponse goes. A LogoutRequest goes to `url`.
    pub response_url: String,
}

/// An attribute that an app asks to be sent.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RequestedAttribute {
    pub name: String,
    pub name_format: Option<String>,
    pub friendly_name: Option<String>,
    pub is_required: bool,
}

impl ServiceProvider {
    /// The address to answer at. A request can choose among those on record and can add none.
    /// With `any_query`, it may give one of them a query of its own.
    pub fn acs<'a>(
        &'a self,
        url: Option<&'a str>,
        index: Option<&str>,
        any_query: bool,
    ) -> Result<&'a str> {
        let number = index.map(|index| index.parse::<u16>().ok());
        let has_index =
            |consumer: &Consumer| consumer.index.is_some() && Some(consumer.index) == number;
        // An index that is not on record adds nothing to an address, or where the only one has no index.
        let is_index_moot = number.is_none()
            || (!self.consumers.iter().any(has_index)
                && (url.is_some()
                    || matches!(self.consumers.as_slice(), [only] if only.index.is_none())));
        let mut candidates = self
            .consumers
            .iter()
            .filter(|consumer| is_index_moot || has_index(consumer));
        let exact = candidates
            .clone()
            .find(|consumer| url.is_none_or(|url| is_same_address(&consumer.url, url)));
        if let Some(consumer) = exact {
            return Ok(&consumer.url);
        }
        let is_same_page = |url: &&str| {
            secure_url(url).is_ok()
                && !url.contains('#')
                && candidates.any(|consumer| {
                    is_same_address(without_query(&consumer.url), without_query(url))
                })
        };
        let is_on_record = |url| {
            self.consumers
                .iter()
                .any(|consumer| is_same_address(&consumer.url, url))
        };
        let (asked, cure) = match (url, url.filter(is_same_page)) {
            (_, Some(url)) if any_query => return Ok(url),
            (_, Some(url)) => (format!("{url:.300}"), OTHER_QUERY),
            (Some(url), None) if is_on_record(url) => (format!("{url:.300}"), OTHER_INDEX),
            (Some(url), None) => (format!("{url:.300}"), OTHER_ADDRESS),
            (None, None) => (
                format!("index {:.20}", index.unwrap_or_default()),
                OTHER_ADDRESS,
            ),
        };
        let known: Vec<&str> = self
            .consumers
            .iter()
            .map(|consumer| consumer.url.as_str())
            .collect();
        Err(Code::UnknownAddress.because(format!(
            "the request asks for the ACS {asked}; on record: {}. {cure}",
            known.join(", ")
        )))
    }

    /// Whether it names any cipher, as opposed to ways of sending a key.
    pub fn lists_ciphers(&self) -> bool {
        self.encryption_methods
            .iter()
            .any(|uri| uri.ends_with("-cbc") || uri.ends_with("-gcm"))
    }

    /// Whether it can decrypt this cipher, as far as it says.
    pub fn takes_cipher(&self, cipher: Encryption) -> bool {
        !self.lists_ciphers()
            || self
                .encryption_methods
                .iter()
                .any(|uri| uri == cipher.uri())
    }

    /// Whether it takes a key that is sent by RSA-OAEP, as far as it says.
    pub fn takes_oaep(&self) -> bool {
        let lists = |name: &str| self.encryption_methods.iter().any(|uri| uri.contains(name));
        lists("#rsa-oaep") || !lists("#rsa-")
    }

    /// Refuses metadata that has expired.
    pub fn check_current(&self, now: Time) -> Result<()> {
        match self.valid_until.filter(|until| *until <= now) {
            Some(until) => Err(bad_metadata(format!(
                "the metadata expired on {}; get a new copy from the vendor or its federation. If it is a file \
                 with no metadata_signer, you can instead use its URL, or set ignore_valid_until = true",
                until.iso()
            ))),
            None => Ok(()),
        }
    }

    /// What was read, for an administrator to look over.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let mut facts = vec![("Entity ID", self.entity_id.clone())];
        for consumer in &self.consumers {
            facts.push(("Responses go to", consumer.url.clone()));
        }
        let logout = match &self.logout {
            Some(service) => service.url.as_str(),
            None => "not offered",
        };
        facts.push(("Single logout", logout.to_owned()));
        let signs = if self.signs_requests {
            "always"
        } else {
            "not promised"
        };
        facts.push(("Signs its requests", signs.to_owned()));
        for key in &self.signing_certificates {
            facts.push(("Signing key", certificate::describe(key)));
        }
        for key in &self.encryption_certificates {
            facts.push(("Encryption key", certificate::describe(key)));
        }
        for format in &self.name_id_formats {
            facts.push(("Accepts NameID", format.clone()));
        }
        for attribute in &self.requested_attributes {
            let label = if attribute.is_required {
                "Requires"
            } else {
                "Asks for"
            };
            facts.push((label, attribute.name.clone()));
        }
        if let Some(until) = self.valid_until {
            facts.push(("Valid until", until.iso()));
        }
        facts
    }
}

pub(super) fn bad_metadata(cause: impl Into<String>) -> Problem {
    Code::BadMetadata.because(cause)
}
