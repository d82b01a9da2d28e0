//! A link as its receiver sees it, and the step at which it fails.

use std::fmt;

use url::Url;

use crate::base::time::{Time, in_words};

/// What a link says, as names with their values.
pub type Fields = Vec<(String, String)>;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Step {
    Encoding,
    Key,
    SignedText,
    /// A digest that differs does not say which of the two was at fault.
    KeyOrSignedText,
    Expiry,
}

#[derive(Debug, PartialEq)]
pub struct Failure {
    pub step: Step,
    pub detail: String,
}

impl Step {
    pub fn name(self) -> &'static str {
        match self {
            Self::Encoding => "encoding",
            Self::Key => "key",
            Self::SignedText => "signed text",
            Self::KeyOrSignedText => "key or signed text",
            Self::Expiry => "expiry",
        }
    }

    pub(super) fn fails(self, detail: impl Into<String>) -> Failure {
        Failure {
            step: self,
            detail: detail.into(),
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.step.name(), self.detail)
    }
}

pub struct Received {
    pub(super) last_segment: String,
    pub(super) parameters: Fields,
}

impl Received {
    /// A whole link, or only its query or posted form.
    pub(super) fn parse(link: &str) -> Result<Self, Failure> {
        let link = link.trim();
        let url = Url::parse(link).ok();
        let query = url.as_ref().map_or(link.trim_start_matches('?'), |url| {
            url.query().unwrap_or_default()
        });
        let parameters: Fields = form_urlencoded::parse(query.as_bytes())
            .into_owned()
            .collect();
        if parameters.iter().any(|(name, _)| name.starts_with("amp;")) {
            return Err(Step::Encoding.fails(
                "the link has &amp; for &: it was copied from a page's source, or escaped twice",
            ));
        }
        let segment = url
            .as_ref()
            .map_or(link, Url::path)
            .rsplit('/')
            .next()
            .unwrap_or_default();
        Ok(Self {
            last_segment: percent_encoding::percent_decode_str(segment)
                .decode_utf8_lossy()
                .into(),
            parameters,
        })
    }

    pub(super) fn get(&self, name: &str) -> Result<&str, Failure> {
        let mut values = self.parameters.iter().filter(|(own, _)| own == name);
        match (values.next(), values.next()) {
            (Some((_, value)), None) => Ok(value),
            (None, _) => Err(Step::Encoding.fails(format!("the parameter {name} is missing"))),
            _ => Err(Step::Encoding.fails(format!("the parameter {name} is repeated"))),
        }
    }

    pub(super) fn seconds(&self, name: &str) -> Result<Time, Failure> {
        let seconds = self
            .get(name)?
            .parse()
            .ok()
            .filter(|seconds| (0..100_000_000_000).contains(seconds));
        seconds
            .map(Time::from_seconds)
            .ok_or_else(|| Step::Encoding.fails(format!("{name} is not a time in Unix seconds")))
    }

    pub(super) fn expect_key_id(&self, name: &str, own: &str) -> Result<(), Failure> {
        // The value is not repeated: one vendor's sample puts the secret there.
        (self.get(name)? == own)
            .then_some(())
            .ok_or_else(|| Step::Key.fails(format!("{name} is not the key_id {own:?}")))
    }
}

/// A digest sent as lowercase hex. `covers` describes the signed text without giving the secret away.
pub(super) fn expect_hex(
    name: &str,
    given: &str,
    digest: &[u8],
    covers: &str,
) -> Result<(), Failure> {
    match hex::decode(given) {
        _ if crate::crypto::seal::same_secret(given, hex::encode(digest)) => Ok(()),
        Ok(bytes) if bytes == digest => {
            Err(Step::Encoding.fails(format!("{name} is right, but must be in lowercase")))
        }
        Ok(bytes) if bytes.len() == digest.len() => Err(mismatch(name, covers)),
        _ => Err(Step::Encoding.fails(format!("{name} is not {} hex digits", digest.len() * 2))),
    }
}

pub(super) fn mismatch(name: &str, covers: &str) -> Failure {
    Step::KeyOrSignedText.fails(format!(
        "{name} does not match. The secret differs, or what was signed was not {covers}"
    ))
}

pub(super) fn expect_unexpired(expires: Time, now: Time) -> Result<(), Failure> {
    let expired = || {
        format!(
            "the link is genuine, but expired at {}, {} ago",
            expires.iso(),
            in_words(now.since(expires))
        )
    };
    (now < expires)
        .then_some(())
        .ok_or_else(|| Step::Expiry.fails(expired()))
}

/// For formats that send the time of making, and leave the limit to the receiver.
pub(super) fn expect_recent(made: Time, now: Time) -> Result<(), Failure> {
    let allowed = crate::base::time::MINUTE * 15;
    if made > now + allowed {
        return Err(Step::Expiry.fails(format!(
            "the link is dated {}, in the future; check both clocks",
            made.iso()
        )));
    }
    expect_unexpired(made + allowed, now)
}
