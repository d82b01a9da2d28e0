//! One consistent view of the configuration, keys, apps, directory and store. A request keeps the one it started with.

use std::sync::Arc;

use crate::config::{App, Config};
use crate::directory::{Directory, Wanted};
use crate::keys::Keyring;
use crate::person::{DISPLAY_NAME, GIVEN_NAME, MAIL, SURNAME, is_derived};
use crate::problem::{Code, Result};
use crate::store::Store;

pub struct Service {
    pub config: Arc<Config>,
    pub directory: Arc<Directory>,
    pub store: Store,
    pub keys: Keyring,
    pub apps: Vec<Arc<App>>,
    pub wanted: Wanted,
}

impl Service {
    pub async fn open(config: Config) -> Result<Self> {
        let store = Store::open(&config.server).await?;
        let directory = Arc::new(Directory::new(&config.directory));
        Self::assemble(Arc::new(config), directory, store).await
    }

    async fn assemble(config: Arc<Config>, directory: Arc<Directory>, store: Store) -> Result<Self> {
        let keys = Keyring::load(&config, &store).await?;
        let apps = config.apps.clone();
        Ok(Self { wanted: wanted(&apps), config, directory, store, keys, apps })
    }

    pub fn app(&self, id: &str) -> Result<&App> {
        let app = self.apps.iter().find(|app| app.id == id);
        app.map(Arc::as_ref).ok_or_else(|| Code::NotFound.because(format!("there is no app {id:.64}")))
    }

    pub fn app_by_entity_id(&self, entity_id: &str) -> Result<&App> {
        let app = self.apps.iter().find(|app| app.entity_id() == Some(entity_id));
        app.map(Arc::as_ref)
            .ok_or_else(|| Code::UnknownApp.because(format!("no app has the entity ID {entity_id:.300}")))
    }
}

fn wanted(apps: &[Arc<App>]) -> Wanted {
    let of_apps = apps.iter().flat_map(|app| app.directory_attributes());
    let all = [GIVEN_NAME, SURNAME, MAIL, DISPLAY_NAME].into_iter().chain(of_apps);
    Wanted {
        attributes: all.filter(|name| !is_derived(name)).map(str::to_ascii_lowercase).collect(),
        subjects: apps.iter().filter_map(|app| app.subject()).map(str::to_ascii_lowercase).collect(),
    }
}
