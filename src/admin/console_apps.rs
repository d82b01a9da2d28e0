//! Adding, changing and deleting the apps that live in the store.

use std::collections::HashMap;

use toml::Value;

use crate::app::{App, form_fields};
use crate::audit::Event;
use crate::base::icon::version_of;
use crate::base::problem::{Code, Result};
use crate::base::settings::{Fault, Field};
use crate::base::text;
use crate::catalogue::StoredApp;
use crate::person::USER_TYPES;
use crate::service::Service;
use crate::store::{apps, keys};
use crate::{links, system};

pub const METADATA: &str = "metadata";
pub const ICON: &str = "icon";

/// A form's fields, uploads among them.
#[derive(Default)]
pub struct Submission(pub HashMap<String, Vec<u8>>);

impl Submission {
    pub fn text(&self, name: &str) -> String {
        self.0
            .get(name)
            .map(|bytes| String::from_utf8_lossy(bytes).into_owned())
            .unwrap_or_default()
    }

    fn content(&self, name: &str) -> Option<&Vec<u8>> {
        self.0
            .get(name)
            .filter(|bytes| !bytes.trim_ascii().is_empty())
    }
}

/// An app on its way through the form.
pub struct Draft {
    pub app: StoredApp,
    pub fields: Vec<Field>,
    /// As typed, so that a mistake loses nothing.
    pub values: HashMap<&'static str, String>,
    pub faults: Vec<Fault>,
    /// The vendor's metadata has just arrived, and must be looked over before it is saved.
    pub has_new_metadata: bool,
    pub generated_secret: Option<String>,
    before: StoredApp,
}

impl Draft {
    pub fn blank(kind: &str) -> Result<Self> {
        let settings = [
            ("kind".to_owned(), kind.into()),
            ("enabled".to_owned(), true.into()),
        ]
        .into_iter()
        .collect();
        Self::of(StoredApp {
            settings,
            ..StoredApp::default()
        })
    }

    pub async fn load(service: &Service, id: &str) -> Result<Self> {
        let found = StoredApp::load_all(&service.store, &service.keys.master)
            .await?
            .into_iter()
            .find(|app| app.id == id);
        Self::of(found.ok_or_else(|| {
            Code::NotFound.because(format!(
                "no app {id:.64} can be changed; see the list of apps"
            ))
        })?)
    }

    fn of(app: StoredApp) -> Result<Self> {
        let fields = form_fields::of(app.kind())
            .ok_or_else(|| Code::NotFound.because("there is no such kind of app"))?;
        let values = fields
            .iter()
            .filter_map(|field| Some((field.key, Field::write(app.settings.get(field.key)?))))
            .collect();
        Ok(Self {
            before: app.clone(),
            app,
            fields,
            values,
            faults: Vec::new(),
            has_new_metadata: false,
            generated_secret: None,
        })
    }

    pub fn is_new(&self) -> bool {
        self.before.version == 0
    }

    pub fn is_link(&self) -> bool {
        links::kind(self.app.kind()).is_some()
    }

    pub fn has_user_type(&self, name: &str) -> bool {
        let chosen = self
            .app
            .settings
            .get("user_types")
            .and_then(Value::as_array);
        chosen.is_some_and(|types| types.iter().any(|own| own.as_str() == Some(name)))
    }

    /// An upload that is not stored yet, for the form to carry.
    pub fn pending_upload(&self, key: &str) -> &str {
        self.app
            .uploads
            .get(key)
            .filter(|own| self.before.uploads.get(key) != Some(own))
            .map_or("", String::as_str)
    }

    /// The form carries this only beside a preview.
    pub fn metadata_mark(&self) -> String {
        version_of(self.pending_upload(METADATA).as_bytes())
    }

    /// Those on offer, and any that the app has though the school no longer defines them.
    pub fn user_types(&self, service: &Service) -> Vec<&'static str> {
        let defined = service.config.user_types.defined();
        USER_TYPES
            .into_iter()
            .filter(|name| defined.contains(name) || self.has_user_type(name))
            .collect()
    }

    /// Only known fields are read, each as a plain value, so a form cannot name a file, a variable or a URL to fetch.
    pub fn apply(&mut self, form: &Submission) -> Result<()> {
        if self.is_new() {
            self.app.id = form.text("id").trim().to_owned();
        } else {
            self.app.version = form.text("version").parse().unwrap_or(-1).max(1);
        }
        for field in self.fields.clone() {
            let typed = form.text(field.key);
            match field.read(&typed) {
                Ok(value) => self.set(field.key, value),
                Err(message) => self.faults.push(Fault {
                    place: field.key.to_owned(),
                    message,
                }),
            }
            self.values.insert(field.key, typed);
        }
        let mut types = USER_TYPES.to_vec();
        types.retain(|name| form.content(&format!("type_{name}")).is_some());
        self.set("user_types", (!types.is_empty()).then(|| types.into()));

        self.upload(ICON, form.content(ICON), form);
        if form.content("remove_icon").is_some() {
            self.app.uploads.remove(ICON);
            self.set(ICON, None);
        }
        if self.is_link() {
            return self.apply_secret(form);
        }
        let fresh = form
            .content("metadata_file")
            .or(form.content("metadata_text"));
        self.upload(METADATA, fresh, form);
        self.has_new_metadata = !self.pending_upload(METADATA).is_empty()
            && form.text("previewed") != self.metadata_mark();
        Ok(())
    }

    /// The app as it would be, if it has no faults.
    pub fn validate(&mut self, service: &Service) -> Option<App> {
        let mut fault = |place: &str, message: &str| {
            self.faults.push(Fault {
                place: place.into(),
                message: message.into(),
            })
        };
        if self.before.version == 0 && service.catalogue.is_id_taken(&self.app.id) {
            fault("id", "is taken; choose another");
            return None;
        }
        match self.app.validate(&service.config, service.apps()) {
            Ok(app) => {
                if let Some(Err(problem)) = app
                    .saml()
                    .map(|saml| saml.current_provider(system::now()))
                    .filter(|_| app.policy.enabled)
                {
                    fault(METADATA, &problem.cause);
                }
                self.faults.is_empty().then_some(app)
            }
            Err(faults) => {
                self.faults.extend(faults);
                None
            }
        }
    }

    pub async fn save(&self, service: &Service, event: Event, valid: &App) -> Result<()> {
        let summary = if self.is_new() {
            format!("added a {} app for {}", valid.kind, valid.address())
        } else {
            self.changes()
        };
        let save = apps::save(
            &self.app.id,
            &self.app.seal(&service.keys.master)?,
            self.app.version,
            system::now(),
        );
        event
            .at(&self.app.id)
            .change(&service.store, &summary, vec![save])
            .await
    }

    /// Names each setting that changed, with its new value unless that is secret or an upload.
    fn changes(&self) -> String {
        let keys = self.app.settings.keys().chain(
            self.before
                .settings
                .keys()
                .filter(|key| !self.app.settings.contains_key(*key)),
        );
        let differs = |key: &&String| {
            self.app.settings.get(*key) != self.before.settings.get(*key)
                || self.app.uploads.get(*key) != self.before.uploads.get(*key)
        };
        let describe = |key: &String| match self.app.settings.get(key) {
            None => format!("{key} removed"),
            Some(_) if matches!(key.as_str(), "secret" | ICON | METADATA) => format!("new {key}"),
            Some(value) => format!("{key} = {value}"),
        };
        format!(
            "changed the app: {}",
            keys.filter(differs)
                .map(describe)
                .collect::<Vec<_>>()
                .join("; ")
        )
    }

    fn apply_secret(&mut self, form: &Submission) -> Result<()> {
        if form.content("generate_secret").is_some() {
            let digits = links::kind(self.app.kind()).map_or(64, |kind| kind.secret_digits);
            self.generated_secret = Some(format!("{:.digits$}", system::random_hex::<32>()?));
        }
        let typed = Some(form.text("secret").trim().to_owned()).filter(|secret| !secret.is_empty());
        if typed.is_some() && self.generated_secret.is_some() {
            self.faults.push(Fault {
                place: "secret".into(),
                message: "type one or have one made, not both".into(),
            });
        }
        if let Some(secret) = typed.or(self.generated_secret.clone()) {
            self.set("secret", Some(secret.into()));
            self.set("secret_changed", Some(system::now().date().into()));
        }
        Ok(())
    }

    fn upload(&mut self, key: &str, fresh: Option<&Vec<u8>>, form: &Submission) {
        let carried =
            Some(form.text(&format!("pending_{key}"))).filter(|encoded| !encoded.is_empty());
        if let Some(encoded) = fresh.map(text::base64).or(carried) {
            self.app.uploads.insert(key.to_owned(), encoded);
            self.set(key, Some(key.into()));
        }
    }

    fn set(&mut self, key: &str, value: Option<Value>) {
        match value {
            Some(value) => self.app.settings.insert(key.to_owned(), value),
            None => self.app.settings.remove(key),
        };
    }
}

pub async fn delete(service: &Service, event: Event, id: &str) -> Result<()> {
    Draft::load(service, id).await?;
    // A later app of this name starts on the active key, but one in the file keeps its own.
    let is_shadowed = service.config.apps.iter().any(|app| app.id == id);
    let changes = [apps::delete(id)]
        .into_iter()
        .chain((!is_shadowed).then(|| keys::release_app(id)))
        .collect();
    event
        .at(id)
        .change(&service.store, "deleted the app", changes)
        .await
}
