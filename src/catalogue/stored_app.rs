//! An app that lives in the store. Its settings are those of the configuration file, and pass the same validation.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::app::App;
use crate::base::problem::{Code, Result};
use crate::base::settings::{Fault, NoSources, Reader, Sources};
use crate::base::text;
use crate::config::Config;
use crate::crypto::seal::MasterKey;
use crate::store::Store;
use crate::system;

/// Stored as sealed JSON.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct StoredApp {
    #[serde(skip)]
    pub id: String,
    #[serde(skip)]
    pub version: i64,
    pub settings: toml::Table,
    /// As base64, by the key that names each. They are the only "files" that its settings can reach.
    pub uploads: BTreeMap<String, String>,
}

impl StoredApp {
    pub async fn load_all(store: &Store, master: &MasterKey) -> Result<Vec<Self>> {
        let open = |(id, sealed, version): (String, String, i64)| {
            let app: Option<Self> = master.open(&purpose(&id), &sealed);
            let app = app.ok_or_else(|| {
                Code::StoreDown.because(format!("the stored app {id} cannot be read"))
            })?;
            Ok(Self { id, version, ..app })
        };
        store.console_apps().await?.into_iter().map(open).collect()
    }

    pub fn seal(&self, master: &MasterKey) -> Result<String> {
        master.seal(&purpose(&self.id), self, system::random()?)
    }

    pub fn kind(&self) -> &str {
        self.settings
            .get("kind")
            .and_then(toml::Value::as_str)
            .unwrap_or_default()
    }

    /// `others` are the apps that it must not collide with.
    pub fn validate(&self, config: &Config, others: &[Arc<App>]) -> Result<App, Vec<Fault>> {
        let reader = Reader::new(self);
        let app = App::configure(
            &self.id,
            reader.section("", self.settings.clone()),
            &config.user_types,
        );
        let mut faults = reader.faults();
        let mut add = |message| {
            faults.push(Fault {
                place: String::new(),
                message,
            })
        };
        if config.apps.iter().any(|other| other.id == self.id) {
            add(format!("the configuration file has an app {} too", self.id));
        }
        if let Some(clash) = app.as_ref().and_then(|app| app.clash_among(others)) {
            add(format!("it {clash}"));
        }
        app.filter(|_| faults.is_empty())
            .map(|app| App {
                from_console: true,
                ..app
            })
            .ok_or(faults)
    }
}

impl Sources for StoredApp {
    fn file(&self, name: &str, limit: u64) -> Result<Vec<u8>, String> {
        self.uploads
            .get(name)
            .and_then(|encoded| text::from_base64(encoded))
            .map_or_else(|| NoSources.file(name, limit), Ok)
    }

    fn variable(&self, name: &str) -> Result<String, String> {
        NoSources.variable(name)
    }
}

fn purpose(id: &str) -> String {
    format!("console app {id}")
}
