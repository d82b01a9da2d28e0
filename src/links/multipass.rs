//! Multipass, in the dialects of Tender, IdeaScale, Desk and Shopify.

use std::sync::Arc;
use std::time::Duration;

use base64::prelude::{BASE64_URL_SAFE, BASE64_URL_SAFE_NO_PAD, Engine};
use openssl::hash::MessageDigest;
use openssl::sha::{sha1, sha256};
use secrecy::{ExposeSecret, SecretString};
use url::Url;

use super::Kind;
use super::format::{Format, Input};
use super::received::{Failure, Fields, Received, expect_recent, expect_unexpired, mismatch};
use super::token::Alphabet::{Standard, UrlSafe};
use super::token::{self, BLOCK};
use crate::base::address::link_with;
use crate::base::delivery::Delivery;
use crate::base::problem::Result;
use crate::base::settings::Input::{Choice, Text};
use crate::base::settings::{Field, Section};
use crate::base::text;
use crate::base::time::{HOUR, MINUTE, SECOND, Time};
use crate::claims::{Rule, Source};
use crate::crypto::seal::{hmac, same_secret};
use crate::person::{GIVEN_NAME, MAIL, SURNAME};

/// The `multipass` kind of app.
pub const KIND: Kind = Kind {
    name: "multipass",
    title: "Multipass",
    fields: &[
        Field::new(
            "dialect",
            "Dialect",
            "",
            Choice(&[
                ("desk", "Desk"),
                ("ideascale", "IdeaScale"),
                ("shopify", "Shopify"),
                ("tender", "Tender"),
            ]),
        ),
        Field::new("key_id", "Site key", "Not needed for Shopify.", Text),
    ],
    secret_digits: 32,
    usual_subject: Some("guid"),
    usual_heading: None,
    configure,
};

/// The fixed IV of Tender and IdeaScale, whose tokens carry none.
const ZERO_IV: [u8; BLOCK] = [0; BLOCK];
/// The length of the HMAC-SHA256 that ends a Shopify token, in bytes.
const SHOPIFY_MAC_LENGTH: usize = 32;

/// Whose Multipass it is. They differ in fields, keys, signature and encoding.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Dialect {
    Tender,
    IdeaScale,
    Desk,
    Shopify,
}
use Dialect::{Desk, IdeaScale, Shopify, Tender};

/// One app's Multipass settings.
pub(super) struct Multipass {
    pub dialect: Dialect,
    pub secret: SecretString,
    /// The `key_id` setting, which salts the key. Shopify has none.
    pub site_key: String,
    /// How long a token is valid. Unused for Shopify, whose tokens say when they were made.
    pub lifetime: Duration,
}

/// Reads the keys that a Multipass app has.
fn configure(section: &mut Section<'_>, _: Option<&Url>) -> Option<Arc<dyn Format>> {
    let dialects = [
        ("tender", Tender),
        ("ideascale", IdeaScale),
        ("desk", Desk),
        ("shopify", Shopify),
    ];
    let dialect = section
        .require("dialect", "say tender, ideascale, desk or shopify")
        .choice("dialect", &dialects);
    let mut lifetime = Duration::ZERO;
    if dialect != Some(Shopify) {
        section.require("key_id", "give the site key");
        lifetime = section.duration("lifetime", MINUTE * 5, SECOND..=HOUR);
    }
    let site_key = section.text("key_id").unwrap_or_default();
    let secret = section.secret("secret");
    Some(Arc::new(Multipass {
        dialect: dialect?,
        secret: secret?,
        site_key,
        lifetime,
    }))
}

impl Multipass {
    /// Encrypts `json` and adds the token to `url`. `random` is the IV, in the dialects that send
    /// one.
    pub(super) fn link(&self, url: &str, json: &str, random: &[u8; BLOCK]) -> Result<String> {
        let iv = if matches!(self.dialect, Tender | IdeaScale) {
            &ZERO_IV
        } else {
            random
        };
        let body = token::encrypt(&self.key(), iv, json)?;
        let with_iv = [iv.as_slice(), &body].concat();
        Ok(match self.dialect {
            Tender => {
                let padded = BASE64_URL_SAFE.encode(body);
                let token = padded.strip_suffix('=').unwrap_or(&padded);
                link_with(url, &[("sso", token.to_owned())])
            }
            IdeaScale => link_with(url, &[("multipass", BASE64_URL_SAFE_NO_PAD.encode(body))]),
            Desk => {
                let token = text::base64(with_iv);
                let signature = text::base64(self.mac(token.as_bytes())?);
                link_with(url, &[("multipass", token), ("signature", signature)])
            }
            Shopify => {
                let signature = self.mac(&with_iv)?;
                let token = BASE64_URL_SAFE.encode([with_iv, signature].concat());
                let (path, rest) = url.split_at(url.find(['?', '#']).unwrap_or(url.len()));
                format!("{}/{token}{rest}", path.trim_end_matches('/'))
            }
        })
    }

    /// The AES-128 key: the first 16 bytes of a digest of the secret.
    fn key(&self) -> Vec<u8> {
        let secret = self.secret.expose_secret();
        match self.dialect {
            Shopify => sha256(secret.as_bytes()).split_at(BLOCK).0.to_vec(),
            _ => {
                let salted = format!("{secret}{}", self.site_key);
                sha1(salted.as_bytes()).split_at(BLOCK).0.to_vec()
            }
        }
    }

    /// The signature of `message`. Shopify's key for it is the half of the digest that
    /// [`Self::key`] leaves.
    fn mac(&self, message: &[u8]) -> Result<Vec<u8>> {
        let secret = self.secret.expose_secret().as_bytes();
        match self.dialect {
            Shopify => hmac(
                MessageDigest::sha256(),
                sha256(secret).split_at(BLOCK).1,
                message,
            ),
            _ => hmac(MessageDigest::sha1(), secret, message),
        }
    }

    /// Fails unless `given` is the signature of `message`. `covers` describes that message.
    fn expect_mac(&self, message: &[u8], given: &[u8], covers: &str) -> Result<(), Failure> {
        let is_genuine = self
            .mac(message)
            .is_ok_and(|expected| same_secret(expected, given));
        if !is_genuine {
            return Err(mismatch("the signature", covers));
        }
        Ok(())
    }

    /// Takes the IV and ciphertext out of a link, and checks the signature if the dialect has one.
    fn iv_and_body(&self, received: &Received) -> Result<Vec<u8>, Failure> {
        match self.dialect {
            Tender => {
                let text = received.get("sso")?.trim_end_matches('=');
                let body = token::from_base64(text, UrlSafe)?;
                Ok([ZERO_IV.to_vec(), body].concat())
            }
            IdeaScale => {
                let body = token::from_base64(received.get("multipass")?, UrlSafe)?;
                Ok([ZERO_IV.to_vec(), body].concat())
            }
            Desk => {
                let text = received.get("multipass")?;
                let bytes = token::from_base64(text, Standard)?;
                let signature = token::from_base64(received.get("signature")?, Standard)?;
                self.expect_mac(text.as_bytes(), &signature, "the base64 text of multipass")?;
                Ok(bytes)
            }
            Shopify => {
                let mut bytes = token::from_base64(&received.last_segment, UrlSafe)?;
                let signature = bytes.split_off(bytes.len().saturating_sub(SHOPIFY_MAC_LENGTH));
                self.expect_mac(&bytes, &signature, "the IV and ciphertext")?;
                Ok(bytes)
            }
        }
    }

    /// The field that holds the token's time.
    fn time_field(&self) -> &'static str {
        if self.dialect == Shopify {
            "created_at"
        } else {
            "expires"
        }
    }
}

impl Format for Multipass {
    fn claims(&self, subject: &str) -> Vec<Rule> {
        let id = |field| Rule::identifier(field, subject);
        let name = |field| Rule::first(field, Source::DisplayName);
        let mail = |field| Rule::first(field, Source::attribute(MAIL)).required();
        match self.dialect {
            Tender => vec![mail("email"), name("name"), id("unique_id")],
            IdeaScale => vec![id("email"), name("name")],
            Desk => vec![id("uid"), mail("customer_email"), name("customer_name")],
            Shopify => vec![
                Rule::identifier("email", MAIL),
                Rule::first("first_name", Source::attribute(GIVEN_NAME)),
                Rule::first("last_name", Source::attribute(SURNAME)),
                id("identifier"),
            ],
        }
    }

    fn make(&self, input: &Input<'_>) -> Result<Delivery> {
        let expires = input.now + self.lifetime;
        let time = match self.dialect {
            Tender => expires.iso(),
            IdeaScale | Desk => expires.format("%Y-%m-%dT%H:%M:%S+00:00"),
            Shopify => input.now.format("%Y-%m-%dT%H:%M:%S%.3fZ"),
        };
        let mut fields = input.fields.clone();
        fields.push((self.time_field().to_owned(), time));
        let link = self.link(input.url, &token::json(&fields), &input.random)?;
        Ok(Delivery::Redirect(link))
    }

    fn verify(&self, received: &Received, now: Time) -> Result<Fields, Failure> {
        let iv_and_body = self.iv_and_body(received)?;
        let claims = token::decrypt(&self.key(), &iv_and_body)?;
        // Only the fields' names matter here, and they are the same for any subject.
        for rule in self.claims("") {
            token::field(&claims, &rule.name)?;
        }
        let time = token::instant(&claims, self.time_field())?;
        match self.dialect {
            Shopify => expect_recent(time, now)?,
            _ => expect_unexpired(time, now)?,
        }
        Ok(claims)
    }

    fn parameters(&self) -> Vec<&str> {
        vec!["sso", "multipass", "signature"]
    }

    fn fixed_subject(&self) -> Option<&'static str> {
        (self.dialect == IdeaScale).then_some(MAIL)
    }
}
