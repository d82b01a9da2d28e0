//! What is particular to OpenLDAP and its kin: RFC 2307 accounts and the password policy overlay.

use std::collections::HashSet;
use std::time::Duration;

use super::connection::PASSWORD_POLICY_CONTROL;
use super::domain::{Domain, Standing};
use super::entry::Entry;
use super::query::{Query, both, equals};
use super::reader::Reader;
use crate::base::problem::{Code, Result};
use crate::base::time::{DAY, Time};
use crate::directory::account::Lockout;
use crate::person::Person;
use crate::system;

/// The attributes that tell an account's state, its latest change and its primary group.
pub(super) const STATE_ATTRIBUTES: &[&str] = &[
    "entryCSN",
    "modifyTimestamp",
    "gidNumber",
    "shadowExpire",
    "nsAccountLock",
    "pwdAccountLockedTime",
    "pwdChangedTime",
    "pwdEndTime",
    "pwdFailureTime",
    "pwdPolicySubentry",
    "pwdReset",
];
/// The attributes to read of a password policy.
const POLICY_ATTRIBUTES: &[&str] = &[
    "pwdLockout",
    "pwdMaxFailure",
    "pwdFailureCountInterval",
    "pwdMaxAge",
];
/// The policy draft's value for "locked by an administrator".
const LOCKED_FOR_GOOD: &str = "000001010000Z";

/// Reads the directory's lockout policy. `server` is the root DSE.
/// Which policy is the default is hidden in the server's own configuration, so the strictest is assumed.
pub(super) async fn domain(reader: &Reader, root: &str, server: &Entry) -> Result<Domain> {
    let query = Query::subtree(root, "(objectClass=pwdPolicy)", POLICY_ATTRIBUTES).optional();
    let policies = reader.controllers.search(&query).await?;
    let strictest = policies.iter().map(lockout).reduce(stricter);
    let has_policy_overlay = server
        .texts("supportedControl")
        .any(|control| control == PASSWORD_POLICY_CONTROL);
    let lockout = strictest.unwrap_or(if has_policy_overlay {
        reader.assumed_lockout
    } else {
        Lockout::Never
    });
    Ok(Domain {
        root: root.to_owned(),
        names: Vec::new(),
        lockout,
        has_policy_overlay,
    })
}

/// A policy as strict as both of these: the lower threshold, and the longer window.
fn stricter(first: Lockout, second: Lockout) -> Lockout {
    let Lockout::After { threshold, window } = first else {
        return second;
    };
    let Lockout::After {
        threshold: other_threshold,
        window: other_window,
    } = second
    else {
        return first;
    };
    Lockout::After {
        threshold: threshold.min(other_threshold),
        window: window.max(other_window),
    }
}

/// What stands in for the date of the last password change, in an entry that has none.
/// The overlay dates the first change of password, and touches the entry at each wrong guess, which must not count.
/// Without it, any change to the entry may have been the password.
pub(super) fn stamp_without_a_date<'a>(entry: &'a Entry, domain: &Domain) -> Option<&'a [u8]> {
    if domain.has_policy_overlay {
        return Some("never changed".as_bytes());
    }
    let last_change = entry.text("entryCSN").or(entry.text("modifyTimestamp"));
    last_change.map(str::as_bytes)
}

/// Works out an account's state from its entry and its password policy.
pub(super) async fn standing(reader: &Reader, entry: &Entry, domain: &Domain) -> Result<Standing> {
    let now = system::now();
    let policy = match entry.text("pwdPolicySubentry") {
        Some(dn) => Some(reader.entry(Query::entry(dn, POLICY_ATTRIBUTES)).await?),
        None => None,
    };
    let lockout = match &policy {
        Some(hidden) if hidden.dn.is_empty() => reader.assumed_lockout,
        Some(policy) => lockout(policy),
        None => domain.lockout,
    };
    let locked_time = entry.text("pwdAccountLockedTime");
    let is_disabled = locked_time == Some(LOCKED_FOR_GOOD) || is_true(entry, "nsAccountLock");
    let obstacles = [
        (is_disabled, Code::Disabled),
        (has_expired(entry, now), Code::AccountExpired),
        (locked_time.is_some(), Code::Locked),
        (is_true(entry, "pwdReset"), Code::MustChange),
    ];
    // Failures that never lapse would hold an account below its threshold for ever, and nothing would clear them.
    let recent_failures = match lockout {
        Lockout::After { window, .. } if locked_time.is_none() => entry
            .texts("pwdFailureTime")
            .filter_map(generalized_time)
            .filter(|failed_at| *failed_at + window > now)
            .count(),
        _ => 0,
    };
    let max_age = policy
        .and_then(|policy| policy.number("pwdMaxAge"))
        .filter(|seconds| *seconds > 0);
    let changed = entry.text("pwdChangedTime").and_then(generalized_time);
    Ok(Standing {
        obstacle: obstacles
            .into_iter()
            .find_map(|(applies, code)| applies.then_some(code)),
        lockout,
        recent_failures: u32::try_from(recent_failures).unwrap_or(u32::MAX),
        password_expires: changed
            .zip(max_age)
            .map(|(changed_at, seconds)| changed_at + Duration::from_secs(seconds)),
    })
}

/// Whether the account has passed its `shadowExpire` or its `pwdEndTime`.
fn has_expired(entry: &Entry, now: Time) -> bool {
    let shadow_end = entry
        .number::<u32>("shadowExpire")
        .filter(|days| *days > 0)
        .map(|days| Time(0) + DAY * days);
    let policy_end = entry.text("pwdEndTime").and_then(generalized_time);
    shadow_end.is_some_and(|end| end <= now) || policy_end.is_some_and(|end| end <= now)
}

/// The entries of the person's groups within `bases`. It takes one round of queries for each level of nesting.
pub(super) async fn groups(
    reader: &Reader,
    bases: &[String],
    person: &Person,
    primary_gid: Option<&str>,
    more_attributes: &[&str],
) -> Result<Vec<Entry>> {
    let mut terms = member_terms(reader, &person.dn);
    terms.push(equals("memberUid", &person.username));
    if let Some(gid) = primary_gid {
        terms.push(both("(objectClass=posixGroup)", &equals("gidNumber", gid)));
    }
    let mut groups = Vec::new();
    let mut seen = HashSet::new();
    while !terms.is_empty() {
        let mut level = reader
            .groups_matching(bases, &terms, more_attributes)
            .await?;
        level.retain(|group| seen.insert(group.dn.clone()));
        terms = level
            .iter()
            .flat_map(|group| member_terms(reader, &group.dn))
            .collect();
        groups.extend(level);
    }
    Ok(groups)
}

/// Filter terms for the groups that list `dn` as a member.
fn member_terms(reader: &Reader, dn: &str) -> Vec<String> {
    let attributes = &reader.config.schema.group_members;
    attributes.iter().map(|name| equals(name, dn)).collect()
}

/// The lockout that a password policy sets. Failures that never lapse are counted for a day.
fn lockout(policy: &Entry) -> Lockout {
    let interval = policy
        .number("pwdFailureCountInterval")
        .filter(|seconds| *seconds > 0);
    match policy.number::<u32>("pwdMaxFailure") {
        Some(threshold) if threshold > 0 && is_true(policy, "pwdLockout") => Lockout::After {
            threshold,
            window: interval.map_or(DAY, Duration::from_secs),
        },
        _ => Lockout::Never,
    }
}

fn is_true(entry: &Entry, name: &str) -> bool {
    entry
        .text(name)
        .is_some_and(|value| value.eq_ignore_ascii_case("true"))
}

/// Parses an LDAP GeneralizedTime such as `20261220010918Z`. Any fraction of a second is ignored.
pub(super) fn generalized_time(text: &str) -> Option<Time> {
    Time::parse(&format!("{}T{}Z", text.get(..8)?, text.get(8..14)?))
}
