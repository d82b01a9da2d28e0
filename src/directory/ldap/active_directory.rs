//! What is particular to Active Directory.

use std::time::Duration;

use super::domain::{Domain, Standing, unreadable};
use super::entry::Entry;
use super::query::{Query, equals, equals_bytes};
use super::reader::Reader;
use crate::base::problem::{Code, Result};
use crate::base::time::{DAY, Time};
use crate::directory::account::Lockout;
use crate::person::{Dn, Person};
use crate::system;

const COMPUTED_FLAGS: &str = "msDS-User-Account-Control-Computed";
const PASSWORD_EXPIRY: &str = "msDS-UserPasswordExpiryTimeComputed";
const POLICY: &str = "msDS-ResultantPSO";
pub(super) const STATE_ATTRIBUTES: &[&str] = &[
    "userAccountControl",
    "accountExpires",
    "pwdLastSet",
    "badPwdCount",
    "badPasswordTime",
    COMPUTED_FLAGS,
    PASSWORD_EXPIRY,
    POLICY,
];

const DISABLED: i64 = 0x2;
const LOCKED: i64 = 0x10;
const PASSWORD_EXPIRED: i64 = 0x80_0000;

pub(super) async fn domain(reader: &Reader, root: &str, server: &Entry) -> Result<Domain> {
    let lockout = lockout(
        reader,
        root,
        ["lockoutThreshold", "lockOutObservationWindow"],
    )
    .await?;
    let mut names: Vec<String> = Dn::parse(root).iter().map(Dn::dns_domain).collect();
    if let Some(configuration) = server.text("configurationNamingContext") {
        let query = Query::subtree(
            &format!("CN=Partitions,{configuration}"),
            &equals("nCName", root),
            &["nETBIOSName"],
        );
        names.extend(
            reader
                .entry(query)
                .await?
                .text("nETBIOSName")
                .map(str::to_owned),
        );
    }
    if let [dns_name] = names.as_slice() {
        names.push(dns_name.split('.').next().unwrap_or_default().to_owned());
    }
    Ok(Domain {
        root: root.to_owned(),
        names,
        lockout,
        has_policy_overlay: false,
    })
}

pub(super) async fn standing(reader: &Reader, entry: &Entry, domain: &Domain) -> Result<Standing> {
    let now = system::now();
    let flags: i64 = entry
        .number("userAccountControl")
        .ok_or_else(|| unreadable(entry, "userAccountControl"))?;
    let computed: i64 = entry.number(COMPUTED_FLAGS).unwrap_or(0);
    let obstacles = [
        (flags & DISABLED != 0, Code::Disabled),
        (
            file_time(entry, "accountExpires").is_some_and(|at| at <= now),
            Code::AccountExpired,
        ),
        (computed & LOCKED != 0, Code::Locked),
        (entry.text("pwdLastSet") == Some("0"), Code::MustChange),
        (computed & PASSWORD_EXPIRED != 0, Code::PasswordExpired),
    ];
    let lockout = match entry.text(POLICY) {
        Some(policy) => {
            lockout(
                reader,
                policy,
                ["msDS-LockoutThreshold", "msDS-LockoutObservationWindow"],
            )
            .await?
        }
        None => domain.lockout,
    };
    // The controller keeps a stale count until the next attempt, and once a lockout has run out.
    let counting = match lockout {
        Lockout::After { threshold, window } => {
            let recent = file_time(entry, "badPasswordTime").is_some_and(|at| at + window > now);
            recent
                && (computed & LOCKED != 0
                    || entry
                        .number::<u32>("badPwdCount")
                        .is_some_and(|count| count < threshold))
        }
        Lockout::Never => false,
    };
    Ok(Standing {
        obstacle: obstacles
            .into_iter()
            .find_map(|(applies, code)| applies.then_some(code)),
        lockout,
        recent_failures: entry
            .number("badPwdCount")
            .filter(|_| counting)
            .unwrap_or(0),
        password_expires: file_time(entry, PASSWORD_EXPIRY),
    })
}

/// tokenGroups is what Windows itself grants by: security groups at any depth, and the primary group.
pub(super) async fn groups(
    reader: &Reader,
    bases: &[String],
    person: &Person,
    more: &[&str],
) -> Result<Vec<Entry>> {
    let entry = reader
        .entry(Query::entry(&person.dn, &["tokenGroups"]))
        .await?;
    let terms: Vec<String> = entry
        .bytes("tokenGroups")
        .iter()
        .map(|sid| equals_bytes("objectSid", sid))
        .collect();
    // Everyone has a primary group, so an empty list has been withheld.
    if terms.is_empty() {
        let cure = "add it to the group \"Windows Authorization Access Group\"";
        return Err(Code::DirectorySetup.because(format!(
            "bind_user cannot read the groups of {}; {cure}",
            person.dn
        )));
    }
    reader.groups_matching(bases, &terms, more).await
}

/// Its SID is the person's own, with primaryGroupID as the last part.
pub(super) async fn primary_group(
    reader: &Reader,
    bases: &[String],
    person: &Person,
) -> Result<Option<String>> {
    let entry = reader
        .entry(Query::entry(&person.dn, &["objectSid", "primaryGroupID"]))
        .await?;
    let domain = entry
        .bytes("objectSid")
        .first()
        .and_then(|sid| sid.split_last_chunk::<4>());
    let Some(((domain, _), number)) = domain.zip(entry.number::<u32>("primaryGroupID")) else {
        return Ok(None);
    };
    let filter = equals_bytes("objectSid", &[domain, &number.to_le_bytes()].concat());
    Ok(reader
        .groups_matching(bases, &[filter], &[])
        .await?
        .pop()
        .map(|group| group.dn))
}

async fn lockout(reader: &Reader, dn: &str, [threshold, window]: [&str; 2]) -> Result<Lockout> {
    let policy = reader.entry(Query::entry(dn, &[threshold, window])).await?;
    Ok(
        match (policy.number(threshold), policy.number::<i64>(window)) {
            (Some(0), _) => Lockout::Never,
            (Some(threshold), Some(ticks)) => Lockout::After {
                threshold,
                window: Duration::from_millis(ticks.unsigned_abs() / 10_000).min(DAY * 365),
            },
            _ => reader.assumed_lockout,
        },
    )
}

/// Tenths of a microsecond since 1601. Zero and the largest value mean "never".
fn file_time(entry: &Entry, name: &str) -> Option<Time> {
    const UNIX_EPOCH: i64 = 11_644_473_600_000;
    entry
        .number::<i64>(name)
        .filter(|ticks| (1..i64::MAX).contains(ticks))
        .map(|ticks| Time(ticks / 10_000 - UNIX_EPOCH))
}
