//! The groups that the settings name, and those that apps are sent.

use std::sync::Arc;

use super::findings::{Findings, Level};
use crate::admin::group_remarks::{self, DISTRIBUTION, Purpose, Remark, shared};
use crate::app::App;
use crate::app::presets::fundamentals::is_vendor_group;
use crate::config::Config;
use crate::directory::{Directory, GroupState, LdapDirectory};
use crate::person::Dn;
use crate::service::Service;
use crate::signin::required_groups;

/// The settings whose groups open the console.
const CONSOLE: [&str; 2] = ["admin.allow", "admin.helpdesk"];
const REQUIRED_FOR: &str = "second_factor.required_for";
/// What the names of Fundamentals' section groups look like.
const SECTION_PATTERNS: [&str; 2] = ["* RO", "* RW"];

/// Reports what has become of the groups in `required_for`, and takes those that it reports out of `groups`.
pub(super) async fn check_required_groups(
    findings: &mut Findings,
    service: &Service,
    groups: &mut Vec<(String, String)>,
) {
    for name in &service.config.second_factor.required_for {
        if let Ok(Some(trouble)) = required_groups::trouble_with(service, name).await {
            findings.add(Level::Error, REQUIRED_FOR, trouble);
            groups.retain(|(place, other)| place != REQUIRED_FOR || other != name);
        }
    }
}

/// Warns of each named group that has no member in the users file.
pub(super) fn check_in_file(
    findings: &mut Findings,
    groups: &[(String, String)],
    directory: &Directory,
) {
    for (place, name) in groups {
        if !directory.is_local_group(name) {
            let message = format!("nobody in the users file is in {name:?}; check the spelling");
            findings.add(Level::Warning, place, message);
        }
    }
}

/// Every group that the settings name, as the setting's place and the group's name.
pub(super) fn named(config: &Config, apps: &[Arc<App>]) -> Vec<(String, String)> {
    let mut named: Vec<(String, String)> = config
        .named_groups()
        .map(|(place, name)| (place, name.clone()))
        .collect();
    for app in &config.faulty_apps {
        for name in &app.allow {
            named.push((format!("apps.{}.allow", app.id), name.clone()));
        }
    }
    named.extend(apps.iter().flat_map(|app| group_remarks::named_by(app)));
    named
}

/// Reports each named group that is missing from the directory, unusable or ambiguous.
pub(super) async fn check_in_ldap(
    findings: &mut Findings,
    directory: &Directory,
    ldap: &LdapDirectory,
    groups: &[(String, String)],
) {
    for (place, name) in groups {
        let purpose = match place.as_str() {
            place if CONSOLE.contains(&place) => Purpose::OpensConsole,
            REQUIRED_FOR => Purpose::RequiresFactor,
            _ => Purpose::Other,
        };
        let (level, message) = match group_remarks::on(directory, ldap, name, purpose).await {
            // A missing group_base has been reported already.
            Err(_) => return,
            Ok(None) => continue,
            Ok(Some(Remark::Fault(words))) => (Level::Error, words),
            Ok(Some(Remark::Doubt(words))) => (Level::Warning, words),
        };
        findings.add(level, place, format!("the group {name:?} {message}"));
    }
}

/// Warns of the groups that an app would be sent by their names alone, and that grant nothing or too much.
/// Those in `reported` have been dealt with.
pub(super) async fn check_sent(
    findings: &mut Findings,
    ldap: &LdapDirectory,
    app: &App,
    reported: &[(String, String)],
) {
    let is_fundamentals = app.saml().is_some_and(|saml| saml.fundamentals.is_some());
    let patterns: Vec<&str> = if is_fundamentals {
        SECTION_PATTERNS.into()
    } else {
        app.claims()
            .group_patterns()
            .map(String::as_str)
            .filter(|pattern| Dn::parse(pattern).is_none())
            .collect()
    };
    for (name, state) in ldap.group_states_like(&patterns).await.unwrap_or_default() {
        let is_reported = reported.iter().any(|(place, other)| {
            !CONSOLE.contains(&place.as_str()) && other.eq_ignore_ascii_case(&name)
        });
        let message = match state {
            _ if is_reported || (is_fundamentals && !is_vendor_group(&name)) => continue,
            // A school has many mailing lists, and an app that is sent every group does not miss them.
            GroupState::Distribution if !patterns.contains(&"*") => {
                format!("is not sent: it {DISTRIBUTION}")
            }
            GroupState::SharedName(dns) => shared(&dns),
            _ => continue,
        };
        findings.add(
            Level::Warning,
            &format!("apps.{}", app.id),
            format!("the group {name:?} {message}"),
        );
    }
}

/// Warns of a `group_base` that takes in the whole directory.
pub(super) fn check_bases(findings: &mut Findings, bases: &[String]) {
    let is_root = |base: &&String| Dn::parse(base).is_some_and(|dn| dn.leaf("DC").is_some());
    if let Some(root) = bases.iter().find(is_root) {
        let message = format!(
            "{root} is the whole domain, so whoever can create or rename a group anywhere in it can grant \
             access. Keep the groups in an OU of their own, and name that with `sudo hallpass init`"
        );
        findings.add(Level::Warning, "directory.group_base", message);
    }
}
