//! `hallpass keys`.

use std::path::{Path, PathBuf};

use clap::Subcommand;
use secrecy::ExposeSecret;
use serde_json::json;

use super::terminal::{Output, read_secret, table};
use crate::audit::Event;
use crate::certificate::{self, SigningKey};
use crate::config::Config;
use crate::key_file::KeyFile;
use crate::keys::{self, Key, rollover};
use crate::problem::{Code, Result};
use crate::service::{self, Service};
use crate::system;

#[derive(Subcommand, Default)]
pub enum Command {
    /// Show the signing keys and the apps that use each
    #[default]
    List,
    /// Make the next key and publish it. Nothing is signed with it yet
    Next,
    /// Publish an existing key as the next key. A password is asked for, or read from standard input
    Import {
        /// A PFX file, or a PEM or DER private key
        file: PathBuf,
        /// The certificate, if FILE does not hold it
        #[arg(long, value_name = "FILE")]
        certificate: Option<PathBuf>,
    },
    /// Sign with the next key, for all apps or for one
    Switch {
        /// Another key than the next one; use it to go back
        key: Option<String>,
        /// Switch only this app
        #[arg(long)]
        app: Option<String>,
        /// Leave this app on its present key; repeat for more
        #[arg(long, value_name = "APP", conflicts_with = "app")]
        except: Vec<String>,
    },
    /// Stop publishing the previous key, and delete it
    Retire {
        /// Another key than the previous one
        key: Option<String>,
    },
}

pub async fn run(config: &Path, command: Command, output: Output) -> Result<()> {
    let service = Service::open(Config::load_without(config, &[".secret", "directory"])?).await?;
    let ring = &service.keys;
    let apps: Vec<&str> = service.apps.iter().filter(|app| app.saml().is_some()).map(|app| app.id.as_str()).collect();
    let switch_next = "When vendors have the new certificate, run `hallpass keys switch`.";
    let (change, advice) = match command {
        Command::List => return list(&service, &apps, output),
        Command::Next => (rollover::add_next(ring, &keys::generate(&service.config)?)?, switch_next),
        Command::Import { file, certificate } => (rollover::add_next(ring, &import(&file, certificate)?)?, switch_next),
        Command::Switch { key, app, except } => {
            if let Some(unknown) = app.iter().chain(&except).find(|app| !apps.contains(&app.as_str())) {
                return Err(Code::NotFound.because(format!("there is no SAML app {unknown}; see `hallpass app list`")));
            }
            match app {
                Some(app) => (rollover::switch_app(ring, key.as_deref(), &app)?, "Try signing in to it."),
                None => (
                    rollover::switch_all(ring, key.as_deref(), &except)?,
                    "When all is well, run `hallpass keys retire`.",
                ),
            }
        }
        Command::Retire { key } => (rollover::retire(ring, key.as_deref(), &apps)?, "It is no longer in the metadata."),
    };
    Event::command().change(&service.store, &change.summary, change.statements).await?;
    service::let_servers_catch_up().await;
    output.report(&json!({ "result": change.summary }), || format!("Hallpass has {}. {advice}", change.summary))
}

fn import(file: &Path, certificate: Option<PathBuf>) -> Result<SigningKey> {
    let read = |path: &Path| system::read_input(path, 1 << 20);
    let (bytes, certificates) = (read(file)?, certificate.as_deref().map(read).transpose()?);
    let password = if KeyFile::needs_password(&bytes) { read_secret("The file's password", false)? } else { "".into() };
    let pair = KeyFile::read(&bytes, certificates.as_deref(), password.expose_secret());
    let pair = pair.map_err(|why| Code::Setup.because(format!("{}: {why}", file.display())))?;
    SigningKey::new(pair.private, pair.certificate)
}

fn list(service: &Service, apps: &[&str], output: Output) -> Result<()> {
    let users =
        |key: &Key| apps.iter().copied().filter(|app| service.keys.key_for(Some(app)).id == key.id).collect::<Vec<_>>();
    let expires = |key: &Key| certificate::expiry(key.certificate()).date();
    let data = |key: &Key| {
        let fingerprint = certificate::fingerprint(key.certificate());
        json!({ "id": key.id, "state": key.state, "expires": expires(key), "sha256_fingerprint": fingerprint, "apps": users(key) })
    };
    let row = |key: &Key| [key.id.clone(), key.state.clone(), expires(key), users(key).join(", ")];
    let text = || table(["Key", "State", "Expires", "Signs for"], service.keys.all().map(row));
    output.report(&service.keys.all().map(data).collect::<Vec<_>>(), text)
}
