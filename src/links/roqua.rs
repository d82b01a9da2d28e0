//! RoQua's HMAC sign-on, version 3.

use std::sync::Arc;

use openssl::hash::MessageDigest;
use secrecy::{ExposeSecret, SecretString};
use url::Url;

use super::format::{Format, Input};
use super::received::{Failure, Fields, Received, Step, expect_hex, expect_recent};
use super::{Kind, extras};
use crate::base::delivery::Delivery;
use crate::base::problem::{Code, Result};
use crate::base::settings::Input::{Pairs, Text};
use crate::base::settings::{Field, Section};
use crate::base::time::Time;
use crate::claims::{Rule, Source};
use crate::crypto::seal::hmac;

pub const KIND: Kind = Kind {
    name: "roqua",
    title: "RoQua",
    fields: &[
        Field::new("key_id", "Consumer key", "From RoQua.", Text),
        Field::new(
            "params",
            "Further parameters",
            "Optional. One a line, as name = text.",
            Pairs,
        ),
    ],
    secret_digits: 64,
    usual_subject: None,
    usual_heading: None,
    configure,
};

const OWN: [&str; 6] = [
    "version",
    "consumer_key",
    "nonce",
    "timestamp",
    "clientid",
    "hmac",
];
const NO_BAR: &str =
    "holds a |, which separates the signed values and cannot be escaped; remove it";

struct Roqua {
    consumer_key: String,
    secret: SecretString,
    params: Vec<Rule>,
    /// Signed with the rest.
    in_url: Fields,
}

fn configure(section: &mut Section<'_>, url: Option<&Url>) -> Option<Arc<dyn Format>> {
    let consumer_key = section
        .require("key_id", "give the consumer key from RoQua")
        .text("key_id")
        .unwrap_or_default();
    let params = extras::configure(section.table("params"), &OWN, extras::constant);
    let in_url: Fields = url
        .iter()
        .flat_map(|url| url.query_pairs().into_owned())
        .collect();
    if consumer_key.contains('|') {
        section.fault("key_id", NO_BAR);
    }
    for rule in &params {
        if matches!(&rule.source, Source::Fixed(texts) if texts.concat().contains('|')) {
            section.fault(&format!("params.{}", rule.name), NO_BAR);
        }
    }
    for (name, value) in &in_url {
        if value.contains('|') {
            section.fault("url", NO_BAR);
        } else if in_url.iter().filter(|(other, _)| other == name).count() > 1 {
            section.fault("url", format!("has the parameter {name} twice; keep one"));
        }
    }
    let secret = section.secret("secret")?;
    if secret.expose_secret().chars().count() != 64 {
        section.fault(
            "secret",
            "must be the 64 characters that RoQua issued with the consumer key",
        );
    }
    Some(Arc::new(Roqua {
        consumer_key,
        secret,
        params,
        in_url,
    }))
}

/// The signed text and its digest.
pub(super) fn sign(secret: &str, mut parameters: Fields) -> Result<(String, Vec<u8>)> {
    if let Some((name, _)) = parameters.iter().find(|(_, value)| value.contains('|')) {
        return Err(Code::UnusableValue.saying(format!(
            "The value for {name} holds a |, which this app's links cannot carry."
        )));
    }
    parameters.sort();
    let text = parameters
        .iter()
        .map(|(_, value)| value.as_str())
        .collect::<Vec<_>>()
        .join("|");
    hmac(MessageDigest::sha256(), secret.as_bytes(), text.as_bytes()).map(|digest| (text, digest))
}

impl Format for Roqua {
    fn claims(&self, _subject: &str) -> Vec<Rule> {
        self.params.clone()
    }

    fn make(&self, input: &Input<'_>) -> Result<Delivery> {
        let (nonce, timestamp) = (hex::encode(input.random), input.now.seconds().to_string());
        let values = [
            "3".to_owned(),
            self.consumer_key.clone(),
            nonce,
            timestamp,
            input.subject.to_owned(),
        ];
        let mut added: Fields = OWN
            .map(str::to_owned)
            .into_iter()
            .zip(values)
            .chain(input.fields.clone())
            .collect();
        let (_, digest) = sign(
            self.secret.expose_secret(),
            [self.in_url.as_slice(), &added].concat(),
        )?;
        added.push(("hmac".into(), hex::encode(digest)));
        Ok(input.redirect(&added))
    }

    fn verify(&self, received: &Received, now: Time) -> Result<Fields, Failure> {
        OWN.iter()
            .try_for_each(|name| received.get(name).map(drop))?;
        received.expect_key_id("consumer_key", &self.consumer_key)?;
        if received.get("version")? != "3" {
            return Err(Step::SignedText.fails("version is not 3"));
        }
        let signed: Fields = received
            .parameters
            .iter()
            .filter(|(name, _)| name != "hmac")
            .cloned()
            .collect();
        let (text, digest) = sign(self.secret.expose_secret(), signed.clone())
            .map_err(|p| Step::SignedText.fails(p.cause))?;
        expect_hex("hmac", received.get("hmac")?, &digest, &text)?;
        expect_recent(received.seconds("timestamp")?, now)?;
        Ok(signed)
    }

    fn parameters(&self) -> Vec<&str> {
        OWN.into_iter()
            .chain(self.params.iter().map(|rule| rule.name.as_str()))
            .collect()
    }
}
