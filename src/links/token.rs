//! JSON under AES-CBC, which Lexonis and Multipass share.

use openssl::symm::{self, Cipher};
use serde_json::Value;

use super::received::{Failure, Fields, Step};
use crate::base::problem::Result;
use crate::base::time::Time;

pub(super) const BLOCK: usize = 16;

/// Fields stay in the order given.
pub(super) fn json<N: AsRef<str>>(fields: &[(N, String)]) -> String {
    let pair = |(name, value): &(N, String)| {
        format!(
            "{}:{}",
            Value::from(name.as_ref()),
            Value::from(value.as_str())
        )
    };
    format!(
        "{{{}}}",
        fields.iter().map(pair).collect::<Vec<_>>().join(",")
    )
}

pub(super) fn encrypt(key: &[u8], iv: &[u8; BLOCK], json: &str) -> Result<Vec<u8>> {
    Ok(symm::encrypt(cipher(key), key, Some(iv), json.as_bytes())?)
}

pub(super) fn decrypt(key: &[u8], iv_and_body: &[u8]) -> Result<Fields, Failure> {
    let whole_blocks =
        |(_, body): &(&[u8], &[u8])| !body.is_empty() && body.len().is_multiple_of(BLOCK);
    let (iv, body) = iv_and_body
        .split_at_checked(BLOCK)
        .filter(whole_blocks)
        .ok_or_else(|| {
            Step::Encoding
                .fails("the token is not a whole number of AES blocks; it may have been cut short")
        })?;
    let wrong_key = || {
        Step::Key
            .fails("the token does not decrypt to JSON: the key differs, or the token was altered")
    };
    let plain = symm::decrypt(cipher(key), key, Some(iv), body).map_err(|_| wrong_key())?;
    let fields: serde_json::Map<String, Value> =
        serde_json::from_slice(&plain).map_err(|_| wrong_key())?;
    let text = |value: Value| {
        value
            .as_str()
            .map_or_else(|| value.to_string(), str::to_owned)
    };
    Ok(fields
        .into_iter()
        .map(|(name, value)| (name, text(value)))
        .collect())
}

pub(super) fn from_base64(text: &str, url_safe: bool) -> Result<Vec<u8>, Failure> {
    let (foreign, alphabet) = if url_safe {
        (['+', '/'], "URL-safe")
    } else {
        (['-', '_'], "standard")
    };
    if text.contains(' ') {
        return Err(Step::Encoding.fails("the base64 has a space: a + in it was not sent as %2B"));
    }
    let decoded = crate::base::text::from_base64(&text.replace('-', "+").replace('_', "/"))
        .filter(|_| !text.contains(foreign));
    decoded.ok_or_else(|| {
        Step::Encoding.fails(format!(
            "it is not {alphabet} base64; it may be cut short or escaped twice"
        ))
    })
}

pub(super) fn field<'a>(claims: &'a Fields, name: &str) -> Result<&'a str, Failure> {
    let found = claims
        .iter()
        .find(|(own, _)| own == name)
        .map(|(_, value)| value.as_str());
    found.ok_or_else(|| {
        Step::SignedText.fails(format!("the key is right, but the token has no {name}"))
    })
}

pub(super) fn instant(claims: &Fields, name: &str) -> Result<Time, Failure> {
    Time::parse(field(claims, name)?)
        .ok_or_else(|| Step::SignedText.fails(format!("{name} is not an ISO 8601 time")))
}

fn cipher(key: &[u8]) -> Cipher {
    if key.len() == 32 {
        Cipher::aes_256_cbc()
    } else {
        Cipher::aes_128_cbc()
    }
}
