//! `hallpass app add`.

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;
use toml::{Table, Value};

use super::adfs_rules;
use super::metadata::what_to_enter;
use super::reload::Applied;
use super::terminal::{
    Output, Question, answer, confirm, facts, is_interactive, pair, say, typed_file, warn,
};
use crate::admin::new_app::Addition;
use crate::admin::vendor_details::VendorDetails;
use crate::app::App;
use crate::app::adfs::Translation;
use crate::app::presets::Preset;
use crate::app::saml::Tell;
use crate::audit::Event;
use crate::base::problem::{Code, Problem, Result};
use crate::base::settings::choose;
use crate::base::settings::fill_in;
use crate::base::text::one_line;
use crate::config::app_text;
use crate::service::Service;
use crate::system;

#[derive(Args)]
pub struct NewApp {
    /// A short name, as in /go/APP [default: asked for at a terminal]
    #[arg(default_value_t, hide_default_value = true)]
    app: String,
    /// saml, fundamentals, bookmark, or a kind of link [default: fundamentals for an app of that name, else saml]
    #[arg(long)]
    kind: Option<String>,
    /// A vendor's known settings; see `hallpass app presets`
    #[arg(long, value_name = "NAME", conflicts_with = "kind")]
    preset: Option<String>,
    /// The name that people see
    #[arg(long)]
    name: Option<String>,
    /// The vendor's metadata: a file, which is copied into the configuration's folder unless it is
    /// there, or an https URL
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
    /// What the app is told where its metadata does not say: email, username or nothing [default: asked for at a terminal]
    #[arg(long, value_name = "WHAT", value_parser = parse_tell)]
    tell: Option<Tell>,
    /// For a preset with roles: a group, and the value that its members are sent; repeat for more
    #[arg(long, value_name = "GROUP=VALUE", value_parser = pair)]
    map: Vec<(String, String)>,
    /// The app's claim rules from AD FS, as text, to make its settings from
    #[arg(long, value_name = "FILE", conflicts_with_all = ["preset", "tell"])]
    adfs_rules: Option<PathBuf>,
    /// Any other setting, such as encrypt=true, attributes.surname=sn or
    /// 'secret={file="library-secret"}'; repeat for more
    #[arg(long, value_name = "KEY=VALUE", value_parser = pair)]
    set: Vec<(String, String)>,
    /// Do not ask before changing the configuration
    #[arg(long, short)]
    yes: bool,
}

/// Shows the new app with its proposed settings, asks for a yes, and adds it to the configuration file.
pub(super) async fn add(service: &Service, mut new: NewApp, output: Output) -> Result<()> {
    new.ask_what_is_missing(service).await?;
    let preset = new
        .preset
        .as_deref()
        .map(Preset::named)
        .transpose()
        .map_err(refused)?;
    let (overrides, single_attributes) = new.overrides(preset)?;
    let has_own_groups = !new.allow.is_empty() || overrides.contains_key("allow");
    let mut settings = new.settings();
    let rules = match &new.adfs_rules {
        Some(file) => Some(with_rules(service, file, &mut settings).await?),
        None => None,
    };
    if let Some(rules) = rules.as_ref().filter(|_| !output.json) {
        say(&adfs_rules::in_words(&rules.outcomes));
    }
    let read = Addition::read(service, &new.app, settings, overrides, single_attributes).await;
    let mut addition = read.map_err(|problem| with_needs(problem, preset))?;
    let may_ask = !new.yes && is_interactive();
    let tell = match new.tell {
        None if may_ask && addition.needs_asking() => Some(ask_what_to_tell().await?),
        Some(_) if !addition.is_silent() => {
            warn(
                "--tell is not used, since the metadata or your settings say what the app is told.",
            );
            None
        }
        given => given,
    };
    if let Some(until) = addition.stops_at().filter(|_| may_ask) {
        let question = format!(
            "Its metadata is valid until {}, and then the app would stop. Keep it working after \
             that?",
            service.config.school.time_zone.readable(&until)
        );
        if confirm(&question, false)? {
            addition
                .settings
                .insert("ignore_valid_until".into(), true.into());
        }
    }
    let mut warnings = addition.complete(tell).await?;
    warnings.extend(
        rules
            .iter()
            .flat_map(|rules| adfs_rules::warnings(rules, has_own_groups)),
    );
    let settings = addition.settings.clone();
    if !output.json {
        say(&format!("{}\n", facts(addition.app.facts())));
        if addition.app.saml().is_some() {
            say(&format!(
                "These settings will be written:\n\n{}",
                app_text(&new.app, &settings)
            ));
        }
    }
    for warning in &warnings {
        warn(&format!("Warning: {}.", one_line(warning)));
    }
    if !new.yes && !confirm("Add this app?", true)? {
        return Err(refused("nothing was changed".into()));
    }
    let app = addition.save(Event::command()).await?;
    let applied = Applied::to_server(&service.config).await;
    let vendor = app
        .saml()
        .map(|_| VendorDetails::new(service, Some(&app), None))
        .transpose()?;
    let mut data = to_json(&app);
    if let Some(fields) = data.as_object_mut() {
        // A link's settings may hold its secret.
        let settings = app.saml().map(|_| settings);
        fields.extend(
            [
                ("settings", json!(settings)),
                ("warnings", json!(warnings)),
                ("vendor", json!(vendor)),
                ("in_force", json!(applied.is_in_force())),
            ]
            .map(|(key, value)| (key.to_owned(), value)),
        );
        fields.extend(rules.map(|rules| ("adfs_rules".to_owned(), json!(rules.outcomes))));
    }
    output.report(&data, || {
        let added = format!(
            "{} has been added to {}. {}",
            app.id,
            service.config.path.display(),
            applied.in_words()
        );
        vendor.map_or(added.clone(), |vendor| {
            format!("{added}\n\n{}", what_to_enter(&vendor))
        })
    })?;
    applied.finish()
}

/// Adds the settings that the rules in a file make, where the command gives none.
async fn with_rules(service: &Service, file: &Path, settings: &mut Table) -> Result<Translation> {
    if settings.get("kind").and_then(Value::as_str) != Some("saml") {
        return Err(refused("--adfs-rules is for an app of kind saml. Fundamentals needs none: Hallpass knows what to send it".into()));
    }
    let rules = adfs_rules::read(service, file).await?;
    fill_in(settings, rules.settings.clone());
    Ok(rules)
}

async fn ask_what_to_tell() -> Result<Tell> {
    say(
        "Nothing says how this app knows people. What should it be told?\n  email     their email \
         address, username and name\n  username  their username\n  nothing   only a random ID, so \
         that it will not know who they are",
    );
    let question = Question {
        given: None,
        flag: "--tell",
        text: "Tell it",
        default: Some("email".into()),
    };
    question.parsed(parse_tell).await
}

fn parse_tell(text: &str) -> Result<Tell, String> {
    choose(&text.to_lowercase(), &Tell::BY_NAME)
}

/// Adds what a preset needs to a complaint that something is missing.
fn with_needs(problem: Problem, preset: Option<&Preset>) -> Problem {
    match preset.and_then(|preset| preset.needs.as_ref()) {
        Some(needs)
            if problem.cause.contains("is missing") || problem.cause.contains("unknown key") =>
        {
            problem.code.because(format!("{}\n{needs}", problem.cause))
        }
        _ => problem,
    }
}

fn refused(why: String) -> Problem {
    Code::Setup.because(why)
}

impl NewApp {
    /// Asks for the app's name if none was given and, at a terminal, for metadata if nothing stands in for it.
    async fn ask_what_is_missing(&mut self, service: &Service) -> Result<()> {
        let is_guided = self.app.is_empty();
        if is_guided {
            let usual = self.preset.clone().or(service
                .app("fundamentals")
                .is_err()
                .then(|| "fundamentals".to_owned()));
            let text =
                "A short name for the app (CompliSpace Fundamentals must be \"fundamentals\")";
            let question = Question {
                given: None,
                flag: "the app's short name",
                text,
                default: usual.filter(|_| is_interactive()),
            };
            self.app = question
                .parsed(|name| {
                    App::check_id(name).map(|()| {
                        if name.eq_ignore_ascii_case("fundamentals") {
                            name.to_lowercase()
                        } else {
                            name.to_owned()
                        }
                    })
                })
                .await?;
        }
        let is_described = self.metadata.is_some()
            || self.acs_url.is_some()
            || self.kind.is_some()
            || self.preset.is_some()
            || !self.set.is_empty();
        if !is_described && is_interactive() && !self.yes {
            let text = "The metadata that the vendor sent: a file, or an https address";
            let question = Question {
                given: None,
                flag: "--metadata",
                text,
                default: None,
            };
            let locate =
                |typed: &str| match typed_file(typed, system::folder_of(&service.config.path)) {
                    _ if typed.contains("://") => Ok(typed.to_owned()),
                    file if file.is_file() => Ok(file.to_string_lossy().into_owned()),
                    file => Err(format!("there is no file {}", file.display())),
                };
            self.metadata = Some(question.parsed(locate).await?);
        }
        // Fundamentals has a group of its own.
        if is_guided
            && self.allow.is_empty()
            && self.app != "fundamentals"
            && self.kind.is_none()
            && self.adfs_rules.is_none()
        {
            let text = "The group whose members may open it (or \"anyone\" who can sign in)";
            let group = answer(None, "--allow", text, None)?;
            self.allow
                .extend((!group.eq_ignore_ascii_case("anyone")).then_some(group));
        }
        Ok(())
    }

    /// The settings that have flags of their own.
    fn settings(&self) -> Table {
        let usual_kind = if self.app == "fundamentals" && self.preset.is_none() {
            "fundamentals"
        } else {
            "saml"
        };
        let mut settings = Table::new();
        settings.insert(
            "kind".into(),
            self.kind.as_deref().unwrap_or(usual_kind).into(),
        );
        let optional = [
            ("preset", &self.preset),
            ("name", &self.name),
            ("metadata", &self.metadata),
            ("metadata_signer", &self.metadata_signer),
            ("entity_id", &self.entity_id),
            ("acs_url", &self.acs_url),
        ];
        for (key, text) in optional {
            if let Some(text) = text {
                settings.insert(key.into(), text.as_str().into());
            }
        }
        if !self.allow.is_empty() {
            settings.insert("allow".into(), self.allow.clone().into());
        }
        settings
    }

    /// The settings given with `--set`, and apart from them the single attributes, those of `--map` too.
    fn overrides(&self, preset: Option<&Preset>) -> Result<(Table, Table)> {
        let (mut settings, mut attributes) = (Table::new(), Table::new());
        for (key, text) in &self.set {
            match key
                .split_once('.')
                .map(|(table, name)| (table, name.trim_matches('"').to_owned()))
            {
                None => settings.insert(key.clone(), as_toml(text)),
                Some(("attributes", name)) => attributes.insert(name, as_toml(text)),
                Some((table, name)) => {
                    let inner = settings
                        .entry(table)
                        .or_insert(Table::new().into())
                        .as_table_mut();
                    inner
                        .ok_or_else(|| refused(format!("{table} is set both whole and by parts")))?
                        .insert(name, as_toml(text))
                }
            };
        }
        if !self.map.is_empty() {
            let mapped = preset.and_then(Preset::mapped_attribute);
            let Some((name, mut details)) = mapped else {
                let other_way = r#"--set 'attributes.NAME={ groups = { "GROUP" = "VALUE" } }'"#;
                return Err(refused(format!(
                    "--map needs a preset with roles. Otherwise use {other_way}"
                )));
            };
            details.insert("groups".into(), self.mapped_groups().into());
            attributes.insert(name.to_owned(), details.into());
        }
        Ok((settings, attributes))
    }

    /// Each group of `--map`, with all its values.
    fn mapped_groups(&self) -> Table {
        let values_of = |group: &String| {
            let own = self.map.iter().filter(|(other, _)| other == group);
            Value::from(own.map(|(_, value)| value.as_str()).collect::<Vec<_>>())
        };
        self.map
            .iter()
            .map(|(group, _)| (group.clone(), values_of(group)))
            .collect()
    }
}

/// Reads a value as TOML where it is that, and otherwise as text. No app takes a number, and a key
/// ID may well look like one.
fn as_toml(text: &str) -> Value {
    let value = text
        .parse()
        .ok()
        .filter(|value: &Value| !value.is_integer() && !value.is_float());
    value.unwrap_or_else(|| text.into())
}

pub(super) fn to_json(app: &App) -> serde_json::Value {
    json!({
        "app": app.id,
        "kind": app.kind,
        "name": app.name,
        "enabled": app.policy.enabled,
        "lacks_metadata": app.lacks_metadata(system::now()),
        "source": source(app),
        "allow": app.policy.allow,
        "user_types": app.policy.user_types,
        "entity_id": app.entity_id(),
        "url": app.saml().is_none().then(|| app.address()),
    })
}

/// Where the app is defined.
pub(super) fn source(app: &App) -> &'static str {
    if app.from_console { "console" } else { "file" }
}
