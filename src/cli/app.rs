//! `hallpass app`.

use std::path::Path;

use clap::Subcommand;
use serde_json::json;

use super::app_add::{NewApp, add, source, to_json};
use super::reload::Applied;
use super::terminal::{Output, table};
use crate::admin::{config_apps, console_apps, control};
use crate::app::App;
use crate::app::presets::Preset;
use crate::audit::Event;
use crate::base::problem::Result;
use crate::config::{Config, SERVER_ONLY};
use crate::service::Service;
use crate::system;

/// The state, in the list, of an app that is switched on but cannot be opened.
const NO_METADATA: &str = "no usable metadata";

#[derive(Subcommand)]
pub enum Command {
    /// Show what an app's metadata says, then add the app to the configuration
    Add(Box<NewApp>),
    /// List the apps
    List,
    /// List the vendors whose settings Hallpass knows
    Presets,
    /// Remove an app, from the configuration or the console
    Remove {
        app: String,
        /// Accepted as for `app add`. Nothing is asked
        #[arg(short, long, hide = true)]
        yes: bool,
    },
}

/// Runs one of the `app` commands.
pub async fn run(path: &Path, command: Command, output: Output) -> Result<()> {
    let open = async |unused: &[&str]| Service::open(Config::load_without(path, unused)?).await;
    match command {
        Command::List => list(&open(&["directory"]).await?, output),
        Command::Presets => presets(output),
        Command::Add(new) => add(&open(SERVER_ONLY).await?, *new, output).await,
        Command::Remove { app, .. } => remove(&open(SERVER_ONLY).await?, &app, output).await,
    }
}

fn presets(output: Output) -> Result<()> {
    output.report(&Preset::all(), || {
        let row = |preset: &Preset| {
            [
                preset.name.to_owned(),
                preset.title.clone(),
                preset.needs.clone().unwrap_or("Nothing.".into()),
            ]
        };
        let rows = table(
            ["Preset", "Vendor", "What it needs"],
            Preset::all().iter().map(row),
        );
        format!(
            "{rows}\n\nAdd one with `hallpass app add NAME --preset PRESET`. None has been tried \
             against the vendor itself."
        )
    })
}

/// Removes the app from the configuration file if it is there, or else from the console's apps.
async fn remove(service: &Service, app: &str, output: Output) -> Result<()> {
    let words = format!("{app} has been removed.");
    let data = |is_in_force| json!({ "app": app, "result": "removed", "in_force": is_in_force });
    if !config_apps::remove(service, Event::command(), app).await? {
        console_apps::delete(service, Event::command(), app).await?;
        control::catch_up(&service.config).await;
        return output.report(&data(true), || words);
    }
    let applied = Applied::to_server(&service.config).await;
    output.report(&data(applied.is_in_force()), || {
        format!("{words} {}", applied.in_words())
    })?;
    applied.finish()
}

fn list(service: &Service, output: Output) -> Result<()> {
    let apps = service.apps();
    let data: Vec<_> = apps.iter().map(|app| to_json(app)).collect();
    output.report(&data, || {
        let headings = ["App", "Kind", "Name", "State", "Set in", "Entity ID or URL"];
        let rows = table(headings, apps.iter().map(|app| table_row(app)));
        if !apps.iter().any(|app| state(app) == NO_METADATA) {
            return rows;
        }
        format!(
            "{rows}\n\nNobody can open an app with {NO_METADATA}; `hallpass check` says why. Metadata at a URL is \
             fetched once the server runs."
        )
    })
}

fn state(app: &App) -> &'static str {
    if !app.policy.enabled {
        "disabled"
    } else if app.lacks_metadata(system::now()) {
        NO_METADATA
    } else {
        "enabled"
    }
}

fn table_row(app: &App) -> [String; 6] {
    [
        app.id.as_str(),
        app.kind,
        &app.name,
        state(app),
        source(app),
        app.address(),
    ]
    .map(str::to_owned)
}
