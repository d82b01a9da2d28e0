//! The HTTP-Redirect and HTTP-POST bindings (bindings 3.4 and 3.5).

use std::io::{Read, Write};

use flate2::Compression;
use flate2::read::DeflateDecoder;
use flate2::write::DeflateEncoder;
use serde::{Deserialize, Serialize};

use super::ASSERTION;
use super::names::PROTOCOL;
use crate::base::address::{Parameters, percent_encode, with_query};
use crate::base::delivery::Delivery;
use crate::base::problem::{Code, Result};
use crate::base::text;
use crate::crypto::certificate::SigningKey;
use crate::xml::{self, DSIG, Document, Element, Node, Trust};

pub const MAX_MESSAGE: usize = 256 << 10;
const MAX_RELAY_STATE: usize = 4 << 10;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Binding {
    Redirect,
    Post,
}

/// A decoded message that nobody has vouched for yet.
pub struct Inbound {
    xml: String,
    pub relay_state: Option<String>,
    query_signature: Option<QuerySignature>,
}

struct QuerySignature {
    algorithm: String,
    signed_text: String,
    value: Vec<u8>,
}

/// A parsed message. Its issuer can be read at once; the rest only through [`Unchecked::check`].
pub struct Unchecked<'a> {
    inbound: &'a Inbound,
    document: Document<'a>,
}

/// A message whose signature and destination have passed its issuer's rules.
#[derive(Clone, Copy)]
pub struct Checked<'a> {
    pub(super) root: Node<'a>,
    pub signed: bool,
}

impl Inbound {
    /// `encoded` is the raw query or form body.
    pub fn decode(binding: Binding, encoded: &str) -> Result<Self> {
        let parameters = Parameters::parse(encoded)?;
        let name = match (
            parameters.raw("SAMLRequest"),
            parameters.raw("SAMLResponse"),
        ) {
            (Some(_), None) => "SAMLRequest",
            (None, Some(_)) => "SAMLResponse",
            (None, None) => {
                return Err(
                    Code::Malformed.saying("There is no SAMLRequest. Start at the app's address.")
                );
            }
            (Some(_), Some(_)) => {
                return Err(Code::Malformed.because("both SAMLRequest and SAMLResponse were sent"));
            }
        };
        let relay_state = parameters.get("RelayState")?;
        relay_state.as_deref().map(check_relay_state).transpose()?;

        let bytes = binary(&parameters, name)?;
        // Some apps deflate on POST and some do not on Redirect, so the binding only decides which to try first.
        let is_xml = || text::decode(&bytes).is_ok_and(|text| text.trim_start().starts_with('<'));
        let bytes = match binding {
            Binding::Post if is_xml() => bytes,
            _ => match inflate(&bytes) {
                Some(inflated) => inflated,
                None if is_xml() => bytes,
                None => {
                    return Err(
                        Code::Malformed.because(format!("{name} is neither XML nor DEFLATE data"))
                    );
                }
            },
        };
        if bytes.len() > MAX_MESSAGE {
            return Err(
                Code::TooLarge.saying("The SAML message is larger than the limit of 256 KiB.")
            );
        }
        let xml = text::decode(&bytes)
            .map_err(|why| Code::Malformed.because(format!("{name}: {why}")))?
            .into_owned();
        let query_signature = match binding {
            Binding::Redirect => query_signature(&parameters, name)?,
            Binding::Post => None,
        };
        Ok(Self {
            xml,
            relay_state,
            query_signature,
        })
    }

    pub fn parse(&self) -> Result<Unchecked<'_>> {
        Ok(Unchecked {
            inbound: self,
            document: Document::parse_small(&self.xml)?,
        })
    }
}

impl Unchecked<'_> {
    pub fn issuer(&self) -> Result<String> {
        Ok(self
            .document
            .root()
            .required(ASSERTION, "Issuer")?
            .trimmed_text())
    }

    pub fn is_response(&self) -> bool {
        self.document.root().is(PROTOCOL, "LogoutResponse")
    }

    /// Checks each signature that is present, if a key is known, and that the message was meant for `endpoint`.
    pub fn check(
        &self,
        trust: Trust<'_>,
        signature_required: bool,
        endpoint: &str,
    ) -> Result<Checked<'_>> {
        let root = self.document.root();
        let mut signed = false;
        if !trust.certificates.is_empty() {
            if let Some(signature) = &self.inbound.query_signature {
                trust.verify(
                    &signature.algorithm,
                    signature.signed_text.as_bytes(),
                    &signature.value,
                )?;
                signed = true;
            }
            // A signature anywhere but under the root fails here: that is what wrapping looks like.
            if root.descendants().any(|node| node.is(DSIG, "Signature")) {
                xml::verify_enveloped(root, trust)?;
                signed = true;
            }
        }
        if signature_required && !signed {
            return Err(Code::BadSignature
                .because("the app must sign its requests, and this one is not signed"));
        }
        // Bindings 3.4.5.2 and 3.5.5.2.
        match root.attribute("Destination").map(str::trim) {
            Some(given) if given != endpoint => Err(Code::WrongDestination
                .because(format!("Destination is {given:?}, not {endpoint:?}"))),
            None if signed => {
                Err(Code::WrongDestination.because("a signed message must name its Destination"))
            }
            _ => Ok(Checked { root, signed }),
        }
    }
}

/// Wraps a message for the browser to carry. Redirect signs the query; POST signs the XML.
pub fn send(
    binding: Binding,
    url: &str,
    name: &'static str,
    mut message: Element,
    relay_state: Option<&str>,
    key: Option<&SigningKey>,
) -> Result<Delivery> {
    if binding == Binding::Post {
        if let Some(key) = key {
            message = xml::sign(message, key, &[])?;
        }
        return Ok(post(url, name, &message.to_xml()?, relay_state));
    }
    let mut query = redirect_query(name, &message.to_xml()?, relay_state)?;
    if let Some(key) = key {
        query += &format!("&SigAlg={}", percent_encode(xml::RSA_SHA256));
        query += &format!(
            "&Signature={}",
            percent_encode(&text::base64(xml::sign_bytes(key, query.as_bytes())?))
        );
    }
    Ok(Delivery::Redirect(with_query(url, &query)))
}

/// The self-posting form of the POST binding.
pub fn post(url: &str, name: &'static str, xml: &str, relay_state: Option<&str>) -> Delivery {
    let mut fields = vec![(name, text::base64(xml))];
    fields.extend(relay_state.map(|state| ("RelayState", state.to_owned())));
    Delivery::Post {
        url: url.to_owned(),
        fields,
    }
}

/// The query for the Redirect binding, without a signature.
pub fn redirect_query(name: &str, xml: &str, relay_state: Option<&str>) -> Result<String> {
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::fast());
    let deflated = encoder
        .write_all(xml.as_bytes())
        .and_then(|()| encoder.finish());
    let deflated = deflated.map_err(|error| Code::Internal.because(format!("DEFLATE: {error}")))?;
    let relay = relay_state
        .map(|state| format!("&RelayState={}", percent_encode(state)))
        .unwrap_or_default();
    Ok(format!(
        "{name}={}{relay}",
        percent_encode(&text::base64(deflated))
    ))
}

/// It returns in an HTML form, where a browser would alter NUL and any line end but CR LF.
pub fn check_relay_state(state: &str) -> Result<()> {
    if state.len() > MAX_RELAY_STATE {
        return Err(Code::TooLarge.saying("RelayState is longer than the limit of 4 KiB."));
    }
    match state.replace("\r\n", "").contains(['\0', '\r', '\n']) {
        true => Err(Code::Malformed
            .saying("RelayState holds a character that a browser cannot return unchanged.")),
        false => Ok(()),
    }
}

/// Bindings 3.4.4.1: the signature covers the values as the sender encoded them, in a fixed order.
fn query_signature(parameters: &Parameters, message: &str) -> Result<Option<QuerySignature>> {
    match (parameters.get("SigAlg")?, parameters.raw("Signature")) {
        (None, None) => Ok(None),
        (Some(algorithm), Some(_)) => {
            let pair = |name: &&str| parameters.raw(name).map(|value| format!("{name}={value}"));
            let signed_text = [message, "RelayState", "SigAlg"]
                .iter()
                .filter_map(pair)
                .collect::<Vec<_>>()
                .join("&");
            Ok(Some(QuerySignature {
                algorithm,
                signed_text,
                value: binary(parameters, "Signature")?,
            }))
        }
        _ => Err(Code::BadSignature.because("SigAlg and Signature must come together")),
    }
}

/// A space can only be a `+` that the sender forgot to escape, or else part of a line break's indent.
fn binary(parameters: &Parameters, name: &str) -> Result<Vec<u8>> {
    let value = parameters.text(name)?;
    let decoded = text::from_base64(&value.replace(' ', "+")).or_else(|| text::from_base64(&value));
    decoded.ok_or_else(|| Code::Malformed.because(format!("{name} is not base64")))
}

/// Stops one byte past the limit, so a small message cannot unfold into a large one.
fn inflate(deflated: &[u8]) -> Option<Vec<u8>> {
    let mut inflated = Vec::with_capacity(1024);
    DeflateDecoder::new(deflated)
        .take(MAX_MESSAGE as u64 + 1)
        .read_to_end(&mut inflated)
        .ok()?;
    Some(inflated)
}
