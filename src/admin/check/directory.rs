//! Each controller, what the reader account can see, and the groups that the settings name.

use std::sync::Arc;

use super::{Findings, Level};
use crate::app::App;
use crate::app::presets::fundamentals::ACCESS_GROUP;
use crate::base::problem::{Code, Result};
use crate::base::time::in_words;
use crate::config::{Config, LdapConfig};
use crate::directory::{Directory, Found, GroupState, LdapDirectory, Lockout, Login, Wanted};
use crate::service::Service;
use crate::signin::required_groups;

/// How long before a CA's certificate expires the warnings start.
const CA_DAYS_OF_NOTICE: u32 = 60;
/// The same for a controller's own certificate.
const CONTROLLER_DAYS_OF_NOTICE: u32 = 30;
/// A controller's clock may be this many seconds from ours without a warning.
const HARMLESS_SKEW_SECONDS: u64 = 30;
/// Beyond this many seconds, the difference is an error.
const TOLERABLE_SKEW_SECONDS: u64 = 120;

/// Checks the users file and the LDAP directory, whichever of them are configured.
pub(super) async fn examine(
    findings: &mut Findings,
    config: &Config,
    directory: &Directory,
    apps: &[Arc<App>],
    service: Option<&Service>,
) {
    check_unused_users_file(findings, config);
    let users = directory
        .users_file()
        .and_then(|file| findings.checked("directory.users_file", file.users()))
        .unwrap_or_default();
    let is_in_file = |name: &str| {
        users
            .iter()
            .any(|user| user.person.groups.iter().any(|group| group.is(name)))
    };
    let mut groups = named_groups(config, apps);
    let Some((ldap, settings)) = directory.ldap().zip(config.directory.ldap.as_ref()) else {
        if users.is_empty() {
            let message = "nobody can sign in yet; add people with `hallpass user add`";
            findings.add(Level::Warning, "directory", message);
        } else {
            check_file_groups(findings, &groups, is_in_file);
        }
        return;
    };
    let any_answers = check_controllers(findings, ldap, settings).await;
    if !any_answers {
        return;
    }
    let outcome = read_sample(findings, directory, ldap).await;
    findings.checked("directory", outcome);
    if let Some(service) = service {
        check_required_groups(findings, service, &mut groups).await;
    }
    check_ldap_groups(findings, ldap, &groups, is_in_file).await;
}

/// Warns of people who were left behind when a directory was added.
fn check_unused_users_file(findings: &mut Findings, config: &Config) {
    let path = config.server.data_dir.join("users.toml");
    if config.directory.users_file.is_none() && path.is_file() {
        let message = format!(
            "is not set, so nobody in {} can sign in; set it to keep them as guests, or delete that file",
            path.display()
        );
        findings.add(Level::Warning, "directory.users_file", message);
    }
}

/// Reports what has become of the groups in `required_for`, and takes those that it reports out of `groups`.
async fn check_required_groups(
    findings: &mut Findings,
    service: &Service,
    groups: &mut Vec<(String, String)>,
) {
    const PLACE: &str = "second_factor.required_for";
    for name in &service.config.second_factor.required_for {
        if let Ok(Some(trouble)) = required_groups::trouble_with(service, name).await {
            findings.add(Level::Error, PLACE, trouble);
            groups.retain(|(place, other)| place != PLACE || other != name);
        }
    }
}

/// Warns of each named group that has no member in the users file.
fn check_file_groups(
    findings: &mut Findings,
    groups: &[(String, String)],
    is_in_file: impl Fn(&str) -> bool,
) {
    for (place, name) in groups {
        if !is_in_file(name) {
            let message = format!("nobody in the users file is in {name:?}; check the spelling");
            findings.add(Level::Warning, place, message);
        }
    }
}

/// Reports each named group that is missing from the directory, unusable or ambiguous.
async fn check_ldap_groups(
    findings: &mut Findings,
    ldap: &LdapDirectory,
    groups: &[(String, String)],
    is_in_file: impl Fn(&str) -> bool,
) {
    for (place, name) in groups {
        let (level, message) = match ldap.group_state(name).await {
            // A missing group_base has been reported already.
            Err(_) => return,
            Ok(GroupState::Usable) => continue,
            Ok(GroupState::Missing) if is_in_file(name) => continue,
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
        findings.add(level, place, format!("the group {name:?} {message}"));
    }
}

/// Checks the CA certificates and every controller. Returns whether any controller answers.
async fn check_controllers(
    findings: &mut Findings,
    ldap: &LdapDirectory,
    settings: &LdapConfig,
) -> bool {
    for authority in &settings.authorities {
        findings.certificate(
            "directory.ca_file",
            authority,
            CA_DAYS_OF_NOTICE,
            Level::Warning,
            "export the current one",
        );
    }
    let examinations = (0..settings.urls.len()).map(|index| ldap.examine(index));
    let reports = futures_util::future::join_all(examinations).await;
    let mut any_answers = false;
    for (url, report) in settings.urls.iter().zip(reports) {
        let place = &format!("directory.urls ({url})");
        let Some(report) = findings.checked(place, report) else {
            continue;
        };
        any_answers = true;
        findings.add(
            Level::Ok,
            place,
            "reachable, its certificate is trusted, and the bind works",
        );
        if let Some(certificate) = &report.certificate {
            findings.certificate(
                place,
                certificate,
                CONTROLLER_DAYS_OF_NOTICE,
                Level::Error,
                "renew it on the controller",
            );
        }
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
        check_clock(findings, place, report.skew_seconds);
    }
    any_answers
}

/// Reports a controller whose clock is too far from this server's, either way.
fn check_clock(findings: &mut Findings, place: &str, skew_seconds: Option<i64>) {
    let Some(seconds) = skew_seconds.map(i64::unsigned_abs) else {
        let message = "it does not tell its time, so the clocks were not compared";
        findings.add(Level::Ok, place, message);
        return;
    };
    if seconds <= HARMLESS_SKEW_SECONDS {
        return;
    }
    let level = if seconds > TOLERABLE_SKEW_SECONDS {
        Level::Error
    } else {
        Level::Warning
    };
    let message = format!("its clock is {seconds} seconds from this server's; set up NTP on both");
    findings.add(level, place, message);
}

/// Reads one person as a sign-in would, then the directory's lockout policy.
async fn read_sample(
    findings: &mut Findings,
    directory: &Directory,
    ldap: &LdapDirectory,
) -> Result<()> {
    let Ok(username) = ldap.any_username().await else {
        return Ok(());
    };
    let Some(username) = username else {
        return Err(
            Code::DirectorySetup.because("nobody is in user_base; check it and user_filter")
        );
    };
    let login = Login::parse(&username)?;
    let wanted = Wanted::default();
    if let Found::One(account) = directory.find(&login, &wanted).await? {
        directory.complete(&account, &wanted).await?;
    }
    check_lockout(findings, directory.usual_lockout().await?);
    Ok(())
}

/// Reports the lockout policy, with a warning if it leaves no room to stay below it.
fn check_lockout(findings: &mut Findings, lockout: Lockout) {
    match lockout {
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
}

/// Every group that the settings name, as the setting's place and the group's name.
fn named_groups(config: &Config, apps: &[Arc<App>]) -> Vec<(String, String)> {
    let mut named: Vec<(String, String)> = config
        .named_groups()
        .map(|(place, name)| (place, name.clone()))
        .collect();
    for app in &config.faulty_apps {
        for name in &app.allow {
            named.push((format!("apps.{}.allow", app.id), name.clone()));
        }
    }
    for app in apps {
        for name in app.policy.allow.iter().flatten() {
            named.push((format!("apps.{}.allow", app.id), name.clone()));
        }
        let Some(rules) = app.saml().and_then(|saml| saml.fundamentals.as_ref()) else {
            continue;
        };
        for name in rules.group_map.mapped_groups() {
            named.push((format!("apps.{}.group_map", app.id), name.clone()));
        }
        // Unless another group stands in for it, the access group must exist under its own name.
        let mut stand_ins = rules.group_map.groups_sent_as(ACCESS_GROUP);
        if stand_ins.next().is_none() {
            named.push((format!("apps.{}", app.id), ACCESS_GROUP.to_owned()));
        }
    }
    named
}
