//! One consistent view of the configuration, keys, apps, directory and store. A request keeps the one it started with.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use futures_util::future::try_join_all;

use crate::config::{App, Config};
use crate::directory::{Account, Directory, Found, Login, Wanted};
use crate::group_rules::GroupRules;
use crate::keys::Keyring;
use crate::person::{DISPLAY_NAME, GIVEN_NAME, MAIL, Person, SURNAME, is_derived};
use crate::problem::{Code, Result};
use crate::remote_metadata::{self, Which};
use crate::saml::app::SamlApp;
use crate::saml::sp_metadata::ServiceProvider;
use crate::store::Store;
use crate::stored_app::StoredApp;
use crate::system;
use crate::text::one_line;

/// How often a server asks the store whether keys or apps have changed.
pub const POLL_INTERVAL: Duration = Duration::from_millis(250);

pub struct Service {
    pub revision: i64,
    pub config: Arc<Config>,
    pub directory: Arc<Directory>,
    pub store: Store,
    pub keys: Keyring,
    pub apps: Vec<Arc<App>>,
    /// Console apps that no longer fit the configuration, each with why. They cannot be opened.
    pub broken_apps: BTreeMap<String, String>,
    pub wanted: Wanted,
    pub group_rules: GroupRules,
}

impl Service {
    pub async fn open(config: Config) -> Result<Self> {
        let store = Store::open(&config.server).await?;
        let directory = Arc::new(Directory::new(&config));
        Self::assemble(Arc::new(config), directory, store).await
    }

    /// Like [`Service::open`], after fetching any metadata of which there is no copy yet.
    pub async fn open_complete(config: Config) -> Result<Self> {
        Self::open(config).await?.completed().await
    }

    pub async fn reconfigured(&self, config: Config) -> Result<Self> {
        let directory = Arc::new(Directory::new(&config));
        Self::assemble(Arc::new(config), directory, self.store.clone()).await?.completed().await
    }

    pub async fn refreshed(&self) -> Result<Self> {
        Self::assemble(self.config.clone(), self.directory.clone(), self.store.clone()).await
    }

    async fn completed(self) -> Result<Self> {
        let missing: Vec<&Arc<App>> =
            self.apps.iter().filter(|app| app.saml().is_some_and(|saml| saml.provider.is_none())).collect();
        if missing.is_empty() {
            return Ok(self);
        }
        try_join_all(
            missing.iter().map(|app| remote_metadata::refresh(&self.store, app, &self.apps, Which::WithoutACopy)),
        )
        .await?;
        self.refreshed().await
    }

    async fn assemble(config: Arc<Config>, directory: Arc<Directory>, store: Store) -> Result<Self> {
        let revision = store.revision().await?;
        let keys = Keyring::load(&config, &store).await?;
        let mut apps = config.apps.clone();
        add_fetched_metadata(&store, &mut apps).await?;
        let mut broken_apps = BTreeMap::new();
        for stored in StoredApp::load_all(&store, &keys.master).await? {
            match stored.validate(&config, &apps) {
                Ok(app) => apps.push(Arc::new(app)),
                Err(faults) => {
                    let why = one_line(&faults.iter().map(ToString::to_string).collect::<Vec<_>>().join("; "));
                    tracing::error!(code = Code::Setup.id(), app = stored.id, "the app cannot be opened: {why}");
                    broken_apps.insert(stored.id, why);
                }
            }
        }
        Ok(Self {
            revision,
            wanted: wanted(&config, &apps),
            group_rules: GroupRules::new(&config, &apps),
            config,
            directory,
            store,
            keys,
            apps,
            broken_apps,
        })
    }

    /// Someone whom an administrator names.
    pub async fn look_up(&self, typed: &str) -> Result<(Account, Person)> {
        let account = self.find(typed).await?;
        self.directory.complete(&account, &self.wanted).await.map(|person| (account, person))
    }

    pub async fn find(&self, typed: &str) -> Result<Account> {
        let login = Login::parse(typed)?;
        match self.directory.find(&login, &self.wanted).await? {
            Found::One(account) => Ok(*account),
            Found::Nobody(why) => {
                let elsewhere =
                    self.directory.excluded_entry(&login).await?.map(|dn| format!(". The directory does have {dn}"));
                Err(Code::NotFound.saying(one_line(&format!("{typed}: {why}{}", elsewhere.unwrap_or_default()))))
            }
        }
    }

    pub fn app(&self, id: &str) -> Result<&App> {
        let app = self.apps.iter().find(|app| app.id == id);
        app.map(Arc::as_ref).ok_or_else(|| Code::NotFound.because(format!("there is no app {id:.64}")))
    }

    pub fn is_id_taken(&self, id: &str) -> bool {
        self.app(id).is_ok() || self.broken_apps.contains_key(id)
    }

    pub fn app_by_entity_id(&self, entity_id: &str) -> Result<(&App, &SamlApp, &ServiceProvider)> {
        let app = self.apps.iter().find(|app| app.entity_id() == Some(entity_id));
        let found = app.and_then(|app| Some((app, app.saml()?)));
        let (app, saml) =
            found.ok_or_else(|| Code::UnknownApp.because(format!("no app has the entity ID {entity_id:.300}")))?;
        Ok((
            app,
            saml,
            saml.current_provider(system::now()).map_err(|p| p.code.because(format!("{}: {}", app.id, p.cause)))?,
        ))
    }
}

/// So that a command's change is in force when it returns.
pub async fn let_servers_catch_up() {
    tokio::time::sleep(POLL_INTERVAL * 2).await;
}

/// An app whose fetched entity ID is also another's gets no metadata, and so cannot be opened.
async fn add_fetched_metadata(store: &Store, apps: &mut [Arc<App>]) -> Result<()> {
    let mut resolved = apps.to_vec();
    for app in &mut resolved {
        if let Some((saml, remote)) = app.remote()
            && let Some(provider) = store.fetched_metadata(&remote.source_key).await?.provider
            && saml.can_serve(&provider).is_ok()
        {
            *app = Arc::new(app.with_provider(provider));
        }
    }
    for (app, with_metadata) in apps.iter_mut().zip(&resolved) {
        match resolved.iter().find_map(|other| with_metadata.clash_with(other)) {
            Some(clash) => tracing::error!(code = Code::BadMetadata.id(), "{} {}", app.id, one_line(&clash)),
            None => *app = with_metadata.clone(),
        }
    }
    Ok(())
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
