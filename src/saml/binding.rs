//! The HTTP-Redirect and HTTP-POST bindings (bindings 3.4 and 3.5).

use std::io::{Read, Write};

use flate2::Compression;
use flate2::bufread::DeflateDecoder;
use flate2::write::DeflateEncoder;
use serde::{Deserialize, Serialize};

use super::ASSERTION;
use super::names::PROTOCOL;
use super::relay_state::RelayState;
use crate::base::address::{
    Parameters, is_same_address, percent_encode, with_query, without_query,
};
use crate::base::delivery::{Delivery, UTF_8};
use crate::base::problem::{Code, Result};
use crate::base::text;
use crate::crypto::certificate::SigningKey;
use crate::xml::{self, DSIG, Document, Element, Node, Trust};

/// The largest message that is accepted, in bytes once inflated.
pub const MAX_MESSAGE: usize = 256 << 10;

/// The longest name that can be typed at sign-in, in bytes.
const MAX_LOGIN_HINT: usize = 256;

/// How a browser carries a message: in a URL's query, or in a posted form.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Binding {
    Redirect,
    Post,
}

/// A decoded message that nobody has vouched for yet.
pub struct Inbound {
    xml: String,
    pub relay_state: Option<RelayState>,
    /// The name that the person has typed at the app, if it passes that along. Nothing vouches for it.
    pub login_hint: Option<String>,
    query_signature: Option<QuerySignature>,
}

/// The signature of the Redirect binding, which travels beside the message.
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
    /// Whether a signature was verified.
    pub signed: bool,
}

impl Inbound {
    /// Takes the message out of `encoded`, which is the raw query or form body.
    pub fn decode(binding: Binding, encoded: &str) -> Result<Self> {
        let parameters = Parameters::parse(encoded)?;
        let name = message_parameter(&parameters)?;
        let relay_state = parameters
            .bytes("RelayState")
            .map(RelayState::new)
            .transpose()?;

        let bytes = base64_parameter(&parameters, name)?;
        let Some(bytes) = decompress(binding, bytes) else {
            return Err(Code::Malformed.because(format!("{name} is neither XML nor DEFLATE data")));
        };
        if bytes.len() > MAX_MESSAGE {
            return Err(
                Code::TooLarge.saying("The SAML message is larger than the limit of 256 KiB.")
            );
        }
        let xml = text::decode(&bytes)
            .map_err(|why| Code::Malformed.because(format!("{name}: {why}")))?;
        let xml = xml::normalised(&xml).into_owned();
        let query_signature = match binding {
            Binding::Redirect => query_signature(&parameters, name)?,
            Binding::Post => None,
        };
        Ok(Self {
            xml,
            relay_state,
            login_hint: login_hint(&parameters),
            query_signature,
        })
    }

    /// Parses the XML. No signature is checked yet.
    pub fn parse(&self) -> Result<Unchecked<'_>> {
        Ok(Unchecked {
            inbound: self,
            document: Document::parse_small(&self.xml)?,
        })
    }
}

impl Unchecked<'_> {
    /// The entity ID that the message claims to come from.
    pub fn issuer(&self) -> Result<String> {
        let issuer = self.document.root().required(ASSERTION, "Issuer")?;
        Ok(issuer.trimmed_text())
    }

    /// Whether the message is a LogoutRequest or a LogoutResponse.
    pub fn is_of_logout(&self) -> bool {
        self.is_response() || self.document.root().is(PROTOCOL, "LogoutRequest")
    }

    /// Whether the message is a LogoutResponse.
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
        let signed = self.verify_signatures(trust)?;
        if signature_required && !signed {
            return Err(Code::BadSignature.because(
                "the app must sign its requests, and this one is not signed. Unless \
                 require_signed_requests demands that, its metadata promises signatures that it \
                 does not make: set insecure_allow_unsigned_requests = true",
            ));
        }
        // Bindings 3.4.5.2 and 3.5.5.2.
        match root.non_empty("Destination") {
            Some(given)
                if !is_same_address(without_query(given).trim_end_matches('/'), endpoint) =>
            {
                Err(Code::WrongDestination.because(format!(
                    "Destination is \"{given:.300}\", not {endpoint:?}; have the vendor use that \
                     address, or correct server.base_url"
                )))
            }
            None if signed => {
                Err(Code::WrongDestination.because("a signed message must name its Destination"))
            }
            _ => Ok(Checked { root, signed }),
        }
    }

    /// Verifies the signatures on the query and in the XML, and says whether any was verified.
    /// Without a certificate to verify them with, the message counts as unsigned.
    fn verify_signatures(&self, trust: Trust<'_>) -> Result<bool> {
        if trust.certificates.is_empty() {
            return Ok(false);
        }
        let mut signed = false;
        if let Some(signature) = &self.inbound.query_signature {
            trust.verify(
                &signature.algorithm,
                signature.signed_text.as_bytes(),
                &signature.value,
            )?;
            signed = true;
        }
        // A signature anywhere but under the root fails here: that is what wrapping looks like.
        let root = self.document.root();
        if root.descendants().any(|node| node.is(DSIG, "Signature")) {
            xml::verify_enveloped(root, trust)?;
            signed = true;
        }
        Ok(signed)
    }
}

/// Wraps a message for the browser to carry. Redirect signs the query; POST signs the XML.
pub fn send(
    binding: Binding,
    url: &str,
    name: &'static str,
    mut message: Element,
    relay_state: Option<&RelayState>,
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
        let signature = text::base64(xml::sign_bytes(key, query.as_bytes())?);
        query += &format!("&Signature={}", percent_encode(signature));
    }
    Ok(Delivery::Redirect(with_query(url, &query)))
}

/// The self-posting form of the POST binding.
pub fn post(
    url: &str,
    name: &'static str,
    xml: &str,
    relay_state: Option<&RelayState>,
) -> Delivery {
    let mut fields = vec![(name, text::base64(xml))];
    let state = relay_state.map(RelayState::for_form);
    fields.extend(state.map(|(text, _)| ("RelayState", text.to_owned())));
    Delivery::Post {
        url: url.to_owned(),
        fields,
        charset: state.map_or(UTF_8, |(_, charset)| charset),
    }
}

/// The query for the Redirect binding, without a signature.
pub fn redirect_query(name: &str, xml: &str, relay_state: Option<&RelayState>) -> Result<String> {
    let mut encoder = DeflateEncoder::new(Vec::new(), Compression::fast());
    let deflated = encoder
        .write_all(xml.as_bytes())
        .and_then(|()| encoder.finish());
    let deflated = deflated.map_err(|error| Code::Internal.because(format!("DEFLATE: {error}")))?;
    let mut query = format!("{name}={}", percent_encode(text::base64(deflated)));
    if let Some(state) = relay_state {
        query += &format!("&RelayState={}", percent_encode(state.to_bytes()));
    }
    Ok(query)
}

/// The name in any of the parameters under which apps pass one along.
pub fn login_hint(parameters: &Parameters) -> Option<String> {
    let names = ["username", "login_hint", "LoginHint", "loginHint"];
    names
        .iter()
        .find_map(|name| as_login_hint(&parameters.get(name).ok()??))
}

/// The text, if it could be a name that someone signs in with.
pub(super) fn as_login_hint(text: &str) -> Option<String> {
    let name = text.trim();
    let is_possible =
        (1..=MAX_LOGIN_HINT).contains(&name.len()) && !name.contains(char::is_control);
    is_possible.then(|| name.to_owned())
}

/// The name of the parameter that holds the message. There must be exactly one.
fn message_parameter(parameters: &Parameters) -> Result<&'static str> {
    let request = parameters.raw("SAMLRequest");
    let response = parameters.raw("SAMLResponse");
    match (request, response) {
        (Some(_), None) => Ok("SAMLRequest"),
        (None, Some(_)) => Ok("SAMLResponse"),
        (None, None) => {
            Err(Code::Malformed.saying("There is no SAMLRequest. Start at the app's address."))
        }
        (Some(_), Some(_)) => {
            Err(Code::Malformed.because("both SAMLRequest and SAMLResponse were sent"))
        }
    }
}

/// Reads the query's signature, if it has one. It covers the values as the sender encoded them, in
/// a fixed order (bindings 3.4.4.1).
fn query_signature(parameters: &Parameters, message: &str) -> Result<Option<QuerySignature>> {
    let algorithm = parameters
        .get("SigAlg")?
        .filter(|algorithm| !algorithm.is_empty());
    match (
        algorithm,
        parameters
            .raw("Signature")
            .filter(|value| !value.is_empty()),
    ) {
        (None, None) => Ok(None),
        (Some(algorithm), Some(_)) => {
            let pair = |name: &&str| parameters.raw(name).map(|value| format!("{name}={value}"));
            let signed_names = [message, "RelayState", "SigAlg"];
            let pairs: Vec<String> = signed_names.iter().filter_map(pair).collect();
            let signed_text = pairs.join("&");
            Ok(Some(QuerySignature {
                algorithm,
                signed_text,
                value: base64_parameter(parameters, "Signature")?,
            }))
        }
        _ => Err(Code::BadSignature.because("SigAlg and Signature must come together")),
    }
}

/// Decodes a base64 parameter. A space in it can only be a `+` that the sender forgot to escape, or
/// else part of a line break's indent.
fn base64_parameter(parameters: &Parameters, name: &str) -> Result<Vec<u8>> {
    let value = parameters.text(name)?;
    let decoded = text::from_base64(&value.replace(' ', "+")).or_else(|| text::from_base64(&value));
    decoded.ok_or_else(|| Code::Malformed.because(format!("{name} is not base64")))
}

/// The message's bytes, inflated if need be. None if they are neither XML nor DEFLATE data.
/// Some apps deflate on POST and some do not on Redirect, so the binding only decides which to try first.
fn decompress(binding: Binding, bytes: Vec<u8>) -> Option<Vec<u8>> {
    if binding == Binding::Post && looks_like_xml(&bytes) {
        return Some(bytes);
    }
    // Some wrap the data in the two bytes and the checksum of zlib.
    let unwrapped = || inflate(bytes.strip_prefix(b"x")?.get(1..)?);
    match inflate(&bytes).or_else(unwrapped) {
        Some(inflated) => Some(inflated),
        None if looks_like_xml(&bytes) => Some(bytes),
        None => None,
    }
}

fn looks_like_xml(bytes: &[u8]) -> bool {
    text::decode(bytes).is_ok_and(|text| text.trim_start().starts_with('<'))
}

/// Inflates DEFLATE data. It stops one byte past the limit, so a small message cannot unfold into a
/// large one.
fn inflate(deflated: &[u8]) -> Option<Vec<u8>> {
    let mut inflated = Vec::with_capacity(1024);
    DeflateDecoder::new(deflated)
        .take(MAX_MESSAGE as u64 + 1)
        .read_to_end(&mut inflated)
        .ok()?;
    Some(inflated)
}
