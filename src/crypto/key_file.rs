//! A private key with its certificates, as PEM, DER or PFX. Used for signing keys and for TLS.

use openssl::pkcs12::Pkcs12;
use openssl::pkey::{PKey, Private};
use openssl::x509::X509;

use super::certificate;
use crate::base::text;

pub struct KeyFile {
    pub private: PKey<Private>,
    pub certificate: X509,
    /// The authorities above it.
    pub chain: Vec<X509>,
}

impl KeyFile {
    /// `certificates` is needed only if `bytes` holds none.
    pub fn read(bytes: &[u8], certificates: Option<&[u8]>, password: &str) -> Result<Self, String> {
        let (private, mut all) = match Pkcs12::from_der(bytes) {
            Ok(bundle) => from_pfx(&bundle, password)?,
            Err(_) => (
                private_key(bytes, password)?,
                certificate::read_all(bytes).unwrap_or_default(),
            ),
        };
        if let Some(bytes) = certificates {
            all = certificate::read_all(bytes)
                .map_err(|why| format!("the certificate file: {why}"))?;
        }
        let is_own = |one: &X509| {
            one.public_key()
                .is_ok_and(|public| public.public_eq(&private))
        };
        match all.iter().position(is_own) {
            Some(own) => Ok(Self {
                private,
                certificate: all.remove(own),
                chain: all,
            }),
            None if all.is_empty() => {
                Err("it holds a key without a certificate; name the certificate's file too".into())
            }
            None => Err("the key and the certificate do not belong together".into()),
        }
    }

    pub fn needs_password(bytes: &[u8]) -> bool {
        Self::read(bytes, None, "").is_err_and(|why| why == WRONG_PASSWORD)
    }
}

const WRONG_PASSWORD: &str = "its password is missing or wrong";

fn from_pfx(bundle: &Pkcs12, password: &str) -> Result<(PKey<Private>, Vec<X509>), String> {
    let parsed = bundle.parse2(password).or_else(|_| {
        // Older Windows exports use RC2, which OpenSSL 3 keeps in a provider of its own. It is unloaded on drop.
        let _legacy = openssl::provider::Provider::try_load(None, "legacy", true);
        bundle.parse2(password)
    });
    let parsed = parsed.map_err(|_| WRONG_PASSWORD)?;
    let private = parsed
        .pkey
        .ok_or("it holds no private key; export it again, with the private key")?;
    Ok((
        private,
        parsed
            .cert
            .into_iter()
            .chain(parsed.ca.into_iter().flatten())
            .collect(),
    ))
}

fn private_key(bytes: &[u8], password: &str) -> Result<PKey<Private>, String> {
    let text = text::decode(bytes).unwrap_or_default();
    let block = certificate::pem_blocks(&text).find(|(label, _)| label.contains("PRIVATE KEY"));
    let der = block
        .as_ref()
        .and_then(|(_, der)| der.as_deref())
        .unwrap_or(bytes);
    let read = PKey::private_key_from_der(der)
        .or_else(|_| PKey::private_key_from_pem_passphrase(text.as_bytes(), password.as_bytes()));
    read.map_err(|_| match block {
        _ if text.contains("ENCRYPTED") => WRONG_PASSWORD.into(),
        Some(_) => "the private key in it is damaged".into(),
        None => "it holds no private key (expected PEM, DER or PFX)".into(),
    })
}
