//! Each controller, what the reader account can see, and the groups that the settings name.

use std::sync::Arc;

use super::{Findings, Level};
use crate::app::App;
use crate::app::presets::fundamentals::ACCESS_GROUP;
use crate::base::problem::{Code, Result};
use crate::base::time::in_words;
use crate::config::{Config, LdapConfig};
use crate::directory::{Directory, Found, GroupState, LdapDirectory, Lockout, Login, Wanted};

pub(super) async fn examine(
    findings: &mut Findings,
    config: &Config,
    directory: &Directory,
    apps: &[Arc<App>],
) {
    let users = directory
        .users_file()
        .and_then(|file| findings.checked("directory.users_file", file.users()))
        .unwrap_or_default();
    let in_file = |name: &str| {
        users
            .iter()
            .any(|user| user.person.groups.iter().any(|group| group.is(name)))
    };
    let Some((ldap, settings)) = directory.ldap().zip(config.directory.ldap.as_ref()) else {
        if users.is_empty() {
            findings.add(
                Level::Warning,
                "directory",
                "nobody can sign in yet; add people with `hallpass user add`",
            );
        }
        for (place, name) in named_groups(config, apps)
            .into_iter()
            .filter(|(_, name)| !users.is_empty() && !in_file(name))
        {
            findings.add(
                Level::Warning,
                &place,
                format!("nobody in the users file is in {name:?}; check the spelling"),
            );
        }
        return;
    };
    if !controllers(findings, ldap, settings).await {
        return;
    }
    let sample = sample(findings, directory, ldap).await;
    findings.checked("directory", sample);
    for (place, name) in named_groups(config, apps) {
        let (level, message) = match ldap.group_state(&name).await {
            // A missing group_base has been reported already.
            Err(_) => return,
            Ok(GroupState::Usable) => continue,
            Ok(GroupState::Missing) if in_file(&name) => continue,
            Ok(GroupState::Missing) => (
                Level::Error,
                "does not exist in group_base; create it, or correct the name".into(),
            ),
            Ok(GroupState::Distribution) => (
                Level::Error,
                "is a distribution group; make it a security group".into(),
            ),
            Ok(GroupState::SharedName(dns)) => (
                Level::Warning,
                format!("is the name of {}; all of them count", dns.join(" and ")),
            ),
        };
        findings.add(level, &place, format!("the group {name:?} {message}"));
    }
}

/// Whether any of them answers.
async fn controllers(findings: &mut Findings, ldap: &LdapDirectory, settings: &LdapConfig) -> bool {
    let mut any = false;
    for authority in &settings.authorities {
        findings.certificate(
            "directory.ca_file",
            authority,
            60,
            Level::Warning,
            "export the current one",
        );
    }
    let reports =
        futures_util::future::join_all((0..settings.urls.len()).map(|index| ldap.examine(index)))
            .await;
    for (url, report) in settings.urls.iter().zip(reports) {
        let place = &format!("directory.urls ({url})");
        let Some(report) = findings.checked(place, report) else {
            continue;
        };
        any = true;
        findings.add(
            Level::Ok,
            place,
            "reachable, its certificate is trusted, and the bind works",
        );
        report.certificate.iter().for_each(|own| {
            findings.certificate(place, own, 30, Level::Error, "renew it on the controller")
        });
        if report.is_pinned {
            let cure = "sign-in will stop when it is renewed. Put the school's CA certificate there instead";
            findings.add(
                Level::Warning,
                "directory.ca_file",
                format!("holds the own certificate of {url}: {cure}"),
            );
        }
        for (key, problem) in report.problems {
            findings.add(
                Level::Error,
                &format!("directory.{key}"),
                format!("at {url}, {}; correct the DN", problem.cause),
            );
        }
        match report.skew_seconds.map(i64::unsigned_abs) {
            Some(0..=30) => {}
            Some(seconds) => {
                let level = if seconds > 120 {
                    Level::Error
                } else {
                    Level::Warning
                };
                findings.add(
                    level,
                    place,
                    format!(
                        "its clock is {seconds} seconds from this server's; set up NTP on both"
                    ),
                );
            }
            None => findings.add(
                Level::Ok,
                place,
                "it does not tell its time, so the clocks were not compared",
            ),
        }
    }
    any
}

/// Reads one person as a sign-in would.
async fn sample(
    findings: &mut Findings,
    directory: &Directory,
    ldap: &LdapDirectory,
) -> Result<()> {
    let Ok(username) = ldap.any_username().await else {
        return Ok(());
    };
    let nobody =
        || Code::DirectorySetup.because("nobody is in user_base; check it and user_filter");
    if let Found::One(account) = directory
        .find(
            &Login::parse(&username.ok_or_else(nobody)?)?,
            &Wanted::default(),
        )
        .await?
    {
        directory.complete(&account, &Wanted::default()).await?;
    }
    match directory.usual_lockout().await? {
        Lockout::After {
            threshold: ..=2, ..
        } => {
            findings.add(
                Level::Warning,
                "directory",
                "its lockout threshold is under 3, so anyone can shut a person out; raise it",
            );
        }
        Lockout::After { threshold, window } => {
            findings.add(
                Level::Ok,
                "directory",
                format!(
                    "stays below a lockout at {threshold} failures in {}",
                    in_words(window)
                ),
            );
        }
        Lockout::Never => {}
    }
    Ok(())
}

fn named_groups(config: &Config, apps: &[Arc<App>]) -> Vec<(String, String)> {
    let mut named: Vec<(String, String)> = config
        .named_groups()
        .map(|(place, name)| (place, name.clone()))
        .collect();
    for app in &config.faulty_apps {
        named.extend(
            app.allow
                .iter()
                .map(|name| (format!("apps.{}.allow", app.id), name.clone())),
        );
    }
    for app in apps {
        named.extend(
            app.policy
                .allow
                .iter()
                .flatten()
                .map(|name| (format!("apps.{}.allow", app.id), name.clone())),
        );
        if let Some(rules) = app.saml().and_then(|saml| saml.fundamentals.as_ref()) {
            named.extend(
                rules
                    .group_map
                    .mapped_groups()
                    .map(|own| (format!("apps.{}.group_map", app.id), own.clone())),
            );
            if rules
                .group_map
                .groups_sent_as(ACCESS_GROUP)
                .next()
                .is_none()
            {
                named.push((format!("apps.{}", app.id), ACCESS_GROUP.to_owned()));
            }
        }
    }
    named
}
