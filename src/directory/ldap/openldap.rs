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
const POLICY_ATTRIBUTES: &[&str] = &[
    "pwdLockout",
    "pwdMaxFailure",
    "pwdFailureCountInterval",
    "pwdMaxAge",
];
/// The policy draft's value for "locked by an administrator".
const LOCKED_FOR_GOOD: &str = "000001010000Z";

/// Which policy is the default is hidden in the server's own configuration, so the strictest is assumed.
pub(super) async fn domain(reader: &Reader, root: &str, server: &Entry) -> Result<Domain> {
    let query = Query::subtree(root, "(objectClass=pwdPolicy)", POLICY_ATTRIBUTES).optional();
    let policies = reader.controllers.search(&query).await?;
    let strictest = policies
        .iter()
        .map(lockout)
        .reduce(|one, other| match (one, other) {
            (
                Lockout::After {
                    threshold: a,
                    window: b,
                },
                Lockout::After {
                    threshold: c,
                    window: d,
                },
            ) => Lockout::After {
                threshold: a.min(c),
                window: b.max(d),
            },
            (Lockout::Never, stricter) | (stricter, _) => stricter,
        });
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

/// The overlay dates the first change of password, and touches the entry at each wrong guess, which must not count.
/// Without it, any change to the entry may have been the password.
pub(super) fn stamp_without_a_date<'a>(entry: &'a Entry, domain: &Domain) -> Option<&'a [u8]> {
    let changed = || entry.text("entryCSN").or(entry.text("modifyTimestamp"));
    domain
        .has_policy_overlay
        .then_some("never changed")
        .or_else(changed)
        .map(str::as_bytes)
}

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
    let shadow_end = entry
        .number::<u32>("shadowExpire")
        .filter(|days| *days > 0)
        .map(|days| Time(0) + DAY * days);
    let ended = shadow_end
        .into_iter()
        .chain(entry.text("pwdEndTime").and_then(generalized_time))
        .any(|at| at <= now);
    let obstacles = [
        (
            entry.text("pwdAccountLockedTime") == Some(LOCKED_FOR_GOOD)
                || is_true(entry, "nsAccountLock"),
            Code::Disabled,
        ),
        (ended, Code::AccountExpired),
        (entry.text("pwdAccountLockedTime").is_some(), Code::Locked),
        (is_true(entry, "pwdReset"), Code::MustChange),
    ];
    // Failures that never lapse would hold an account below its threshold for ever, and nothing would clear them.
    let recent_failures = match lockout {
        Lockout::After { window, .. } if entry.text("pwdAccountLockedTime").is_none() => entry
            .texts("pwdFailureTime")
            .filter_map(generalized_time)
            .filter(|at| *at + window > now)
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
            .map(|(at, seconds)| at + Duration::from_secs(seconds)),
    })
}

/// One round of queries for each level of nesting.
pub(super) async fn groups(
    reader: &Reader,
    bases: &[String],
    person: &Person,
    primary_gid: Option<&str>,
    more: &[&str],
) -> Result<Vec<Entry>> {
    let holding = |dn: &str| {
        reader
            .config
            .schema
            .group_members
            .iter()
            .map(|name| equals(name, dn))
            .collect::<Vec<_>>()
    };
    let mut terms = holding(&person.dn);
    terms.push(equals("memberUid", &person.username));
    terms
        .extend(primary_gid.map(|gid| both("(objectClass=posixGroup)", &equals("gidNumber", gid))));
    let (mut groups, mut seen) = (Vec::new(), HashSet::new());
    while !terms.is_empty() {
        let mut level = reader.groups_matching(bases, &terms, more).await?;
        level.retain(|group| seen.insert(group.dn.clone()));
        terms = level.iter().flat_map(|group| holding(&group.dn)).collect();
        groups.extend(level);
    }
    Ok(groups)
}

fn lockout(policy: &Entry) -> Lockout {
    let interval = policy
        .number("pwdFailureCountInterval")
        .filter(|seconds| *seconds > 0);
    match policy
        .number("pwdMaxFailure")
        .filter(|most| *most > 0 && is_true(policy, "pwdLockout"))
    {
        Some(threshold) => Lockout::After {
            threshold,
            window: interval.map_or(DAY, Duration::from_secs),
        },
        None => Lockout::Never,
    }
}

fn is_true(entry: &Entry, name: &str) -> bool {
    entry
        .text(name)
        .is_some_and(|value| value.eq_ignore_ascii_case("true"))
}

/// `20261220010918Z`, with or without a fraction.
pub(super) fn generalized_time(text: &str) -> Option<Time> {
    Time::parse(&format!("{}T{}Z", text.get(..8)?, text.get(8..14)?))
}
