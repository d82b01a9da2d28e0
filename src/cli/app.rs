//! `hallpass app`.

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use serde_json::json;
use toml::{Table, Value};

use super::terminal::{Output, confirm, facts, pair, say, table};
use crate::audit::Event;
use crate::config::{App, Config, ConfigText};
use crate::problem::{Code, Result};
use crate::saml::sp_metadata::MAX_AGGREGATE;
use crate::service::{self, Service};
use crate::time::MINUTE;
use crate::{console, remote_metadata, system};

const RELOAD: &str = "Apply it with `systemctl reload hallpass`, or by sending the server SIGHUP.";

#[derive(Subcommand)]
pub enum Command {
    /// Show what an app's metadata says, then add the app to the configuration
    Add(Box<NewApp>),
    /// List the apps
    List,
    /// Remove an app, from the configuration or the console
    Remove { app: String },
}

#[derive(Args)]
pub struct NewApp {
    /// A short name, as in /go/APP
    app: String,
    /// saml, fundamentals, or a kind of link [default: fundamentals for an app of that name, else saml]
    #[arg(long)]
    kind: Option<String>,
    /// The name that people see
    #[arg(long)]
    name: Option<String>,
    /// The vendor's metadata: a file, which is copied beside the configuration, or an https URL
    #[arg(long, value_name = "FILE|URL")]
    metadata: Option<String>,
    /// The certificate that must have signed the metadata
    #[arg(long, value_name = "FILE")]
    metadata_signer: Option<String>,
    /// Which app to take from an aggregate; or, with --acs-url, a vendor that has no metadata
    #[arg(long)]
    entity_id: Option<String>,
    /// Where responses go, for a vendor that has no metadata
    #[arg(long, value_name = "URL")]
    acs_url: Option<String>,
    /// A group that may open the app; repeat for more [default: anyone who can sign in]
    #[arg(long, value_name = "GROUP")]
    allow: Vec<String>,
    /// Any other setting, such as encrypt=true or 'secret={file="library-secret"}'; repeat for more
    #[arg(long, value_name = "KEY=VALUE", value_parser = pair)]
    set: Vec<(String, String)>,
    /// Do not ask before changing the configuration
    #[arg(long, short)]
    yes: bool,
}

pub async fn run(path: &Path, command: Command, output: Output) -> Result<()> {
    let unused: &[&str] = if matches!(command, Command::List) { &["directory"] } else { super::SERVER_ONLY };
    let service = Service::open(Config::load_without(path, unused)?).await?;
    match command {
        Command::List => list(&service, output),
        Command::Add(new) => {
            let mut copies = Vec::new();
            let added = add(&service, *new, &mut copies, output).await;
            copies.iter().filter(|_| added.is_err()).for_each(|copy| drop(std::fs::remove_file(copy)));
            added
        }
        Command::Remove { app } => {
            let mut text = ConfigText::open(path)?;
            if !text.has_app(&app) {
                console::apps::delete(&service, Event::command(), &app).await?;
                service::let_servers_catch_up().await;
                return output
                    .report(&json!({ "app": app, "result": "removed" }), || format!("{app} has been removed."));
            }
            text.remove_app(&app)?;
            text.save()?;
            Event::command()
                .at(&app)
                .change(&service.store, "removed the app from the configuration", Vec::new())
                .await?;
            output.report(&json!({ "app": app, "result": "removed" }), || format!("{app} has been removed. {RELOAD}"))
        }
    }
}

async fn add(service: &Service, new: NewApp, copies: &mut Vec<PathBuf>, output: Output) -> Result<()> {
    let (id, path, yes) = (new.app.clone(), &service.config.path, new.yes);
    App::check_id(&id).map_err(|why| Code::Setup.because(why))?;
    let mut text = ConfigText::open(path)?;
    if text.has_app(&id) || service.is_id_taken(&id) {
        return Err(Code::Setup.because(format!("there is an app {id} already")));
    }
    let config = text.add_app(&id, &new.settings(system::folder_of(path), copies)?)?;
    let mut app =
        config.apps.last().map(|app| App::clone(app)).ok_or_else(|| Code::Internal.because("the app is missing"))?;
    if let Some((saml, remote)) = app.remote() {
        let is_pinned = remote.selection.entity_id.is_some();
        let fetched = remote_metadata::fetch(saml, remote, None, MINUTE * 5).await;
        app = app.with_provider(fetched.map_err(|why| Code::BadMetadata.because(format!("{}: {why}", remote.url)))?);
        // What the administrator approves now must not be changed later by the vendor.
        app.entity_id().filter(|_| !is_pinned).into_iter().for_each(|id| text.extend_last_table("entity_id", id));
    }
    app.saml().map(|saml| saml.current_provider(system::now())).transpose()?;
    if let Some(clash) = service.apps.iter().find_map(|other| app.clash_with(other)) {
        return Err(Code::Setup.because(format!("{id} {clash}")));
    }
    if !output.json {
        say(&format!("{}\n", facts(app.facts())));
    }
    if !yes && !confirm("Add this app?", true)? {
        return Err(Code::Setup.because("nothing was changed"));
    }
    text.save()?;
    copies.clear();
    Event::command().at(&id).change(&service.store, "added the app to the configuration", Vec::new()).await?;
    output.report(&describe(&app), || format!("{id} has been added to {}. {RELOAD}", path.display()))
}

impl NewApp {
    fn settings(self, folder: &Path, copies: &mut Vec<PathBuf>) -> Result<Table> {
        let mut keep = |source: Option<String>, ending| {
            source.map(|source| keep_beside(folder, source, &self.app, ending, copies)).transpose()
        };
        let usual_kind = if self.app == "fundamentals" { "fundamentals" } else { "saml" };
        let texts = [
            ("kind", self.kind.or_else(|| Some(usual_kind.into()))),
            ("name", self.name),
            ("metadata", keep(self.metadata, "xml")?),
            ("metadata_signer", keep(self.metadata_signer, "signer.pem")?),
            ("entity_id", self.entity_id),
            ("acs_url", self.acs_url),
        ];
        let mut settings: Table =
            texts.into_iter().filter_map(|(key, text)| Some((key.to_owned(), text?.into()))).collect();
        settings.extend((!self.allow.is_empty()).then(|| ("allow".to_owned(), self.allow.into())));
        for (key, text) in self.set {
            // No app takes a number, and a key ID may well look like one.
            let typed = text.parse().ok().filter(|value: &Value| !value.is_integer() && !value.is_float());
            settings.insert(key, typed.unwrap_or(Value::String(text)));
        }
        Ok(settings)
    }
}

/// The service cannot read home folders, so a file from elsewhere is copied beside the configuration.
fn keep_beside(folder: &Path, source: String, app: &str, ending: &str, copies: &mut Vec<PathBuf>) -> Result<String> {
    if source.contains("://") {
        return Ok(source);
    }
    let bytes = system::read_input(Path::new(&source), MAX_AGGREGATE)?;
    let inside = || {
        Some(
            Path::new(&source)
                .canonicalize()
                .ok()?
                .strip_prefix(folder.canonicalize().ok()?)
                .ok()?
                .to_str()?
                .to_owned(),
        )
    };
    if let Some(relative) = inside() {
        return Ok(relative);
    }
    let relative = format!("metadata/{}", system::unused_name(&folder.join("metadata"), &format!("{app}.{ending}")));
    system::create_public_file(&folder.join(&relative), &bytes)?;
    copies.push(folder.join(&relative));
    Ok(relative)
}

fn list(service: &Service, output: Output) -> Result<()> {
    let row = |app: &std::sync::Arc<App>| {
        let state = if app.enabled { "enabled" } else { "disabled" };
        [&app.id, app.kind, &app.name, state, source(app), app.address()].map(str::to_owned)
    };
    let text = || table(["App", "Kind", "Name", "State", "Set in", "Entity ID or URL"], service.apps.iter().map(row));
    output.report(&service.apps.iter().map(|app| describe(app)).collect::<Vec<_>>(), text)
}

fn describe(app: &App) -> serde_json::Value {
    json!({
        "app": app.id,
        "kind": app.kind,
        "name": app.name,
        "enabled": app.enabled,
        "source": source(app),
        "allow": app.allow,
        "user_types": app.user_types,
        "entity_id": app.entity_id(),
        "url": app.link().ok().map(|link| &link.url),
    })
}

fn source(app: &App) -> &'static str {
    if app.from_console { "console" } else { "file" }
}
