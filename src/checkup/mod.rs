//! Everything that can be known to be wrong before someone tries to sign in, each with its place and cure.

mod apps;
mod directory;
mod files;
pub mod renewals;

use std::path::Path;

use openssl::x509::X509;
use serde::Serialize;

use crate::config::Config;
use crate::directory::Directory;
use crate::problem::{Code, Result};
use crate::service::Service;
use crate::store::Store;
use crate::text::one_line;
use crate::time::DAY;
use crate::{certificate, system};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    Ok,
    Warning,
    Error,
}

impl Level {
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Warning => "warning",
            Self::Error => "error",
        }
    }
}

#[derive(Debug, Serialize)]
pub struct Finding {
    pub level: Level,
    pub place: String,
    pub message: String,
}

#[derive(Default)]
pub struct Findings(pub Vec<Finding>);

/// For `hallpass check`. It makes no keys and no database.
pub async fn of_file(path: &Path) -> Findings {
    let mut findings = Findings::default();
    let (config, faults) = match Config::inspect(path) {
        Ok(read) => read,
        Err(problem) => {
            findings.add(Level::Error, "configuration", problem.cause);
            return findings;
        }
    };
    faults.iter().for_each(|fault| findings.add(Level::Error, &fault.place, &fault.message));
    if faults.is_empty() {
        findings.add(Level::Ok, "configuration", format!("{} is valid", path.display()));
    }
    let service = match Store::exists(&config.server) {
        true => findings
            .checked(
                if config.server.database.is_some() { "server.database" } else { "server.data_dir" },
                in_use(&config).await,
            )
            .flatten(),
        false => None,
    };
    let needed = ["kind", "urls", "ca_file", "bind_user", "bind_password"].map(|key| format!("directory.{key}"));
    let directory = faults.iter().all(|fault| !needed.contains(&fault.place)).then(|| Directory::new(&config));
    findings.examine(&config, service.as_ref(), directory.as_ref()).await;
    apps::fetch_metadata(&mut findings, &config, service.as_ref()).await;
    findings
}

/// For the console: the same, on the running service's own connections, and without fetching anything.
pub async fn of_service(service: &Service) -> Result<Findings> {
    let (mut findings, path) = (Findings::default(), service.config.path.clone());
    let on_disk = tokio::task::spawn_blocking(move || Config::inspect(&path).map(|(_, faults)| faults)).await?;
    for fault in findings.checked("configuration", on_disk).unwrap_or_default() {
        findings.add(Level::Error, &fault.place, format!("{}. The next reload or start will fail", fault.message));
    }
    findings.examine(&service.config, Some(service), Some(&service.directory)).await;
    for app in &service.apps {
        let Some((_, remote)) = app.remote() else { continue };
        let failure = service.store.fetched_metadata(&remote.source_key).await?.failure;
        if !failure.is_empty() || app.entity_id().is_none() {
            apps::not_fetched(&mut findings, app, &failure, app.entity_id().is_some());
        }
    }
    Ok(findings)
}

impl Findings {
    pub fn count(&self, level: Level) -> usize {
        self.0.iter().filter(|finding| finding.level == level).count()
    }

    async fn examine(&mut self, config: &Config, service: Option<&Service>, directory: Option<&Directory>) {
        let apps = service.map_or(&config.apps, |service| &service.apps);
        server(self, config, service);
        files::examine(self, config);
        if let Some(directory) = directory {
            directory::examine(self, config, directory, apps).await;
        }
        apps.iter().for_each(|app| apps::examine(self, app));
        for (id, why) in service.iter().flat_map(|service| &service.broken_apps) {
            self.add(Level::Error, &format!("apps.{id}"), format!("{why}. Correct or delete it in the console"));
        }
        for app in config.unloaded_apps.iter().filter(|app| app.is_gateway) {
            apps::gateway_secret(self, &app.id, app.secret_changed);
        }
    }

    fn add(&mut self, level: Level, place: &str, message: impl AsRef<str>) {
        self.0.push(Finding { level, place: one_line(place), message: one_line(message.as_ref()) });
    }

    fn checked<T>(&mut self, place: &str, result: Result<T>) -> Option<T> {
        let hint = |code| if code == Code::DirectoryDown { ". Check the name, the port and the firewall" } else { "" };
        result.map_err(|problem| self.add(Level::Error, place, format!("{problem}{}", hint(problem.code)))).ok()
    }

    /// `if_expired` is a warning where things go on working regardless.
    fn certificate(&mut self, place: &str, certificate: &X509, days_of_notice: u32, if_expired: Level, cure: &str) {
        let (expiry, now) = (certificate::expiry(certificate), system::now());
        let name = certificate::name(certificate.subject_name());
        if expiry <= now {
            self.add(if_expired, place, format!("the certificate {name} expired on {}; {cure}", expiry.date()));
        } else if expiry <= now + DAY * days_of_notice {
            self.add(Level::Warning, place, format!("the certificate {name} expires on {}; {cure}", expiry.date()));
        }
    }
}

/// None if the database has no keys yet.
async fn in_use(config: &Config) -> Result<Option<Service>> {
    match Store::open(&config.server).await?.signing_keys().await?.is_empty() {
        true => Ok(None),
        false => Service::open(config.clone()).await.map(Some),
    }
}

fn server(findings: &mut Findings, config: &Config, service: Option<&Service>) {
    for key in service.iter().flat_map(|service| service.keys.all()) {
        let cure = "start a rollover with `hallpass keys next`";
        findings.certificate(&format!("keys ({})", key.state), key.certificate(), 90, Level::Warning, cure);
    }
    match &config.operations.tls {
        Some(tls) => {
            let Some(pair) = findings.checked("tls.certificate", tls.read().map_err(|why| Code::Setup.because(why)))
            else {
                return;
            };
            findings.certificate("tls.certificate", &pair.certificate, 21, Level::Error, "renew it");
            if !certificate::is_for(&pair.certificate, &config.server.host) {
                let names = certificate::host_names(&pair.certificate).join(", ");
                findings.add(
                    Level::Error,
                    "tls.certificate",
                    format!("is for [{names}]; get one for {}", config.server.host),
                );
            }
        }
        None if config.server.is_https() && config.server.trusted_proxies.is_empty() => findings.add(
            Level::Warning,
            "server.trusted_proxies",
            "without [tls] a proxy must stand in front; list it here, or everyone shares its address and its limits",
        ),
        None => {}
    }
    if config.server.database.is_some() && config.directory.users_file.is_some() {
        findings.add(
            Level::Warning,
            "directory.users_file",
            "is not shared through PostgreSQL; with several nodes, put it on shared storage",
        );
    }
    if config.operations.tls.is_none() && !config.server.listen.ip().is_loopback() {
        findings.add(
            Level::Warning,
            "server.listen",
            "passwords cross the network unencrypted; set [tls], or listen on 127.0.0.1",
        );
    }
}
