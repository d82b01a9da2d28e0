//! Runs all the checks, on a configuration file or on a running service.

use std::collections::HashMap;
use std::path::Path;

use super::findings::{Finding, Findings, Level};
use super::{apps, controllers, directory, files, guessing, guests, https, server, upkeep};
use crate::admin::control::Loaded;
use crate::base::problem::Result;
use crate::base::settings::Fault;
use crate::config::Config;
use crate::directory::Directory;
use crate::directory::local::{LocalPeople, StoredGuests, UsersFile};
use crate::service::Service;
use crate::store::Store;
use crate::system;

/// Checks a configuration file, for `hallpass check`. It makes no keys and no database.
pub async fn of_file(path: &Path) -> Findings {
    let mut findings = Findings::default();
    let (config, faults) = match Config::inspect(path) {
        Ok(read) => read,
        Err(problem) => {
            findings.add(Level::Error, "configuration", problem.cause);
            return findings;
        }
    };
    findings.zone = config.school.time_zone.clone();
    for fault in &faults {
        findings.add(Level::Error, &fault.place, &fault.message);
    }
    if faults.is_empty() {
        findings.add(
            Level::Ok,
            "configuration",
            format!("{} is valid", path.display()),
        );
    }
    let is_running = upkeep::ask_server(&mut findings, &config).await;
    let service = existing_service(&mut findings, &config).await;
    https::examine(&mut findings, &config, service.as_ref(), is_running).await;
    let local = LocalPeople {
        file: UsersFile::of(&config, HashMap::new()),
        stored: service
            .as_ref()
            .map(|service| StoredGuests::new(service.store.clone())),
    };
    findings.checked("server.database", local.refresh().await);
    let directory = can_try_directory(&faults).then(|| Directory::new(&config, local, None));
    examine(&mut findings, &config, service.as_ref(), directory.as_ref()).await;
    apps::fetch_metadata(&mut findings, &config, service.as_ref()).await;
    findings
}

/// Checks a running service, for the console. It uses the service's own connections, and fetches no
/// metadata.
pub async fn of_service(service: &Service) -> Findings {
    let mut findings = Findings {
        zone: service.config.school.time_zone.clone(),
        ..Findings::default()
    };
    let path = service.config.path.clone();
    let on_disk = async { tokio::task::spawn_blocking(move || Config::inspect(&path)).await? };
    if let Some((on_disk, faults)) = findings.checked("configuration", on_disk.await) {
        for fault in faults {
            findings.add(
                Level::Error,
                &fault.place,
                format!("{}. The next reload or start will fail", fault.message),
            );
        }
        upkeep::compare(&mut findings, &Loaded::of(&service.config), &on_disk);
    }
    https::examine(&mut findings, &service.config, Some(service), true).await;
    examine(
        &mut findings,
        &service.config,
        Some(service),
        Some(&service.directory),
    )
    .await;
    if let Some(ldap) = service.directory.ldap()
        && let Some(problem) = ldap.fault_of_next_connection().await
    {
        let message = format!("sign-in will stop when the open connections close: {problem}");
        findings.push(
            Finding::new(Level::Error, "directory.bind_user", &message).about("next connection"),
        );
    }
    for app in service.apps() {
        let Some((_, remote)) = app.remote() else {
            continue;
        };
        let fetched = service.store.fetched_metadata(&remote.source_key).await;
        let Some(fetched) = findings.checked("server.database", fetched) else {
            findings.left_out.push("");
            break;
        };
        if !fetched.failure.is_empty() || app.entity_id().is_none() {
            let has_copy = !app.lacks_metadata(system::now());
            apps::not_fetched(&mut findings, app, &fetched.failure, has_copy);
        }
    }
    findings
}

/// The checks that can find something urgent. They are cheap enough to run every few seconds.
pub async fn urgent(service: &Service) -> Findings {
    let config = &service.config;
    let mut findings = Findings {
        zone: config.school.time_zone.clone(),
        ..Findings::default()
    };
    if let Some((ldap, settings)) = service.directory.ldap().zip(config.directory.ldap.as_ref())
        && !controllers::examine(&mut findings, ldap, settings).await
    {
        let message = "no controller can be used, so nobody can sign in with a directory password";
        findings
            .list
            .insert(0, Finding::new(Level::Error, "directory", message).urgent());
    }
    if let Some(acme) = config.https.acme() {
        https::check_renewal(&mut findings, acme, Some(service)).await;
    }
    examine_recent_work(&mut findings, service).await;
    findings
}

async fn examine_recent_work(findings: &mut Findings, service: &Service) {
    upkeep::check_backups(findings, service).await;
    // A store that cannot be read is reported elsewhere.
    let _ = guessing::examine(findings, service).await;
}

/// Whether the settings that are needed to connect to the directory are free of faults.
fn can_try_directory(faults: &[Fault]) -> bool {
    let needed = [
        "kind",
        "urls",
        "domain",
        "dns_servers",
        "ca_file",
        "client_certificate",
        "client_key",
        "bind_user",
        "bind_password",
    ]
    .map(|key| format!("directory.{key}"));
    faults.iter().all(|fault| !needed.contains(&fault.place))
}

/// The service, if it has been set up already. A failure to open it is reported.
async fn existing_service(findings: &mut Findings, config: &Config) -> Option<Service> {
    if !Store::exists(&config.server) {
        return None;
    }
    let place = if config.server.database.is_some() {
        "server.database"
    } else {
        "server.data_dir"
    };
    let opened = open_if_it_has_keys(config).await;
    findings.checked(place, opened).flatten()
}

/// Opens the service, unless its database has no keys yet: opening it would make them.
async fn open_if_it_has_keys(config: &Config) -> Result<Option<Service>> {
    let store = Store::open(&config.server).await?;
    if store.signing_keys().await?.is_empty() {
        return Ok(None);
    }
    Service::open(config.clone()).await.map(Some)
}

/// The checks that a file and a running service have in common.
async fn examine(
    findings: &mut Findings,
    config: &Config,
    service: Option<&Service>,
    directory: Option<&Directory>,
) {
    let apps = service.map_or(config.apps.as_slice(), Service::apps);
    server::examine(findings, config, service);
    for warning in Store::warnings(&config.server) {
        findings.add(Level::Warning, "server.database", warning);
    }
    if let Some(service) = service {
        server::check_clock(findings, service).await;
        examine_recent_work(findings, service).await;
        upkeep::check_outbox(findings, service).await;
        upkeep::check_room(findings, service).await;
    }
    for doubt in &config.doubts {
        findings.add(Level::Warning, &doubt.place, &doubt.message);
    }
    files::examine(findings, config);
    if let Some(directory) = directory {
        directory::examine(findings, config, directory, apps, service).await;
        if let Some(service) = service {
            guests::examine(findings, service).await;
        }
    }
    for app in apps {
        apps::examine(findings, app);
    }
    if let Some(service) = service {
        apps::refused_requests(findings, service).await;
    }
    for (id, why) in service.iter().flat_map(|service| service.broken_apps()) {
        findings.add(
            Level::Error,
            &format!("apps.{id}"),
            format!("{why}. Correct or delete it in the console"),
        );
    }
    for app in config.faulty_apps.iter().filter(|app| app.is_gateway) {
        apps::gateway_secret(findings, &app.id, app.secret_changed);
    }
}
