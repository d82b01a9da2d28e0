//! Multipass, in the dialects of Tender, IdeaScale, Desk and Shopify.

use std::sync::Arc;
use std::time::Duration;

use base64::prelude::{BASE64_URL_SAFE, BASE64_URL_SAFE_NO_PAD, Engine};
use openssl::hash::MessageDigest;
use openssl::sha::{sha1, sha256};
use secrecy::{ExposeSecret, SecretString};
use url::Url;

use super::received::{expect_recent, expect_unexpired, mismatch};
use super::token::{self, BLOCK};
use super::{Claims, Failure, Format, Input, Kind, Received, link_with};
use crate::delivery::Delivery;
use crate::person::{GIVEN_NAME, MAIL, SURNAME};
use crate::problem::Result;
use crate::seal::{hmac, same_secret};
use crate::settings::Input::{Choice, Text};
use crate::settings::{Field, Section};
use crate::text;
use crate::time::{HOUR, MINUTE, SECOND, Time};

pub const KIND: Kind = Kind {
    name: "multipass",
    title: "Multipass",
    fields: &[
        Field::new(
            "dialect",
            "Dialect",
            "",
            Choice(&[("desk", "Desk"), ("ideascale", "IdeaScale"), ("shopify", "Shopify"), ("tender", "Tender")]),
        ),
        Field::new("key_id", "Site key", "Not needed for Shopify.", Text),
    ],
    secret_digits: 32,
    usual_subject: Some("guid"),
    usual_heading: None,
    configure,
};

const ZERO_IV: [u8; BLOCK] = [0; BLOCK];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Dialect {
    Tender,
    IdeaScale,
    Desk,
    Shopify,
}
use Dialect::{Desk, IdeaScale, Shopify, Tender};

pub(super) struct Multipass {
    pub dialect: Dialect,
    pub secret: SecretString,
    pub site_key: String,
    pub lifetime: Duration,
}

fn configure(section: &mut Section<'_>, _: Option<&Url>) -> Option<Arc<dyn Format>> {
    let dialects = [("tender", Tender), ("ideascale", IdeaScale), ("desk", Desk), ("shopify", Shopify)];
    let dialect = section.require("dialect", "say tender, ideascale, desk or shopify").choice("dialect", &dialects);
    let mut lifetime = Duration::ZERO;
    if dialect != Some(Shopify) {
        section.require("key_id", "give the site key");
        lifetime = section.duration("lifetime", MINUTE * 5, SECOND..=HOUR);
    }
    let (site_key, secret) = (section.text("key_id").unwrap_or_default(), section.secret("secret"));
    Some(Arc::new(Multipass { dialect: dialect?, secret: secret?, site_key, lifetime }))
}

impl Multipass {
    pub(super) fn link(&self, url: &str, json: &str, random: &[u8; BLOCK]) -> Result<String> {
        let iv = if matches!(self.dialect, Tender | IdeaScale) { &ZERO_IV } else { random };
        let body = token::encrypt(&self.key(), iv, json)?;
        let with_iv = [iv.as_slice(), &body].concat();
        Ok(match self.dialect {
            Tender => {
                let padded = BASE64_URL_SAFE.encode(body);
                link_with(url, &[("sso", padded.strip_suffix('=').unwrap_or(&padded).to_owned())])
            }
            IdeaScale => link_with(url, &[("multipass", BASE64_URL_SAFE_NO_PAD.encode(body))]),
            Desk => {
                let token = text::base64(with_iv);
                let signature = text::base64(self.mac(token.as_bytes())?);
                link_with(url, &[("multipass", token), ("signature", signature)])
            }
            Shopify => {
                let token = BASE64_URL_SAFE.encode([with_iv.as_slice(), &self.mac(&with_iv)?].concat());
                let (path, rest) = url.split_at(url.find(['?', '#']).unwrap_or(url.len()));
                format!("{}/{token}{rest}", path.trim_end_matches('/'))
            }
        })
    }

    fn key(&self) -> Vec<u8> {
        let secret = self.secret.expose_secret();
        match self.dialect {
            Shopify => sha256(secret.as_bytes()).split_at(BLOCK).0.to_vec(),
            _ => sha1(format!("{secret}{}", self.site_key).as_bytes()).split_at(BLOCK).0.to_vec(),
        }
    }

    fn mac(&self, message: &[u8]) -> Result<Vec<u8>> {
        let secret = self.secret.expose_secret().as_bytes();
        match self.dialect {
            Shopify => hmac(MessageDigest::sha256(), sha256(secret).split_at(BLOCK).1, message),
            _ => hmac(MessageDigest::sha1(), secret, message),
        }
    }

    fn expect_mac(&self, message: &[u8], given: &[u8], covers: &str) -> Result<(), Failure> {
        self.mac(message)
            .is_ok_and(|own| same_secret(own, given))
            .then_some(())
            .ok_or_else(|| mismatch("the signature", covers))
    }

    fn field_names(&self) -> &'static [&'static str] {
        match self.dialect {
            Tender => &["email", "name", "unique_id", "expires"],
            IdeaScale => &["email", "name", "expires"],
            Desk => &["uid", "customer_email", "customer_name", "expires"],
            Shopify => &["email", "first_name", "last_name", "identifier", "created_at"],
        }
    }
}

impl Format for Multipass {
    fn make(&self, Input { url, person, subject, now, random }: &Input<'_>) -> Result<Delivery> {
        let (name, subject, expires) = (person.display_name(), (*subject).to_owned(), *now + self.lifetime);
        let with_offset = expires.format("%Y-%m-%dT%H:%M:%S+00:00");
        let values = match self.dialect {
            Tender => vec![person.required(MAIL)?, name, subject, expires.iso()],
            IdeaScale => vec![subject, name, with_offset],
            Desk => vec![subject, person.required(MAIL)?, name, with_offset],
            Shopify => {
                let [first, last] = [GIVEN_NAME, SURNAME].map(|part| person.first(part).unwrap_or_default());
                vec![person.identifier(MAIL)?, first, last, subject, now.format("%Y-%m-%dT%H:%M:%S%.3fZ")]
            }
        };
        let fields: Vec<_> = self.field_names().iter().zip(values).collect();
        Ok(Delivery::Redirect(self.link(url, &token::json(&fields), random)?))
    }

    fn verify(&self, received: &Received, now: Time) -> Result<Claims, Failure> {
        let iv_and_body = match self.dialect {
            Tender => {
                [ZERO_IV.to_vec(), token::from_base64(received.get("sso")?.trim_end_matches('='), true)?].concat()
            }
            IdeaScale => [ZERO_IV.to_vec(), token::from_base64(received.get("multipass")?, true)?].concat(),
            Desk => {
                let text = received.get("multipass")?;
                let (bytes, signature) =
                    (token::from_base64(text, false)?, token::from_base64(received.get("signature")?, false)?);
                self.expect_mac(text.as_bytes(), &signature, "the base64 text of multipass")?;
                bytes
            }
            Shopify => {
                let mut bytes = token::from_base64(&received.last_segment, true)?;
                let signature = bytes.split_off(bytes.len().saturating_sub(32));
                self.expect_mac(&bytes, &signature, "the IV and ciphertext")?;
                bytes
            }
        };
        let claims = token::decrypt(&self.key(), &iv_and_body)?;
        self.field_names().iter().try_for_each(|name| token::field(&claims, name).map(drop))?;
        match self.dialect {
            Shopify => expect_recent(token::instant(&claims, "created_at")?, now)?,
            _ => expect_unexpired(token::instant(&claims, "expires")?, now)?,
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
