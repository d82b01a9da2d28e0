//! CompliSpace Fundamentals' Referred Sign In.

use std::sync::Arc;
use std::time::Duration;

use openssl::hash::MessageDigest;
use secrecy::{ExposeSecret, SecretString};
use url::Url;

use super::format::{Format, Input};
use super::received::{Failure, Fields, Received, Step, expect_hex, expect_unexpired};
use super::{Kind, token};
use crate::base::delivery::Delivery;
use crate::base::problem::{Code, Result};
use crate::base::settings::Input::Text;
use crate::base::settings::{Field, Section};
use crate::base::text::base64;
use crate::base::time::{HOUR, MINUTE, SECOND, Time};
use crate::crypto::seal::hmac;

pub const KIND: Kind = Kind {
    name: "referred",
    title: "Fundamentals Referred Sign In",
    fields: &[Field::new(
        "key_id",
        "Access key ID",
        "From CompliSpace.",
        Text,
    )],
    secret_digits: 64,
    usual_subject: Some("username"),
    usual_heading: None,
    configure,
};

const LOGIN: &str = "referredUserLogin";
const EXPIRES: &str = "referredExpires";
const KEY_ID: &str = "referredAccessKeyId";
const SIGNATURE: &str = "referredSignature";
const LONGEST: Duration = HOUR.saturating_mul(6);

struct Referred {
    key_id: String,
    secret: SecretString,
    lifetime: Duration,
    /// The vendor's pseudo-code says so, though its worked example ends with the key ID.
    ends_with_secret: bool,
}

fn configure(section: &mut Section<'_>, _: Option<&Url>) -> Option<Arc<dyn Format>> {
    let key_id = section
        .require("key_id", "give the access key ID from CompliSpace")
        .text("key_id");
    let secret = section.secret("secret");
    let lifetime = section.duration("lifetime", MINUTE * 5, SECOND..=LONGEST);
    let ends_with_secret = section.choice(
        "signed_text_ends_with",
        &[("key_id", false), ("secret", true)],
    );
    let (key_id, secret) = (key_id?, secret?);
    if key_id == secret.expose_secret() {
        section.fault(
            "key_id",
            "is the same as the secret, and travels in every link; use the access key ID",
        );
    }
    Some(Arc::new(Referred {
        key_id,
        secret,
        lifetime,
        ends_with_secret: ends_with_secret.unwrap_or(false),
    }))
}

impl Referred {
    fn digest(&self, login: &str, expires: &str, ends_with_secret: bool) -> Result<Vec<u8>> {
        let secret = self.secret.expose_secret();
        let ending = if ends_with_secret {
            secret
        } else {
            &self.key_id
        };
        hmac(
            MessageDigest::sha256(),
            secret.as_bytes(),
            format!("{login}:{expires}:{ending}").as_bytes(),
        )
    }
}

impl Format for Referred {
    fn make(&self, input: &Input<'_>) -> Result<Delivery> {
        // `a:1` expiring at 2 would sign the same text as `a` expiring at `1:2`.
        if input.subject.contains(':') {
            return Err(Code::UnusableValue
                .saying("Your login for this app holds a colon, which its links cannot carry."));
        }
        let expires = (input.now + self.lifetime).seconds().to_string();
        let signature = base64(hex::encode(self.digest(
            input.subject,
            &expires,
            self.ends_with_secret,
        )?));
        let key_id = self.key_id.clone();
        Ok(input.redirect(&[
            (LOGIN, input.subject.into()),
            (EXPIRES, expires),
            (KEY_ID, key_id),
            (SIGNATURE, signature),
        ]))
    }

    fn verify(&self, received: &Received, now: Time) -> Result<Fields, Failure> {
        let (login, expires_text, expires) = (
            received.get(LOGIN)?,
            received.get(EXPIRES)?,
            received.seconds(EXPIRES)?,
        );
        let given = token::from_base64(received.get(SIGNATURE)?, false)?;
        received.expect_key_id(KEY_ID, &self.key_id)?;
        let [own, other] =
            [self.ends_with_secret, !self.ends_with_secret].map(|ends_with_secret| {
                self.digest(login, expires_text, ends_with_secret)
                    .unwrap_or_default()
            });
        if given == own {
            return Err(Step::Encoding
                .fails("the signature is base64 of the digest's bytes, not of its 64 hex digits"));
        }
        if given == hex::encode(other).as_bytes() {
            return Err(Step::SignedText.fails(
                "the key is right, but the text ends the other way; see signed_text_ends_with",
            ));
        }
        let ending = if self.ends_with_secret {
            "<secret>"
        } else {
            &self.key_id
        };
        expect_hex(
            SIGNATURE,
            &String::from_utf8_lossy(&given),
            &own,
            &format!("{login}:{expires_text}:{ending}"),
        )?;
        expect_unexpired(expires, now)?;
        if expires > now + LONGEST {
            return Err(
                Step::Expiry.fails("the link lasts longer than the 6 hours that the vendor allows")
            );
        }
        Ok(vec![
            (LOGIN.into(), login.into()),
            (EXPIRES.into(), expires.iso()),
        ])
    }

    fn parameters(&self) -> Vec<&str> {
        vec![LOGIN, EXPIRES, KEY_ID, SIGNATURE]
    }

    fn opens_any_page(&self) -> bool {
        true
    }
}
