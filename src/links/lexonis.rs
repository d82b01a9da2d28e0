//! Lexonis QuickAssess.

use std::sync::Arc;
use std::time::Duration;

use secrecy::{ExposeSecret, SecretSlice};
use url::Url;

use super::format::{Format, Input};
use super::received::{Failure, Fields, Received, expect_unexpired};
use super::{Kind, extras, token};
use crate::base::delivery::Delivery;
use crate::base::problem::Result;
use crate::base::settings::Input::{Choice, Pairs};
use crate::base::settings::{Field, Section};
use crate::base::text::base64;
use crate::base::time::{HOUR, MINUTE, SECOND, Time};
use crate::claims::{Rule, Source};
use crate::person::MAIL;

pub const KIND: Kind = Kind {
    name: "lexonis",
    title: "Lexonis",
    fields: &[
        Field::new(
            "method",
            "Method",
            "",
            Choice(&[("", "A posted form"), ("get", "A link")]),
        ),
        Field::new(
            "claims",
            "Further claims",
            "Optional. One a line, as name = directory attribute.",
            Pairs,
        ),
    ],
    secret_digits: 32,
    usual_subject: Some("guid"),
    usual_heading: None,
    configure,
};

/// The fields that every token has.
const FIELDS: [&str; 4] = ["name", "uniqueid", "email", "expires"];

struct Lexonis {
    key: SecretSlice<u8>,
    post: bool,
    extras: Vec<Rule>,
    lifetime: Duration,
}

fn configure(section: &mut Section<'_>, _: Option<&Url>) -> Option<Arc<dyn Format>> {
    let post = section
        .choice("method", &[("post", true), ("get", false)])
        .unwrap_or(true);
    let extras = extras::configure(section.table("claims"), &FIELDS, extras::directory);
    let lifetime = section.duration("lifetime", MINUTE * 5, SECOND..=HOUR);
    let key = hex::decode(section.secret("secret")?.expose_secret().trim())
        .ok()
        .filter(|key| matches!(key.len(), 16 | 32));
    let key = key.ok_or_else(|| {
        "must be the key from Lexonis as 32 hex digits (AES-128) or 64 (AES-256)".into()
    });
    Some(Arc::new(Lexonis {
        key: section.checked("secret", key)?.into(),
        post,
        extras,
        lifetime,
    }))
}

pub(super) fn seal(key: &[u8], iv: &[u8; token::BLOCK], json: &str) -> Result<String> {
    Ok(base64(
        [iv.as_slice(), &token::encrypt(key, iv, json)?].concat(),
    ))
}

impl Format for Lexonis {
    fn claims(&self, subject: &str) -> Vec<Rule> {
        // There is no MAC, so a holder can rewrite the first block through the IV. The name goes first to fill it.
        let mut rules = vec![
            Rule::first("name", Source::DisplayName),
            Rule::identifier("uniqueid", subject),
            Rule::first("email", Source::attribute(MAIL)).required(),
        ];
        rules.extend(self.extras.iter().cloned());
        rules
    }

    fn make(&self, input: &Input<'_>) -> Result<Delivery> {
        let expires = (input.now + self.lifetime).format("%Y-%m-%dT%H:%M:%S+00:00");
        let mut fields = input.fields.clone();
        fields.insert(
            fields.len() - self.extras.len(),
            ("expires".into(), expires),
        );
        let fields = vec![(
            "token",
            seal(
                self.key.expose_secret(),
                &input.random,
                &token::json(&fields),
            )?,
        )];
        Ok(if self.post {
            Delivery::Post {
                url: input.url.to_owned(),
                fields,
            }
        } else {
            input.redirect(&fields)
        })
    }

    fn verify(&self, received: &Received, now: Time) -> Result<Fields, Failure> {
        let claims = token::decrypt(
            self.key.expose_secret(),
            &token::from_base64(received.get("token")?, false)?,
        )?;
        FIELDS
            .iter()
            .try_for_each(|name| token::field(&claims, name).map(drop))?;
        expect_unexpired(token::instant(&claims, "expires")?, now)?;
        Ok(claims)
    }

    fn parameters(&self) -> Vec<&str> {
        vec!["token"]
    }
}
