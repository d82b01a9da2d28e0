//! The signing keys as the store holds them, opened with the master key.

use std::collections::BTreeMap;

use openssl::pkey::PKey;
use openssl::x509::X509;

use super::master::{self, MASTER_KEY_FILE};
use crate::base::problem::{Code, Result};
use crate::base::text;
use crate::config::Config;
use crate::crypto::certificate::SigningKey;
use crate::crypto::seal::MasterKey;
use crate::store::Store;
use crate::store::keys::{self, KeyRow};
use crate::system;

const SEAL_PURPOSE: &str = "signing key";
pub const ACTIVE: &str = "active";
pub const NEXT: &str = "next";
pub const PREVIOUS: &str = "previous";

pub struct Keyring {
    pub master: MasterKey,
    pub(super) active: Key,
    /// Published, and used for the apps that are set to them.
    others: Vec<Key>,
    pub app_keys: BTreeMap<String, String>,
}

pub struct Key {
    pub id: String,
    pub state: String,
    signing: SigningKey,
}

impl Key {
    pub fn certificate(&self) -> &X509 {
        &self.signing.certificate
    }
}

impl Keyring {
    /// Makes the keys if there are none yet.
    pub async fn load(config: &Config, store: &Store) -> Result<Self> {
        let mut rows = store.signing_keys().await?;
        let master = master::load(&config.server.data_dir, rows.is_empty())?;
        if rows.is_empty() {
            store
                .commit(vec![keys::insert(&seal(
                    &master,
                    &generate(config)?,
                    ACTIVE,
                )?)])
                .await?;
            // Read back: another process may have been first.
            rows = store.signing_keys().await?;
        }
        let all = rows
            .iter()
            .map(|row| open(&master, row))
            .collect::<Result<Vec<Key>>>()?;
        let (mut active, others): (Vec<Key>, Vec<Key>) =
            all.into_iter().partition(|key| key.state == ACTIVE);
        let active = active
            .pop()
            .ok_or_else(|| Code::Setup.because("there is no active signing key"))?;
        let app_keys = rows
            .iter()
            .flat_map(|row| row.apps.iter().map(|app| (app.clone(), row.id.clone())))
            .collect();
        Ok(Self {
            master,
            active,
            others,
            app_keys,
        })
    }

    pub fn signer(&self, app: &str) -> &SigningKey {
        &self.key_for(Some(app)).signing
    }

    /// The active one first.
    pub fn all(&self) -> impl Iterator<Item = &Key> {
        [&self.active].into_iter().chain(&self.others)
    }

    pub fn key_for(&self, app: Option<&str>) -> &Key {
        let chosen = app.and_then(|app| self.app_keys.get(app));
        self.others
            .iter()
            .find(|key| Some(&key.id) == chosen)
            .unwrap_or(&self.active)
    }

    /// Every certificate as base64, led by the one that signs for `app`.
    pub fn published(&self, app: Option<&str>) -> Vec<&str> {
        let first = self.key_for(app);
        let ordered = [first]
            .into_iter()
            .chain(self.all().filter(|key| key.id != first.id));
        ordered
            .map(|key| key.signing.certificate_base64.as_str())
            .collect()
    }
}

pub fn generate(config: &Config) -> Result<SigningKey> {
    SigningKey::generate(
        config.rsa_bits,
        &config.server.host,
        system::now(),
        system::random()?,
    )
}

pub(super) fn seal(master: &MasterKey, key: &SigningKey, state: &str) -> Result<KeyRow> {
    let fingerprint = openssl::sha::sha256(&key.certificate.to_der()?);
    Ok(KeyRow {
        id: hex::encode(fingerprint.split_at(4).0),
        state: state.to_owned(),
        sealed_key: master.seal(
            SEAL_PURPOSE,
            &text::base64(key.private.private_key_to_pkcs8()?),
            system::random()?,
        )?,
        certificate: key.certificate_base64.clone(),
        created_at: system::now(),
        apps: Vec::new(),
    })
}

fn open(master: &MasterKey, row: &KeyRow) -> Result<Key> {
    let private: String = master.open(SEAL_PURPOSE, &row.sealed_key).ok_or_else(|| {
        let cure = "copy the one that belongs to it from a backup or from another node";
        Code::Setup.because(format!(
            "{MASTER_KEY_FILE} in data_dir does not open this database's keys; {cure}"
        ))
    })?;
    let [private, certificate] =
        [&private, &row.certificate].map(|part| text::from_base64(part).unwrap_or_default());
    let signing = SigningKey::new(
        PKey::private_key_from_pkcs8(&private)?,
        X509::from_der(&certificate)?,
    )?;
    Ok(Key {
        id: row.id.clone(),
        state: row.state.clone(),
        signing,
    })
}
