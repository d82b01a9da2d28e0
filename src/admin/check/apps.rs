//! Each app's metadata, certificates and secret.

use super::renewals::GATEWAY_SECRET_LASTS;
use super::{Findings, Level};
use crate::app::saml::SamlApp;
use crate::app::{App, Protocol};
use crate::base::time::{DAY, MINUTE, Time};
use crate::catalogue::remote_metadata;
use crate::config::Config;
use crate::saml::sp_metadata::ServiceProvider;
use crate::service::Service;
use crate::system;

pub(super) fn examine(findings: &mut Findings, app: &App) {
    let (place, before) = (format!("apps.{}", app.id), findings.0.len());
    match &app.protocol {
        Protocol::Saml(saml) => saml
            .provider
            .iter()
            .for_each(|provider| metadata(findings, &place, saml, provider)),
        Protocol::Link(link) if app.kind == "gateway" => {
            gateway_secret(findings, &app.id, link.secret_changed)
        }
        Protocol::Link(_) => {}
    }
    if findings.0.len() == before && app.saml().is_none_or(|saml| saml.provider.is_some()) {
        findings.add(
            Level::Ok,
            &place,
            format!("{}: {}", app.kind, app.address()),
        );
    }
}

pub(super) fn gateway_secret(findings: &mut Findings, app: &str, changed: Option<Time>) {
    let message = match changed {
        Some(at) if at + GATEWAY_SECRET_LASTS >= system::now() => return,
        Some(at) => format!(
            "the secret dates from {}, over six months ago; change it at both ends",
            at.date()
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
    for app in &config.apps {
        let Some((saml, remote)) = app.remote() else {
            continue;
        };
        let known = service.and_then(|service| service.app(&app.id).ok()?.entity_id());
        match remote_metadata::fetch(saml, remote, known, MINUTE).await {
            Ok(provider) if known.is_none() => {
                let app = app.with_provider(provider);
                match app.clash_among(service.map_or(config.apps.as_slice(), Service::apps)) {
                    Some(clash) => findings.add(
                        Level::Error,
                        &format!("apps.{}", app.id),
                        format!("{clash}; remove one"),
                    ),
                    None => examine(findings, &app),
                }
            }
            Ok(_) => {}
            Err(why) => not_fetched(findings, app, &why, known.is_some()),
        }
    }
}

pub(super) fn not_fetched(findings: &mut Findings, app: &App, why: &str, has_copy: bool) {
    let (level, effect) = if has_copy {
        (Level::Warning, "the last good copy is in use")
    } else {
        (Level::Error, "the app cannot be opened")
    };
    findings.add(
        level,
        &format!("apps.{}.metadata", app.id),
        format!("{why}; {effect}. Check the URL with the vendor"),
    );
}

fn metadata(findings: &mut Findings, place: &str, saml: &SamlApp, provider: &ServiceProvider) {
    let (place, now) = (&format!("{place}.metadata"), system::now());
    findings.checked(place, provider.check_current(now));
    if let Some(until) = provider
        .valid_until
        .filter(|until| saml.remote.is_none() && (now..now + DAY * 30).contains(until))
    {
        findings.add(
            Level::Warning,
            place,
            format!(
                "it is valid until {}; get a new copy, or use its URL",
                until.date()
            ),
        );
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
            30,
            Level::Warning,
            "ask the vendor whether new metadata is due",
        );
    }
}
