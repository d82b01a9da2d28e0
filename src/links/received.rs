//! A link as its receiver sees it, and the step at which it fails.

use std::fmt;
use std::time::Duration;

use url::Url;

use crate::base::time::{MINUTE, Time, in_words};
use crate::crypto::seal::same_secret;

/// The bound on a time in Unix seconds. A present-day time in milliseconds is beyond it.
const UNIX_SECONDS_LIMIT: i64 = 100_000_000_000;
/// How far from now, either way, a link's time of making may be.
const RECENT: Duration = MINUTE.saturating_mul(15);

/// What a link says, as names with their values.
pub type Fields = Vec<(String, String)>;

/// The part of checking a link that can fail.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Step {
    /// A parameter is missing, repeated or wrongly written.
    Encoding,
    /// The link was made with another key.
    Key,
    /// What was signed or encrypted is not what the format calls for.
    SignedText,
    /// The digest differs, which does not say which of the two was at fault.
    KeyOrSignedText,
    /// The link's time is not acceptable.
    Expiry,
}

/// Why a receiver should refuse a link.
#[derive(Debug, PartialEq)]
pub struct Failure {
    pub step: Step,
    pub detail: String,
}

impl Step {
    /// The step in words, for messages.
    pub fn name(self) -> &'static str {
        match self {
            Self::Encoding => "encoding",
            Self::Key => "key",
            Self::SignedText => "signed text",
            Self::KeyOrSignedText => "key or signed text",
            Self::Expiry => "expiry",
        }
    }

    /// A failure at this step.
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

/// A link taken apart, with its percent-encoding undone.
pub struct Received {
    /// The end of the path, where Shopify's token is.
    pub(super) last_segment: String,
    pub(super) parameters: Fields,
}

impl Received {
    /// Parses a whole link, or only its query or posted form.
    pub(super) fn parse(link: &str) -> Result<Self, Failure> {
        let link = link.trim();
        let url = Url::parse(link).ok();
        let (path, query) = match &url {
            Some(url) => (url.path(), url.query().unwrap_or_default()),
            None => (link, link.trim_start_matches('?')),
        };
        let parameters: Fields = form_urlencoded::parse(query.as_bytes())
            .into_owned()
            .collect();
        if parameters.iter().any(|(name, _)| name.starts_with("amp;")) {
            return Err(Step::Encoding.fails(
                "the link has &amp; for &: it was copied from a page's source, or escaped twice",
            ));
        }
        let segment = path.rsplit('/').next().unwrap_or_default();
        Ok(Self {
            last_segment: percent_encoding::percent_decode_str(segment)
                .decode_utf8_lossy()
                .into(),
            parameters,
        })
    }

    /// The value of a parameter, which must be there exactly once.
    pub(super) fn get(&self, name: &str) -> Result<&str, Failure> {
        let mut values = self.parameters.iter().filter(|(key, _)| key == name);
        match (values.next(), values.next()) {
            (Some((_, value)), None) => Ok(value),
            (None, _) => Err(Step::Encoding.fails(format!("the parameter {name} is missing"))),
            _ => Err(Step::Encoding.fails(format!("the parameter {name} is repeated"))),
        }
    }

    /// Reads a parameter as a time in Unix seconds.
    pub(super) fn seconds(&self, name: &str) -> Result<Time, Failure> {
        match self.get(name)?.parse::<i64>() {
            Ok(seconds) if (0..UNIX_SECONDS_LIMIT).contains(&seconds) => {
                Ok(Time::from_seconds(seconds))
            }
            _ => Err(Step::Encoding.fails(format!("{name} is not a time in Unix seconds"))),
        }
    }

    /// Fails unless the parameter `name` holds the app's key ID.
    pub(super) fn expect_key_id(&self, name: &str, key_id: &str) -> Result<(), Failure> {
        if self.get(name)? != key_id {
            // The value is not repeated: one vendor's sample puts the secret there.
            return Err(Step::Key.fails(format!("{name} is not the key_id {key_id:?}")));
        }
        Ok(())
    }
}

/// Fails unless `given` is `digest` in lowercase hex. `covers` describes the signed text without
/// giving the secret away.
pub(super) fn expect_hex(
    name: &str,
    given: &str,
    digest: &[u8],
    covers: &str,
) -> Result<(), Failure> {
    if same_secret(given, hex::encode(digest)) {
        return Ok(());
    }
    match hex::decode(given) {
        Ok(bytes) if bytes == digest => {
            Err(Step::Encoding.fails(format!("{name} is right, but must be in lowercase")))
        }
        Ok(bytes) if bytes.len() == digest.len() => Err(mismatch(name, covers)),
        _ => Err(Step::Encoding.fails(format!("{name} is not {} hex digits", digest.len() * 2))),
    }
}

/// The failure for a signature that differs. `covers` describes what should have been signed.
pub(super) fn mismatch(name: &str, covers: &str) -> Failure {
    Step::KeyOrSignedText.fails(format!(
        "{name} does not match. The secret differs, or what was signed was not {covers}"
    ))
}

/// Fails if the link has expired.
pub(super) fn expect_unexpired(expires: Time, now: Time) -> Result<(), Failure> {
    if now < expires {
        return Ok(());
    }
    Err(Step::Expiry.fails(format!(
        "the link is genuine, but expired at {}, {} ago",
        expires.iso(),
        in_words(now.since(expires))
    )))
}

/// Fails unless the link was made close to now. It is for formats that send the time of making, and
/// leave the limit to the receiver.
pub(super) fn expect_recent(made: Time, now: Time) -> Result<(), Failure> {
    if made > now + RECENT {
        return Err(Step::Expiry.fails(format!(
            "the link is dated {}, in the future; check both clocks",
            made.iso()
        )));
    }
    expect_unexpired(made + RECENT, now)
}
