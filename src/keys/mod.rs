//! The installation's keys.

mod master;

pub use master::MASTER_KEY_FILE;
use openssl::pkey::PKey;
use openssl::x509::X509;

use crate::certificate::SigningKey;
use crate::config::Config;
use crate::problem::{Code, Result};
use crate::seal::MasterKey;
use crate::store::Store;
use crate::store::keys::{self, KeyRow};
use crate::{system, text};

const SEAL_PURPOSE: &str = "signing key";
const ACTIVE: &str = "active";

pub struct Keyring {
    pub master: MasterKey,
    active: SigningKey,
}

impl Keyring {
    /// Makes the keys if there are none yet.
    pub async fn load(config: &Config, store: &Store) -> Result<Self> {
        let mut rows = store.signing_keys().await?;
        let master = master::load(&config.server.data_dir, rows.is_empty())?;
        if rows.is_empty() {
            let key = SigningKey::generate(config.rsa_bits, &config.server.host, system::now(), system::random()?)?;
            store.commit(vec![keys::insert(&seal(&master, &key, ACTIVE)?)]).await?;
            // Read back: another process may have been first.
            rows = store.signing_keys().await?;
        }
        let active = rows.iter().find(|row| row.state == ACTIVE);
        let active = open(&master, active.ok_or_else(|| Code::Setup.because("there is no active signing key"))?)?;
        Ok(Self { master, active })
    }

    pub fn signer(&self) -> &SigningKey {
        &self.active
    }

    pub fn published(&self) -> Vec<&str> {
        vec![&self.active.certificate_base64]
    }
}

fn seal(master: &MasterKey, key: &SigningKey, state: &str) -> Result<KeyRow> {
    let fingerprint = openssl::sha::sha256(&key.certificate.to_der()?);
    Ok(KeyRow {
        id: hex::encode(fingerprint.split_at(4).0),
        state: state.to_owned(),
        sealed_key: master.seal(SEAL_PURPOSE, &text::base64(key.private.private_key_to_pkcs8()?), system::random()?)?,
        certificate: key.certificate_base64.clone(),
        created_at: system::now(),
    })
}

fn open(master: &MasterKey, row: &KeyRow) -> Result<SigningKey> {
    let private: String = master.open(SEAL_PURPOSE, &row.sealed_key).ok_or_else(|| {
        let cure = "copy the one that belongs to it from a backup or from another node";
        Code::Setup.because(format!("{MASTER_KEY_FILE} in data_dir does not open this database's keys; {cure}"))
    })?;
    let [private, certificate] = [&private, &row.certificate].map(|part| text::from_base64(part).unwrap_or_default());
    SigningKey::new(PKey::private_key_from_pkcs8(&private)?, X509::from_der(&certificate)?)
}
