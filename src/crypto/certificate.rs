//! X.509 certificates and signing keys.

use std::net::IpAddr;

use openssl::asn1::Asn1Time;
use openssl::bn::BigNum;
use openssl::hash::MessageDigest;
use openssl::pkey::{PKey, Private};
use openssl::rsa::Rsa;
use openssl::x509::{X509, X509NameBuilder, X509NameEntryRef, X509NameRef};

use crate::base::problem::Result;
use crate::base::text;
use crate::base::time::{DAY, Time};

#[derive(Clone)]
pub struct SigningKey {
    pub private: PKey<Private>,
    pub certificate: X509,
    /// The certificate as XML carries it, encoded once.
    pub certificate_base64: String,
}

impl SigningKey {
    pub fn new(private: PKey<Private>, certificate: X509) -> Result<Self> {
        Ok(Self {
            private,
            certificate_base64: text::base64(certificate.to_der()?),
            certificate,
        })
    }

    /// A new RSA key with a self-signed certificate for ten years. Apps pin the key; they check no chain.
    pub fn generate(bits: u32, host: &str, now: Time, serial: [u8; 16]) -> Result<Self> {
        let private = PKey::from_rsa(Rsa::generate(bits)?)?;
        let mut name = X509NameBuilder::new()?;
        name.append_entry_by_text("CN", &format!("{host:.64}"))?;
        let name = name.build();
        let mut builder = X509::builder()?;
        builder.set_version(2)?;
        builder.set_serial_number(&*BigNum::from_slice(&serial)?.to_asn1_integer()?)?;
        builder.set_subject_name(&name)?;
        builder.set_issuer_name(&name)?;
        builder.set_not_before(&*Asn1Time::from_unix((now - DAY).seconds())?)?;
        builder.set_not_after(&*Asn1Time::from_unix((now + DAY * 3653).seconds())?)?;
        builder.set_pubkey(&private)?;
        builder.sign(&private, MessageDigest::sha256())?;
        Self::new(private, builder.build())
    }
}

/// Reads PEM (one or many, in any text encoding), DER, bare base64, or a PKCS #7 bundle as Windows exports a chain.
pub fn read_all(bytes: &[u8]) -> Result<Vec<X509>, String> {
    if let Some(found) = from_der(bytes) {
        return Ok(found);
    }
    let text = text::decode(bytes).unwrap_or_default();
    let mut found = Vec::new();
    for (label, der) in pem_blocks(&text) {
        if label.contains("CERTIFICATE") || label.contains("PKCS") {
            found.extend(
                der.as_deref()
                    .and_then(from_der)
                    .ok_or("a certificate in it is damaged or cut short")?,
            );
        }
    }
    if !found.is_empty() {
        return Ok(found);
    }
    text::from_base64(&text)
        .as_deref()
        .and_then(from_der)
        .ok_or_else(|| match text.contains("PRIVATE KEY") {
            true => "it holds a private key, not a certificate".into(),
            false => {
                "it holds no certificate (expected PEM or DER, such as a .pem, .cer or .crt file)"
                    .into()
            }
        })
}

/// Each block's label and content. OpenSSL's own reader rejects indented or re-wrapped PEM, which people do paste.
pub fn pem_blocks(text: &str) -> impl Iterator<Item = (&str, Option<Vec<u8>>)> {
    text.split("-----BEGIN ").skip(1).filter_map(|block| {
        let (label, rest) = block.split_once("-----")?;
        Some((
            label,
            rest.split_once("-----END")
                .and_then(|(body, _)| text::from_base64(body)),
        ))
    })
}

fn from_der(der: &[u8]) -> Option<Vec<X509>> {
    if let Ok(certificate) = X509::from_der(der) {
        return Some(vec![certificate]);
    }
    let bundle = openssl::pkcs7::Pkcs7::from_der(der).ok()?;
    Some(
        bundle
            .signed()?
            .certificates()?
            .iter()
            .map(ToOwned::to_owned)
            .collect(),
    )
}

pub fn expiry(certificate: &X509) -> Time {
    let difference = Asn1Time::from_unix(0).and_then(|epoch| epoch.diff(certificate.not_after()));
    difference
        .map(|since| Time::from_seconds(i64::from(since.days) * 86_400 + i64::from(since.secs)))
        .unwrap_or_default()
}

/// SHA-256.
pub fn fingerprint(certificate: &X509) -> String {
    fingerprint_by(certificate, MessageDigest::sha256())
}

pub fn fingerprint_by(certificate: &X509, hash: MessageDigest) -> String {
    let pairs = |digest: &[u8]| {
        digest
            .iter()
            .map(|byte| format!("{byte:02X}"))
            .collect::<Vec<_>>()
            .join(":")
    };
    certificate
        .digest(hash)
        .map(|digest| pairs(&digest))
        .unwrap_or_default()
}

pub fn name(name: &X509NameRef) -> String {
    let part = |entry: &X509NameEntryRef| {
        Some(format!(
            "{}={}",
            entry.object().nid().short_name().ok()?,
            entry.data().to_string().ok()?
        ))
    };
    name.entries()
        .filter_map(part)
        .collect::<Vec<_>>()
        .join(", ")
}

pub fn describe(certificate: &X509) -> String {
    let (subject, until) = (name(certificate.subject_name()), expiry(certificate).date());
    format!(
        "{subject}, until {until}, SHA-256 {}",
        fingerprint(certificate)
    )
}

/// For serde's `with`.
pub mod as_base64 {
    use openssl::x509::X509;
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    use crate::base::text;

    pub fn serialize<S: Serializer>(
        certificates: &[X509],
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(
            certificates
                .iter()
                .map(|one| text::base64(one.to_der().unwrap_or_default())),
        )
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<X509>, D::Error> {
        let read = |encoded: &String| {
            X509::from_der(&text::from_base64(encoded).unwrap_or_default())
                .map_err(D::Error::custom)
        };
        Vec::<String>::deserialize(deserializer)?
            .iter()
            .map(read)
            .collect()
    }
}

pub fn host_names(certificate: &X509) -> Vec<String> {
    let address = |bytes: &[u8]| {
        <[u8; 4]>::try_from(bytes)
            .map(IpAddr::from)
            .or(<[u8; 16]>::try_from(bytes).map(IpAddr::from))
            .ok()
    };
    let names = certificate.subject_alt_names().into_iter().flatten();
    names
        .filter_map(|name| {
            name.dnsname()
                .map(str::to_owned)
                .or_else(|| Some(address(name.ipaddress()?)?.to_string()))
        })
        .collect()
}

/// Only for advice: browsers do the real checking.
pub fn is_for(certificate: &X509, host: &str) -> bool {
    let wildcard = host
        .split_once('.')
        .map(|(_, parent)| format!("*.{parent}"))
        .unwrap_or_default();
    let spellings = [host.trim_matches(['[', ']']), &wildcard];
    host_names(certificate)
        .iter()
        .any(|name| spellings.iter().any(|own| name.eq_ignore_ascii_case(own)))
}
