//! One consistent view of the configuration, keys, apps, directory and store. A request keeps the one it started with.

use std::sync::Arc;

use crate::config::{App, Config};
use crate::directory::{Account, Directory, Found, Login, Wanted};
use crate::keys::Keyring;
use crate::person::{DISPLAY_NAME, GIVEN_NAME, MAIL, Person, SURNAME, is_derived};
use crate::problem::{Code, Result};
use crate::store::Store;
use crate::text::one_line;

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
        let directory = Arc::new(Directory::new(&config));
        Self::assemble(Arc::new(config), directory, store).await
    }

    async fn assemble(config: Arc<Config>, directory: Arc<Directory>, store: Store) -> Result<Self> {
        let keys = Keyring::load(&config, &store).await?;
        let apps = config.apps.clone();
        Ok(Self { wanted: wanted(&config, &apps), config, directory, store, keys, apps })
    }

    /// Someone whom an administrator names.
    pub async fn look_up(&self, typed: &str) -> Result<(Account, Person)> {
        match self.directory.find(&Login::parse(typed)?, &self.wanted).await? {
            Found::One(account) => {
                self.directory.complete(&account, &self.wanted).await.map(|person| (*account, person))
            }
            Found::Nobody(why) => Err(Code::NotFound.saying(format!("{}: {why}", one_line(typed)))),
        }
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

fn wanted(config: &Config, apps: &[Arc<App>]) -> Wanted {
    let of_apps = apps.iter().flat_map(|app| app.directory_attributes());
    let all = [GIVEN_NAME, SURNAME, MAIL, DISPLAY_NAME]
        .into_iter()
        .chain(of_apps)
        .chain(config.user_types.directory_attributes());
    Wanted {
        attributes: all.filter(|name| !is_derived(name)).map(str::to_ascii_lowercase).collect(),
        subjects: apps.iter().filter_map(|app| app.subject()).map(str::to_ascii_lowercase).collect(),
    }
}
