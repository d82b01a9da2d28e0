//! Runs all the checks, on a configuration file or on a running service.

use std::path::Path;

use super::findings::{Findings, Level};
use super::{apps, directory, files, server};
use crate::base::problem::Result;
use crate::config::Config;
use crate::directory::Directory;
use crate::service::Service;
use crate::store::Store;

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
    faults
        .iter()
        .for_each(|fault| findings.add(Level::Error, &fault.place, &fault.message));
    if faults.is_empty() {
        findings.add(
            Level::Ok,
            "configuration",
            format!("{} is valid", path.display()),
        );
    }
    let service = match Store::exists(&config.server) {
        true => findings
            .checked(
                if config.server.database.is_some() {
                    "server.database"
                } else {
                    "server.data_dir"
                },
                in_use(&config).await,
            )
            .flatten(),
        false => None,
    };
    let needed = ["kind", "urls", "ca_file", "bind_user", "bind_password"]
        .map(|key| format!("directory.{key}"));
    let directory = faults
        .iter()
        .all(|fault| !needed.contains(&fault.place))
        .then(|| Directory::new(&config));
    examine(&mut findings, &config, service.as_ref(), directory.as_ref()).await;
    apps::fetch_metadata(&mut findings, &config, service.as_ref()).await;
    findings
}

/// For the console: the same, on the running service's own connections, and without fetching anything.
pub async fn of_service(service: &Service) -> Result<Findings> {
    let (mut findings, path) = (Findings::default(), service.config.path.clone());
    let on_disk =
        tokio::task::spawn_blocking(move || Config::inspect(&path).map(|(_, faults)| faults))
            .await?;
    for fault in findings
        .checked("configuration", on_disk)
        .unwrap_or_default()
    {
        findings.add(
            Level::Error,
            &fault.place,
            format!("{}. The next reload or start will fail", fault.message),
        );
    }
    examine(
        &mut findings,
        &service.config,
        Some(service),
        Some(&service.directory),
    )
    .await;
    for app in service.apps() {
        let Some((_, remote)) = app.remote() else {
            continue;
        };
        let failure = service
            .store
            .fetched_metadata(&remote.source_key)
            .await?
            .failure;
        if !failure.is_empty() || app.entity_id().is_none() {
            apps::not_fetched(&mut findings, app, &failure, app.entity_id().is_some());
        }
    }
    Ok(findings)
}

/// None if the database has no keys yet.
async fn in_use(config: &Config) -> Result<Option<Service>> {
    match Store::open(&config.server)
        .await?
        .signing_keys()
        .await?
        .is_empty()
    {
        true => Ok(None),
        false => Service::open(config.clone()).await.map(Some),
    }
}

async fn examine(
    findings: &mut Findings,
    config: &Config,
    service: Option<&Service>,
    directory: Option<&Directory>,
) {
    let apps = service.map_or(config.apps.as_slice(), Service::apps);
    server::examine(findings, config, service);
    files::examine(findings, config);
    if let Some(directory) = directory {
        directory::examine(findings, config, directory, apps).await;
    }
    apps.iter().for_each(|app| apps::examine(findings, app));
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
