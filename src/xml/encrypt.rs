//! XML Encryption: AES for the element, RSA-OAEP for the AES key.

use openssl::pkey::{Id, PKey, Public};
use openssl::rsa::Padding;
use openssl::symm::{self, Cipher};
use openssl::x509::X509;

use super::algorithm::SHA1;
use super::{DSIG, Element, key_info};
use crate::base::problem::Result;
use crate::base::text::base64;

const XENC: &str = "http://www.w3.org/2001/04/xmlenc#";

/// A key of up to 32 bytes, then an IV of up to 16.
pub type Randomness = [u8; 48];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Encryption {
    Aes256Gcm,
    Aes128Gcm,
    Aes256Cbc,
    Aes128Cbc,
}

impl Encryption {
    pub const BY_NAME: [(&str, Self); 4] = [
        ("aes256-gcm", Self::Aes256Gcm),
        ("aes128-gcm", Self::Aes128Gcm),
        ("aes256-cbc", Self::Aes256Cbc),
        ("aes128-cbc", Self::Aes128Cbc),
    ];

    pub fn is_cbc(self) -> bool {
        matches!(self, Self::Aes256Cbc | Self::Aes128Cbc)
    }

    fn cipher(self) -> (Cipher, &'static str) {
        match self {
            Self::Aes256Gcm => (
                Cipher::aes_256_gcm(),
                "http://www.w3.org/2009/xmlenc11#aes256-gcm",
            ),
            Self::Aes128Gcm => (
                Cipher::aes_128_gcm(),
                "http://www.w3.org/2009/xmlenc11#aes128-gcm",
            ),
            Self::Aes256Cbc => (
                Cipher::aes_256_cbc(),
                "http://www.w3.org/2001/04/xmlenc#aes256-cbc",
            ),
            Self::Aes128Cbc => (
                Cipher::aes_128_cbc(),
                "http://www.w3.org/2001/04/xmlenc#aes128-cbc",
            ),
        }
    }
}

pub struct Recipient<'a> {
    certificate: &'a X509,
    key: PKey<Public>,
}

impl<'a> Recipient<'a> {
    /// The first with an RSA key of 2,048 bits or more.
    pub fn among(certificates: &'a [X509]) -> Option<Self> {
        certificates.iter().find_map(|certificate| {
            let key = certificate
                .public_key()
                .ok()
                .filter(|key| key.id() == Id::RSA && key.bits() >= 2048)?;
            Some(Self { certificate, key })
        })
    }
}

pub fn encrypt(
    element: &Element,
    to: &Recipient<'_>,
    encryption: Encryption,
    random: &Randomness,
) -> Result<Element> {
    let (cipher, algorithm) = encryption.cipher();
    let (key, iv) = random.split_at(32);
    let (key, iv) = (
        key.split_at(cipher.key_len()).0,
        iv.split_at(cipher.iv_len().unwrap_or(16)).0,
    );
    let plain = element.to_xml()?;
    let data = if encryption.is_cbc() {
        [iv, &symm::encrypt(cipher, key, Some(iv), plain.as_bytes())?].concat()
    } else {
        let mut tag = [0; 16];
        let body = symm::encrypt_aead(cipher, key, Some(iv), &[], plain.as_bytes(), &mut tag)?;
        [iv, &body, &tag].concat()
    };
    let mut wrapped_key = vec![0; to.key.size()];
    to.key
        .rsa()?
        .public_encrypt(key, &mut wrapped_key, Padding::PKCS1_OAEP)?;

    let method =
        |algorithm: &str| Element::new("xenc:EncryptionMethod").attribute("Algorithm", algorithm);
    let value = |bytes: &[u8]| {
        Element::new("xenc:CipherData").child(Element::new("xenc:CipherValue").text(base64(bytes)))
    };
    // OAEP does not lean on SHA-1's resistance to collisions, and this is the one form that every library reads.
    let encrypted_key = Element::new("xenc:EncryptedKey")
        .child(
            method(&format!("{XENC}rsa-oaep-mgf1p"))
                .child(Element::new("ds:DigestMethod").attribute("Algorithm", SHA1)),
        )
        .child(key_info(&base64(to.certificate.to_der()?)))
        .child(value(&wrapped_key));
    Ok(Element::new("xenc:EncryptedData")
        .attribute("xmlns:xenc", XENC)
        .attribute("Type", format!("{XENC}Element"))
        .child(method(algorithm))
        .child(
            Element::new("ds:KeyInfo")
                .attribute("xmlns:ds", DSIG)
                .child(encrypted_key),
        )
        .child(value(&data)))
}
