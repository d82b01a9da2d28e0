//! Puts the apps from every source into one list, and works out what they need of the directory.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::group_rules::GroupRules;
use super::stored_app::StoredApp;
use crate::app::App;
use crate::app::saml::SamlApp;
use crate::base::problem::{Code, Problem, Result};
use crate::base::text::one_line;
use crate::base::time::Time;
use crate::config::Config;
use crate::crypto::seal::MasterKey;
use crate::directory::Wanted;
use crate::person::{DISPLAY_NAME, GIVEN_NAME, MAIL, SURNAME, is_derived};
use crate::saml::sp_metadata::ServiceProvider;
use crate::store::Store;

/// Every app, as of one revision of the store.
pub struct Catalogue {
    /// The apps: those of the file first, then those of the console.
    pub apps: Vec<Arc<App>>,
    /// Console apps that no longer fit the configuration, each with why. They cannot be opened.
    pub broken: BTreeMap<String, String>,
    /// The attributes to read for each person.
    pub wanted: Wanted,
    pub group_rules: GroupRules,
}

impl Catalogue {
    /// Joins the file's apps with the store's apps and stored metadata. It fetches nothing.
    pub async fn gather(config: &Config, store: &Store, master: &MasterKey) -> Result<Self> {
        let mut apps = config.apps.clone();
        add_fetched_metadata(store, &mut apps).await?;
        for app in &apps {
            if let Some(unlisted) = app.unlisted() {
                let remark = one_line(&unlisted.remark());
                tracing::error!(code = Code::BadMetadata.id(), app = app.id, "{remark}");
            }
        }
        let mut broken = BTreeMap::new();
        for stored in StoredApp::load_all(store, master).await? {
            match stored.validate(config, &apps) {
                Ok(app) => apps.push(Arc::new(app)),
                Err(faults) => {
                    let faults: Vec<String> = faults.iter().map(ToString::to_string).collect();
                    let why = one_line(&faults.join("; "));
                    tracing::error!(
                        code = Code::Setup.id(),
                        app = stored.id,
                        "the app cannot be opened: {why}"
                    );
                    broken.insert(stored.id, why);
                }
            }
        }
        Ok(Self {
            wanted: wanted(config, &apps),
            group_rules: GroupRules::new(config, &apps),
            apps,
            broken,
        })
    }

    /// The app with this short name.
    pub fn app(&self, id: &str) -> Result<&App> {
        let app = self.apps.iter().find(|app| app.id == id);
        app.map(Arc::as_ref)
            .ok_or_else(|| Code::NotFound.because(format!("there is no app {id:.64}")))
    }

    /// Whether any app, even a broken one, has this short name.
    pub fn is_id_taken(&self, id: &str) -> bool {
        self.app(id).is_ok() || self.broken.contains_key(id)
    }

    /// The app with this entity ID, or else one whose ID differs only in case, its scheme or a final slash.
    pub fn probably_called(&self, entity_id: &str) -> Option<&App> {
        let bare = |id: &str| {
            id.rsplit("://")
                .next()
                .unwrap_or(id)
                .trim_end_matches('/')
                .to_lowercase()
        };
        let is_near = |app: &&Arc<App>| {
            app.expected_entity_id()
                .is_some_and(|own| bare(own) == bare(entity_id))
        };
        let exactly = |id_of: fn(&App) -> Option<&str>| {
            self.apps.iter().find(|app| id_of(app) == Some(entity_id))
        };
        exactly(App::entity_id)
            .or_else(|| exactly(App::expected_entity_id))
            .or_else(|| self.apps.iter().find(is_near))
            .map(Arc::as_ref)
    }

    /// The SAML app that a message names as its issuer, with its current metadata.
    pub fn by_entity_id(
        &self,
        entity_id: &str,
        now: Time,
    ) -> Result<(&App, &SamlApp, &ServiceProvider)> {
        let likeliest = self.probably_called(entity_id);
        let app = likeliest.filter(|app| app.expected_entity_id() == Some(entity_id));
        let Some((app, saml)) = app.and_then(|app| Some((app, app.saml()?))) else {
            let cure = match likeliest {
                Some(app) if app.entity_id().is_none() => {
                    format!("{} has no usable metadata; see `hallpass check`", app.id)
                }
                Some(app) => format!(
                    "{} has {}, and they must match letter for letter. Correct its entity_id or metadata, or the vendor's setting",
                    app.id,
                    app.address()
                ),
                None => "if it is one of your vendors, add it with `hallpass app add`".to_owned(),
            };
            return Err(Code::UnknownApp.because(format!("{}; {cure}", unknown_entity(entity_id))));
        };
        let name_the_app = |problem: Problem| {
            let cause = format!("{}: {}", app.id, problem.cause);
            problem.code.because(cause)
        };
        let provider = saml.current_provider(now).map_err(name_the_app)?;
        Ok((app, saml, provider))
    }
}

/// Gives each app whose metadata comes from a URL the stored copy of it.
/// An app whose fetched entity ID is also another's gets none, and so cannot be opened.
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
        match with_metadata.clash_among(&resolved) {
            Some(clash) => tracing::error!(
                code = Code::BadMetadata.id(),
                "{} {}",
                app.id,
                one_line(&clash)
            ),
            None => *app = with_metadata.clone(),
        }
    }
    Ok(())
}

/// The attributes that pages, apps and user types need from the directory.
pub fn wanted(config: &Config, apps: &[Arc<App>]) -> Wanted {
    let mut names = vec![GIVEN_NAME, SURNAME, MAIL, DISPLAY_NAME];
    names.extend(apps.iter().flat_map(|app| app.claims().attributes()));
    names.extend(config.user_types.directory_attributes());
    names.retain(|name| !is_derived(name));
    let subjects = apps.iter().flat_map(|app| app.claims().identifiers());
    let sent = apps.iter().flat_map(|app| app.claims().attributes());
    Wanted {
        attributes: names.into_iter().map(str::to_ascii_lowercase).collect(),
        sent: sent.map(str::to_ascii_lowercase).collect(),
        subjects: subjects
            .map(|rule| (rule.description().to_ascii_lowercase(), rule.clone()))
            .collect(),
    }
}

/// How the refusal of a message from an unknown app starts.
pub fn unknown_entity(entity_id: &str) -> String {
    format!("no app has the entity ID {entity_id:.300}")
}
