//! Adds an app to the configuration file, with the settings that its metadata calls for.

use std::path::{Path, PathBuf};

use toml::{Table, Value};

use super::app_attributes::Judgement;
use super::app_remarks::{self, REFERRED};
use super::scopes;
use crate::app::App;
use crate::app::saml::{Proposal, Tell, is_same_detail};
use crate::audit::Event;
use crate::base::problem::{Code, Result};
use crate::base::settings::fill_in;
use crate::base::time::{MINUTE, Time};
use crate::catalogue::remote_metadata::{self, Seen};
use crate::config::ConfigText;
use crate::saml::sp_metadata::{MAX_AGGREGATE, ServiceProvider};
use crate::service::Service;
use crate::system;

/// An app whose metadata has been read. Dropping it changes nothing.
pub struct Addition<'a> {
    service: &'a Service,
    /// The settings that will be written.
    pub settings: Table,
    /// The app that they make.
    pub app: App,
    /// The attributes that the administrator has set or taken out one by one, on top of the proposal.
    single_attributes: Table,
    text: ConfigText<'a>,
    copies: Copies,
}

impl<'a> Addition<'a> {
    /// Reads a new app. Files named in `settings` are copied in; `overrides` are taken as they are.
    pub async fn read(
        service: &'a Service,
        id: &str,
        mut settings: Table,
        overrides: Table,
        single_attributes: Table,
    ) -> Result<Self> {
        App::check_id(id).map_err(|why| Code::Setup.because(why))?;
        let path = &service.config.path;
        let text = ConfigText::open(path)?;
        if text.has_app(id) || service.catalogue.is_id_taken(id) {
            return Err(Code::Setup.because(format!("there is an app {id} already")));
        }
        let mut copies = Copies::default();
        for (key, ending) in FILE_SETTINGS {
            if let Some(Value::String(source)) = settings.get_mut(key) {
                *source =
                    copies.bring_in(system::folder_of(path), source, &format!("{id}.{ending}"))?;
            }
        }
        settings.extend(overrides);
        let mut app = App::clone(&*text.try_app(id, &settings)?);
        if app.kind == REFERRED && !settings.contains_key("allow") {
            settings.insert(
                "allow".into(),
                app_remarks::fundamentals_groups(service).into(),
            );
        }
        if let Some((saml, remote)) = app.remote() {
            let fetched = remote_metadata::fetch(saml, remote, MINUTE * 5).await;
            let provider = fetched
                .map_err(|why| Code::BadMetadata.because(format!("{}: {why}", remote.url)))?;
            // What the administrator approves now must not be changed later by the vendor.
            settings
                .entry("entity_id")
                .or_insert(provider.entity_id.as_str().into());
            app = app.with_provider(provider);
        }
        Ok(Self {
            service,
            settings,
            app,
            single_attributes,
            text,
            copies,
        })
    }

    /// Whether neither the metadata nor the settings say how the app knows people.
    pub fn is_silent(&self) -> bool {
        self.with_proposal(|proposal| proposal.is_silent())
            .unwrap_or(false)
    }

    /// Whether the administrator should be asked what the app is told. Not if they have named attributes.
    pub fn needs_asking(&self) -> bool {
        self.is_silent() && self.single_attributes.is_empty()
    }

    /// When the app would stop working, if its metadata is in a file that could be used beyond its date.
    pub fn stops_at(&self) -> Option<Time> {
        let is_signed = self.settings.contains_key("metadata_signer");
        self.provider()
            .filter(|_| self.app.remote().is_none() && !is_signed)?
            .valid_until
    }

    /// Adds the proposed settings, and checks the result. Returns what to know before approving it.
    pub async fn complete(&mut self, tell: Option<Tell>) -> Result<Vec<String>> {
        // An app that is given by hand has said nothing, so it gets only what the administrator asks for.
        if self.settings.contains_key("metadata") || tell.is_some() {
            let proposed = self.with_proposal(|proposal| proposal.settings(tell));
            fill_in(&mut self.settings, proposed.unwrap_or_default());
        }
        self.set_single_attributes()?;
        let id = &self.app.id;
        let checked = self.text.try_app(id, &self.settings)?;
        let app = match (checked.remote(), self.provider()) {
            (Some(_), Some(fetched)) => checked.with_provider(fetched.clone()),
            _ => App::clone(&checked),
        };
        if let Some(saml) = app.saml() {
            saml.current_provider(system::now())?;
        }
        if let Some(clash) = app.clash_among(self.service.apps()) {
            return Err(Code::Setup.because(format!("{id} {clash}")));
        }
        let Judgement {
            faults,
            mut warnings,
        } = app_remarks::about(self.service, &app).await;
        if !faults.is_empty() {
            return Err(Code::Setup.because(format!(
                "{id} was not added: {}. To change or leave out one attribute, add --set attributes.NAME=VALUE or --set attributes.NAME=false",
                faults.join("; ")
            )));
        }
        self.app = app;
        warnings.extend(self.remark_on_copied_list());
        Ok(warnings)
    }

    /// A list is there to be replaced by newer ones, which a copy of it would never be.
    fn remark_on_copied_list(&self) -> Option<String> {
        let copy = self.settings.get("metadata")?.as_str()?;
        let is_copied = self.copies.0.iter().any(|path| path.ends_with(copy));
        (is_copied && self.app.saml()?.is_from_list_file).then(|| {
            format!(
                "the list is copied to {copy}, so a newer one in your file will not be seen, even if it drops this app. \
                 Use the list's URL, or keep the file in the configuration's folder"
            )
        })
    }

    /// Writes the app into the configuration file.
    pub async fn save(mut self, event: Event) -> Result<App> {
        let fresh_start = self
            .app
            .remote()
            .map(|(_, remote)| Seen::forget(remote))
            .transpose()?;
        self.text.add_app(&self.app.id, &self.settings);
        self.text.save()?;
        self.copies.0.clear();
        let summary = "added the app to the configuration";
        event
            .at(&self.app.id)
            .change(&self.service.store, summary, Vec::from_iter(fresh_start))
            .await?;
        Ok(self.app)
    }

    fn provider(&self) -> Option<&ServiceProvider> {
        self.app.saml()?.provider.as_deref()
    }

    fn with_proposal<T>(&self, use_it: impl FnOnce(Proposal<'_>) -> T) -> Option<T> {
        let mut given = self.settings.clone();
        if let Some(preset) = self.app.preset {
            fill_in(&mut given, preset.defaults(true));
        }
        let scopes = scopes::all(self.service);
        Some(use_it(Proposal {
            provider: self.provider()?,
            given: &given,
            scope: scopes.first().map(String::as_str),
        }))
    }

    /// Puts the administrator's own attributes on top of the proposed ones.
    fn set_single_attributes(&mut self) -> Result<()> {
        if self.single_attributes.is_empty() {
            return Ok(());
        }
        let defaults = self
            .app
            .preset
            .map(|preset| preset.defaults(true))
            .unwrap_or_default();
        let of_preset = defaults.get("attributes").and_then(Value::as_table);
        let Value::Table(attributes) = self
            .settings
            .entry("attributes")
            .or_insert(Table::new().into())
        else {
            return Ok(());
        };
        for (name, value) in &self.single_attributes {
            if value.as_bool() != Some(false) {
                attributes.insert(name.clone(), value.clone());
                continue;
            }
            let (proposed, preset) = (called(name, Some(attributes)), called(name, of_preset));
            if proposed.is_empty() && preset.is_empty() {
                return Err(Code::Setup.because(format!("attributes.{name}=false leaves out nothing, since the app would be sent no such attribute. \
Nothing was changed")));
            }
            attributes.retain(|key, _| !proposed.iter().any(|unwanted| unwanted == key));
            // `false` has to be written only where a preset would otherwise supply the attribute.
            attributes.extend(preset.into_iter().map(|key| (key, false.into())));
        }
        Ok(())
    }
}

/// The attributes that someone means by this name: the one that has it, or else all that hold the same under another.
fn called(name: &str, attributes: Option<&Table>) -> Vec<String> {
    if attributes.is_some_and(|table| table.contains_key(name)) {
        return vec![name.to_owned()];
    }
    let is_meant = |key: &str, details: &Value| {
        let friendly_name = details.get("friendly_name").and_then(Value::as_str);
        [Some(key), friendly_name]
            .into_iter()
            .flatten()
            .any(|other| is_same_detail(name, other))
    };
    attributes
        .into_iter()
        .flatten()
        .filter(|(key, details)| is_meant(key, details))
        .map(|(key, _)| key.clone())
        .collect()
}

/// The settings that may name a file to be copied, each with the ending that its copy gets.
const FILE_SETTINGS: [(&str, &str); 2] = [("metadata", "xml"), ("metadata_signer", "signer.pem")];

/// Files that were copied beside the configuration. They are removed again unless they are kept.
#[derive(Default)]
struct Copies(Vec<PathBuf>);

impl Copies {
    /// What the configuration in `folder` should call `source`. The service cannot read home folders,
    /// so a file from elsewhere is copied in, under a name like `name`.
    fn bring_in(&mut self, folder: &Path, source: &str, name: &str) -> Result<String> {
        if source.contains("://") {
            return Ok(source.to_owned());
        }
        let bytes = system::read_input(Path::new(source), MAX_AGGREGATE)?;
        if let Some(relative) = path_within(folder, Path::new(source)) {
            return Ok(relative);
        }
        let relative = format!(
            "metadata/{}",
            system::unused_name(&folder.join("metadata"), name)
        );
        system::create_public_file(&folder.join(&relative), &bytes)?;
        self.0.push(folder.join(&relative));
        Ok(relative)
    }
}

impl Drop for Copies {
    fn drop(&mut self) {
        for copy in &self.0 {
            let _ = std::fs::remove_file(copy);
        }
    }
}

/// A file's path from `folder`, if it lies beneath it.
fn path_within(folder: &Path, file: &Path) -> Option<String> {
    let (folder, file) = (folder.canonicalize().ok()?, file.canonicalize().ok()?);
    Some(file.strip_prefix(folder).ok()?.to_str()?.to_owned())
}
