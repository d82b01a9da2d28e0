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

/// The attribute with the flags that the controller works out when asked.
const COMPUTED_FLAGS: &str = "msDS-User-Account-Control-Computed";
const PASSWORD_EXPIRY: &str = "msDS-UserPasswordExpiryTimeComputed";
/// The attribute with the DN of the fine-grained password policy that applies to an account.
const POLICY: &str = "msDS-ResultantPSO";
/// The attributes that [`standing`] reads.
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

// Bits of `userAccountControl` and of `COMPUTED_FLAGS`.
const DISABLED: i64 = 0x2;
const LOCKED: i64 = 0x10;
const PASSWORD_EXPIRED: i64 = 0x80_0000;

/// Windows counts time in ticks of 100 nanoseconds.
const TICKS_PER_MILLISECOND: i64 = 10_000;
const LONGEST_LOCKOUT_WINDOW: Duration = DAY.saturating_mul(365);

/// Reads the domain's lockout policy and its names. `server` is the root DSE.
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
        let partition = reader.entry(query).await?;
        if let Some(netbios_name) = partition.text("nETBIOSName") {
            names.push(netbios_name.to_owned());
        }
    }
    // Where the NetBIOS name cannot be read, the first label of the DNS name stands in for it.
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

/// Works out an account's state from its entry and its password policy.
pub(super) async fn standing(reader: &Reader, entry: &Entry, domain: &Domain) -> Result<Standing> {
    let now = system::now();
    let flags: i64 = entry
        .number("userAccountControl")
        .ok_or_else(|| unreadable(entry, "userAccountControl"))?;
    let computed: i64 = entry.number(COMPUTED_FLAGS).unwrap_or(0);
    let is_locked = computed & LOCKED != 0;
    let has_expired = file_time(entry, "accountExpires").is_some_and(|expiry| expiry <= now);
    let obstacles = [
        (flags & DISABLED != 0, Code::Disabled),
        (has_expired, Code::AccountExpired),
        (is_locked, Code::Locked),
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
    Ok(Standing {
        obstacle: obstacles
            .into_iter()
            .find_map(|(applies, code)| applies.then_some(code)),
        lockout,
        recent_failures: recent_failures(entry, lockout, is_locked, now),
        password_expires: file_time(entry, PASSWORD_EXPIRY),
    })
}

/// The wrong passwords that still count towards a lockout.
/// The controller keeps a stale count until the next attempt, and once a lockout has run out.
fn recent_failures(entry: &Entry, lockout: Lockout, is_locked: bool, now: Time) -> u32 {
    let Lockout::After { threshold, window } = lockout else {
        return 0;
    };
    let count: u32 = entry.number("badPwdCount").unwrap_or(0);
    let is_recent =
        file_time(entry, "badPasswordTime").is_some_and(|failed_at| failed_at + window > now);
    if is_recent && (is_locked || count < threshold) {
        count
    } else {
        0
    }
}

/// The entries of the person's groups within `bases`, found through tokenGroups.
/// tokenGroups is what Windows itself grants by: security groups at any depth, and the primary group.
pub(super) async fn groups(
    reader: &Reader,
    bases: &[String],
    person: &Person,
    more_attributes: &[&str],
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
    reader.groups_matching(bases, &terms, more_attributes).await
}

/// The DN of the person's primary group.
/// Its SID is the person's own, with primaryGroupID as the last part.
pub(super) async fn primary_group(
    reader: &Reader,
    bases: &[String],
    person: &Person,
) -> Result<Option<String>> {
    let entry = reader
        .entry(Query::entry(&person.dn, &["objectSid", "primaryGroupID"]))
        .await?;
    let sid_parts = entry
        .bytes("objectSid")
        .first()
        .and_then(|sid| sid.split_last_chunk::<4>());
    let Some((domain_sid, _)) = sid_parts else {
        return Ok(None);
    };
    let Some(group_rid) = entry.number::<u32>("primaryGroupID") else {
        return Ok(None);
    };
    let filter = equals_bytes(
        "objectSid",
        &[domain_sid, &group_rid.to_le_bytes()].concat(),
    );
    let mut found = reader.groups_matching(bases, &[filter], &[]).await?;
    Ok(found.pop().map(|group| group.dn))
}

/// Reads the lockout policy at `dn` from the two named attributes. If they are hidden, it is the assumed one.
async fn lockout(reader: &Reader, dn: &str, [threshold, window]: [&str; 2]) -> Result<Lockout> {
    let policy = reader.entry(Query::entry(dn, &[threshold, window])).await?;
    match (
        policy.number::<u32>(threshold),
        policy.number::<i64>(window),
    ) {
        (Some(0), _) => Ok(Lockout::Never),
        (Some(threshold), Some(ticks)) => {
            // A length of time is stored as a negative number.
            let milliseconds = (ticks / TICKS_PER_MILLISECOND).unsigned_abs();
            let window = Duration::from_millis(milliseconds).min(LONGEST_LOCKOUT_WINDOW);
            Ok(Lockout::After { threshold, window })
        }
        _ => Ok(reader.assumed_lockout),
    }
}

/// Reads an attribute that holds a Windows FILETIME: ticks since 1601. Zero and the largest value mean
/// "never".
fn file_time(entry: &Entry, name: &str) -> Option<Time> {
    const MILLISECONDS_FROM_1601_TO_1970: i64 = 11_644_473_600_000;
    entry
        .number::<i64>(name)
        .filter(|ticks| (1..i64::MAX).contains(ticks))
        .map(|ticks| Time(ticks / TICKS_PER_MILLISECOND - MILLISECONDS_FROM_1601_TO_1970))
}
