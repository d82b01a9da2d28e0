//! The signature and digest algorithms that Hallpass accepts, by their XML Signature names.

use openssl::bn::BigNum;
use openssl::ecdsa::EcdsaSig;
use openssl::hash::MessageDigest;
use openssl::pkey::{Id, PKey, Public};
use openssl::sign::{Signer, Verifier};
use openssl::x509::X509;

use crate::base::problem::{Code, Result};
use crate::crypto::certificate::SigningKey;

/// The namespace of XML Signature.
pub const DSIG: &str = "http://www.w3.org/2000/09/xmldsig#";
pub const RSA_SHA256: &str = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256";
pub(super) const SHA256: &str = "http://www.w3.org/2001/04/xmlenc#sha256";
pub(super) const SHA1: &str = "http://www.w3.org/2000/09/xmldsig#sha1";
pub(super) const EXCLUSIVE_C14N: &str = "http://www.w3.org/2001/10/xml-exc-c14n#";
pub(super) const ENVELOPED: &str = "http://www.w3.org/2000/09/xmldsig#enveloped-signature";
const MORE: &str = "http://www.w3.org/2001/04/xmldsig-more#";

/// The keys that a signature may come from. They are never taken from the message.
#[derive(Clone, Copy)]
pub struct Trust<'a> {
    pub certificates: &'a [X509],
    pub insecure_sha1: bool,
}

impl Trust<'_> {
    pub fn verify(self, algorithm: &str, message: &[u8], signature: &[u8]) -> Result<()> {
        let (kind, hash) = match algorithm.strip_prefix(MORE).unwrap_or_default() {
            "rsa-sha256" => (Id::RSA, MessageDigest::sha256()),
            "rsa-sha384" => (Id::RSA, MessageDigest::sha384()),
            "rsa-sha512" => (Id::RSA, MessageDigest::sha512()),
            "ecdsa-sha256" => (Id::EC, MessageDigest::sha256()),
            "ecdsa-sha384" => (Id::EC, MessageDigest::sha384()),
            "ecdsa-sha512" => (Id::EC, MessageDigest::sha512()),
            "ecdsa-sha1" => (Id::EC, self.sha1()?),
            _ if algorithm == "http://www.w3.org/2000/09/xmldsig#rsa-sha1" => {
                (Id::RSA, self.sha1()?)
            }
            _ => {
                return Err(Code::BadSignature
                    .because(format!("the algorithm {algorithm:?} is not accepted")));
            }
        };
        let keys = self
            .certificates
            .iter()
            .filter_map(|certificate| certificate.public_key().ok());
        match keys
            .filter(|key| key.id() == kind)
            .any(|key| verifies(&key, hash, message, signature))
        {
            true => Ok(()),
            false => Err(Code::BadSignature
                .because("the signature matches none of the certificates on record")),
        }
    }

    pub(super) fn digest(self, algorithm: &str) -> Result<MessageDigest> {
        match algorithm {
            SHA256 => Ok(MessageDigest::sha256()),
            "http://www.w3.org/2001/04/xmldsig-more#sha384" => Ok(MessageDigest::sha384()),
            "http://www.w3.org/2001/04/xmlenc#sha512" => Ok(MessageDigest::sha512()),
            SHA1 => self.sha1(),
            _ => {
                Err(Code::BadSignature.because(format!("the digest {algorithm:?} is not accepted")))
            }
        }
    }

    fn sha1(self) -> Result<MessageDigest> {
        self.insecure_sha1.then(MessageDigest::sha1).ok_or_else(|| {
            Code::BadSignature.because(
                "it uses SHA-1; ask the vendor for SHA-256, or set insecure_allow_sha1 on the app",
            )
        })
    }
}

/// RSA-SHA256.
pub fn sign_bytes(key: &SigningKey, message: &[u8]) -> Result<Vec<u8>> {
    Ok(Signer::new(MessageDigest::sha256(), &key.private)?.sign_oneshot_to_vec(message)?)
}

/// XML Signature writes ECDSA as r then s; on the Redirect binding many libraries send DER instead.
fn verifies(key: &PKey<Public>, hash: MessageDigest, message: &[u8], signature: &[u8]) -> bool {
    let check = |signature: &[u8]| {
        Verifier::new(hash, key)
            .and_then(|mut verifier| verifier.verify_oneshot(signature, message))
            .unwrap_or(false)
    };
    let as_der = || {
        let (r, s) = signature.split_at(signature.len() / 2);
        EcdsaSig::from_private_components(BigNum::from_slice(r)?, BigNum::from_slice(s)?)?.to_der()
    };
    check(signature) || (key.id() == Id::EC && as_der().is_ok_and(|der| check(&der)))
}
