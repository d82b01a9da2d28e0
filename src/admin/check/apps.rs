//! Each app's metadata, certificates and secret.

use super::findings::{FAILURE, Finding, Findings, Level};
use super::renewals::GATEWAY_SECRET_LASTS;
use crate::admin::{app_remarks, refused_requests};
use crate::app::{App, Protocol};
use crate::base::time::{DAY, MINUTE, Time};
use crate::catalogue::remote_metadata::{self, Seen, Source};
use crate::config::Config;
use crate::saml::sp_metadata::ServiceProvider;
use crate::service::Service;
use crate::system;

/// How long before an app's metadata or certificate expires the warnings start.
const DAYS_OF_NOTICE: u32 = 30;

/// Checks one app, and reports it as sound if nothing is found.
pub(super) fn examine(findings: &mut Findings, app: &App) {
    let place = format!("apps.{}", app.id);
    let count_before = findings.list.len();

    match &app.protocol {
        Protocol::Saml(saml) => {
            if let Some(unlisted) = &saml.unlisted {
                findings.add(
                    Level::Error,
                    &format!("{place}.metadata"),
                    unlisted.remark(),
                );
            }
            // Metadata that has yet to be fetched is reported elsewhere.
            let Some(provider) = &saml.provider else {
                return;
            };
            check_metadata(findings, app, provider);
            for remark in saml.mismatches() {
                findings.add(Level::Warning, &place, remark);
            }
        }
        Protocol::Link(link) if app.kind == "gateway" => {
            gateway_secret(findings, &app.id, link.secret_changed)
        }
        Protocol::Bookmark(_) => {}
        Protocol::Link(_) => {
            if let Some(remark) = app_remarks::open_to_all(app) {
                findings.add(Level::Warning, &format!("{place}.allow"), remark);
            }
        }
    }
    if findings.list.len() == count_before {
        findings.add(
            Level::Ok,
            &place,
            format!("{}: {}", app.kind, app.address()),
        );
    }
}

/// Warns if a gateway's secret is due to be changed, or if its age is unknown.
pub(super) fn gateway_secret(findings: &mut Findings, app: &str, changed: Option<Time>) {
    let message = match changed {
        Some(time) if time + GATEWAY_SECRET_LASTS >= system::now() => return,
        Some(time) => format!(
            "the secret dates from {}, over six months ago; change it at both ends",
            time.date()
        ),
        None => "is not set, so the secret's age is unknown".to_owned(),
    };
    findings.add(
        Level::Warning,
        &format!("apps.{app}.secret_changed"),
        format!("{message}; note the date here"),
    );
}

/// Tries each metadata URL now, and keeps nothing.
pub(super) async fn fetch_metadata(
    findings: &mut Findings,
    config: &Config,
    service: Option<&Service>,
) {
    let mut readings = Vec::new();
    for source in Source::of_each(&config.apps) {
        let read = source.read(MINUTE).await;
        readings.extend(source.0.into_iter().zip(read));
    }
    for ((app, saml, remote), reading) in readings {
        let known = service.and_then(|service| service.app(&app.id).ok());
        let known_id = known.and_then(|known| known.entity_id());
        let seen = match service {
            Some(service) => Seen::load(&service.store, remote).await.unwrap_or_default(),
            None => Seen::default(),
        };
        let reading = reading.and_then(|reading| {
            remote_metadata::judge(reading, saml, remote, known_id, seen.edition)
        });
        match reading.map(|reading| reading.provider) {
            Ok(Err(why)) => not_fetched(
                findings,
                app,
                &remote_metadata::no_longer_listed(&why),
                false,
            ),
            // With no earlier copy, this is the first chance to examine the app.
            Ok(Ok(provider)) if known_id.is_none() => {
                let app = app.with_provider(provider);
                let all_apps = service.map_or(config.apps.as_slice(), Service::apps);
                match app.clash_among(all_apps) {
                    Some(clash) => findings.add(
                        Level::Error,
                        &format!("apps.{}", app.id),
                        format!("{clash}; remove one"),
                    ),
                    None => examine(findings, &app),
                }
            }
            Ok(_) => {}
            Err(why) => {
                let has_copy = known.is_some_and(|known| !known.lacks_metadata(system::now()));
                not_fetched(findings, app, &why, has_copy);
            }
        }
    }
}

/// Reports a failed fetch of metadata: a warning if an earlier copy is still usable, else an error.
pub(super) fn not_fetched(findings: &mut Findings, app: &App, why: &str, has_copy: bool) {
    let (level, effect) = if has_copy {
        (Level::Warning, "the last good copy is in use")
    } else {
        (Level::Error, "the app cannot be opened")
    };
    let message = format!("{why}; {effect}. Check the URL with whoever publishes it");
    findings.push(
        Finding::new(level, &format!("apps.{}.metadata", app.id), &message).about("fetching"),
    );
}

/// Reports metadata, and certificates in it, that have expired or soon will.
fn check_metadata(findings: &mut Findings, app: &App, provider: &ServiceProvider) {
    let place = &format!("apps.{}.metadata", app.id);
    let now = system::now();
    findings.checked(place, provider.check_current(now));
    // Metadata from a URL is renewed by itself.
    if app.remote().is_none()
        && let Some(until) = provider.valid_until
        && (now..now + DAY * DAYS_OF_NOTICE).contains(&until)
    {
        let remark = app_remarks::stops_on(until, app, &findings.zone);
        // It has the topic of the error that it will become.
        findings.push(Finding::new(Level::Warning, place, &remark).about(FAILURE));
    }
    let mut certificates: Vec<_> = provider
        .signing_certificates
        .iter()
        .chain(&provider.encryption_certificates)
        .collect();
    certificates.dedup();
    for certificate in certificates {
        findings.certificate(
            place,
            certificate,
            DAYS_OF_NOTICE,
            Level::Warning,
            "ask the vendor whether new metadata is due",
        );
    }
}

/// Warns of each app whose latest request was refused, and of requests from apps that are not set up.
pub(super) async fn refused_requests(findings: &mut Findings, service: &Service) {
    // A store that cannot be read is reported elsewhere.
    for app in service.apps() {
        if let Some(remark) = refused_requests::against_windows(service, app).await {
            findings.add(
                Level::Ok,
                &format!("apps.{}.windows_for_password", app.id),
                remark,
            );
        }
        if let Ok(Some(remark)) = refused_requests::latest(service, app).await {
            let place = format!("apps.{}", app.id);
            findings
                .list
                .retain(|finding| finding.level != Level::Ok || finding.place != place);
            findings.push(Finding::new(Level::Warning, &place, &remark).silent());
        }
    }
    for remark in refused_requests::from_unknown_apps(service)
        .await
        .unwrap_or_default()
    {
        findings.push(Finding::new(Level::Warning, "apps", &remark).silent());
    }
    for remark in refused_requests::by_other_protocols(service)
        .await
        .unwrap_or_default()
    {
        findings.push(Finding::new(Level::Warning, "server.adfs_addresses", &remark).silent());
    }
}
