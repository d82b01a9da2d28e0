//! Secrets derived from the installation's master key: sealed values and keyed digests, each bound to a purpose.

use base64::prelude::{BASE64_URL_SAFE_NO_PAD, Engine};
use hmac::{Hmac, KeyInit, Mac};
use openssl::hash::MessageDigest;
use openssl::pkey::PKey;
use openssl::sign::Signer;
use openssl::symm::{Cipher, decrypt_aead, encrypt_aead};
use serde::Serialize;
use serde::de::DeserializeOwned;
use sha2::Sha256;

use crate::base::problem::{Code, Result};

pub const SALT_BYTES: usize = 24;
const TAG_BYTES: usize = 16;
/// Each value has a key of its own, derived from its salt, so a fixed nonce never repeats under a key.
const NONCE: [u8; 12] = [0; 12];

/// A sign-in makes some twenty digests, and OpenSSL 3 is slow to set each one up.
#[derive(Clone)]
pub struct MasterKey(Hmac<Sha256>);

impl MasterKey {
    pub fn new(bytes: &[u8; 32]) -> Result<Self> {
        Hmac::new_from_slice(bytes)
            .map(Self)
            .map_err(|error| Code::Internal.because(error.to_string()))
    }

    /// HMAC-SHA256 over the purpose and parts, each led by its length.
    pub fn digest(&self, purpose: &str, parts: &[&[u8]]) -> Result<[u8; 32]> {
        let mut mac = self.0.clone();
        for part in [purpose.as_bytes()].iter().chain(parts) {
            mac.update(&(part.len() as u64).to_be_bytes());
            mac.update(part);
        }
        Ok(mac.finalize().into_bytes().into())
    }

    /// A digest as 40 hex digits.
    pub fn token(&self, purpose: &str, parts: &[&[u8]]) -> Result<String> {
        Ok(hex::encode(self.digest(purpose, parts)?.split_at(20).0))
    }

    /// AES-256-GCM over JSON, as URL-safe text.
    pub fn seal(
        &self,
        purpose: &str,
        value: &impl Serialize,
        salt: [u8; SALT_BYTES],
    ) -> Result<String> {
        let key = self.digest("seal", &[purpose.as_bytes(), &salt])?;
        let mut tag = [0; TAG_BYTES];
        let body = encrypt_aead(
            Cipher::aes_256_gcm(),
            &key,
            Some(&NONCE),
            &[],
            &serde_json::to_vec(value)?,
            &mut tag,
        )?;
        Ok(BASE64_URL_SAFE_NO_PAD.encode([&salt[..], &tag, &body].concat()))
    }

    pub fn open<T: DeserializeOwned>(&self, purpose: &str, sealed: &str) -> Option<T> {
        let bytes = BASE64_URL_SAFE_NO_PAD.decode(sealed).ok()?;
        let (salt, rest) = bytes.split_at_checked(SALT_BYTES)?;
        let (tag, body) = rest.split_at_checked(TAG_BYTES)?;
        let key = self.digest("seal", &[purpose.as_bytes(), salt]).ok()?;
        serde_json::from_slice(
            &decrypt_aead(Cipher::aes_256_gcm(), &key, Some(&NONCE), &[], body, tag).ok()?,
        )
        .ok()
    }
}

pub fn hmac(hash: MessageDigest, key: &[u8], message: &[u8]) -> Result<Vec<u8>> {
    let key = PKey::hmac(key)?;
    Ok(Signer::new(hash, &key)?.sign_oneshot_to_vec(message)?)
}

/// Compares without revealing where two secrets differ.
pub fn same_secret(a: impl AsRef<[u8]>, b: impl AsRef<[u8]>) -> bool {
    a.as_ref().len() == b.as_ref().len() && openssl::memcmp::eq(a.as_ref(), b.as_ref())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Stored keys and persistent NameIDs depend on this. The value is from Python's hmac.
    #[test]
    fn digests_never_change() {
        assert_eq!(
            MasterKey::new(&[1; 32])
                .unwrap()
                .token("a", &[b"b"])
                .unwrap(),
            "f71706a801f2288f65f7d850d1ab74297bb98a72"
        );
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(128))]

        #[test]
        fn a_sealed_value_opens_only_whole_and_for_its_purpose(value: String, salt: [u8; SALT_BYTES], place: usize) {
            let key = MasterKey::new(&[1; 32]).unwrap();
            let sealed = key.seal("a", &value, salt).unwrap();
            prop_assert_eq!(key.open::<String>("a", &sealed), Some(value));
            prop_assert_eq!(key.open::<String>("b", &sealed), None);
            prop_assert_eq!(MasterKey::new(&[2; 32]).unwrap().open::<String>("a", &sealed), None);
            let mut altered = BASE64_URL_SAFE_NO_PAD.decode(&sealed).unwrap();
            let place = place % altered.len();
            altered[place] ^= 1;
            prop_assert_eq!(key.open::<String>("a", &BASE64_URL_SAFE_NO_PAD.encode(altered)), None);
        }
    }
}
