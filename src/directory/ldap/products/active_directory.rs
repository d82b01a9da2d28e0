//! Active Directory.

use std::time::{Duration, Instant};

use crate::base::problem::{Code, Result};
use crate::base::time::{DAY, SECOND, Time};
use crate::directory::account::{Failures, PasswordChange};
use crate::directory::ldap::domain::{Domain, Hidden, Product, Stamp, Standing, first_obstacle};
use crate::directory::ldap::entry::Entry;
use crate::directory::ldap::query::{Query, has};
use crate::directory::ldap::reader::Reader;
use crate::directory::lockout::Lockout;
use crate::person::Dn;
use crate::system;

/// The attribute with the flags that the controller works out when asked.
const COMPUTED_FLAGS: &str = "msDS-User-Account-Control-Computed";
const PASSWORD_EXPIRY: &str = "msDS-UserPasswordExpiryTimeComputed";
/// The attribute with the DN of the fine-grained password policy that applies to an account.
const POLICY: &str = "msDS-ResultantPSO";
/// Every entry has this, and no property set grants it. A reader who sees it may read all properties,
/// so what it does not see is absent.
const SIGN_OF_FULL_VIEW: &str = "uSNCreated";
/// Every account has these, and cannot be judged without them.
pub const ESSENTIAL: [&str; 4] = [
    "userAccountControl",
    "accountExpires",
    "pwdLastSet",
    COMPUTED_FLAGS,
];
/// What changes with a new password.
const OF_THE_PASSWORD: &[&str] = &[
    "pwdLastSet",
    COMPUTED_FLAGS,
    PASSWORD_EXPIRY,
    "badPwdCount",
    "badPasswordTime",
    "lockoutTime",
    PASSWORD_NUMBER,
];
/// It counts the passwords that an account has been given.
const PASSWORD_NUMBER: &str = "msDS-KeyVersionNumber";
const DOMAIN_LOCKOUT: [&str; 2] = ["lockoutThreshold", "lockOutObservationWindow"];
const OWN_LOCKOUT: [&str; 2] = ["msDS-LockoutThreshold", "msDS-LockoutObservationWindow"];

// Bits of `userAccountControl` and of `COMPUTED_FLAGS`.
const DISABLED: i64 = 0x2;
const LOCKED: i64 = 0x10;
const PASSWORD_EXPIRED: i64 = 0x80_0000;

/// Windows counts time in ticks of 100 nanoseconds.
const TICKS_PER_MILLISECOND: i64 = 10_000;
/// How much later than the controller Hallpass may note one and the same failure.
const CLOCK_SLACK: Duration = SECOND.saturating_mul(5);
const LONGEST_LOCKOUT_WINDOW: Duration = DAY.saturating_mul(365);

/// The attributes that [`standing`] reads.
pub fn state_attributes() -> Vec<&'static str> {
    [
        OF_THE_PASSWORD,
        &[
            "userAccountControl",
            "accountExpires",
            POLICY,
            SIGN_OF_FULL_VIEW,
        ],
    ]
    .concat()
}

/// Reads the domain's lockout policy and its names. `server` is the root DSE, just read.
pub async fn domain(reader: &Reader, root: &str, server: &Entry) -> Result<Domain> {
    let mut domain = Domain::new(Product::ActiveDirectory, root);
    domain.clock = server
        .time("currentTime")
        .map(|shown| (Instant::now(), shown + SECOND));
    let (policy, partitions) = tokio::try_join!(
        reader.entry(Query::entry(root, &DOMAIN_LOCKOUT)),
        partitions(reader, server)
    )?;
    domain.lockout = lockout(&policy, DOMAIN_LOCKOUT).unwrap_or(reader.assumed_lockout);
    domain
        .names
        .extend(Dn::parse(root).map(|root| root.dns_domain()));
    add_names_of_forest(&partitions, &mut domain);
    // Where the NetBIOS name cannot be read, the first label of the DNS name stands in for it.
    if let [dns_name] = domain.names.as_slice() {
        domain
            .names
            .push(dns_name.split('.').next().unwrap_or_default().to_owned());
    }
    Ok(domain)
}

/// The entry of each domain in the forest, and of their container. Samba is slow to answer one search for both.
async fn partitions(reader: &Reader, server: &Entry) -> Result<Vec<Entry>> {
    let Some(configuration) = server.text("configurationNamingContext") else {
        return Ok(Vec::new());
    };
    let base = format!("CN=Partitions,{configuration}");
    let domains = Query::children(
        &base,
        &has("nETBIOSName"),
        &["nCName", "nETBIOSName", "dnsRoot"],
    )
    .optional();
    let (mut entries, container) = tokio::try_join!(
        reader.controllers.search(&domains),
        reader.entry(Query::entry(&base, &["uPNSuffixes"]))
    )?;
    entries.push(container);
    Ok(entries)
}

/// Adds the domain's NetBIOS name, and the suffixes of MS-ADTS 5.1.1.1.1: each domain of the forest, and `uPNSuffixes`.
fn add_names_of_forest(partitions: &[Entry], domain: &mut Domain) {
    let root = Dn::parse(&domain.root);
    for entry in partitions {
        let named = entry.text("nCName").and_then(Dn::parse);
        if named
            .zip(root.as_ref())
            .is_some_and(|(named, root)| named.same_as(root))
        {
            domain
                .names
                .extend(entry.text("nETBIOSName").map(str::to_owned));
        }
        let suffixes = entry.texts("dnsRoot").chain(entry.texts("uPNSuffixes"));
        domain.upn_suffixes.extend(suffixes.map(str::to_owned));
    }
}

/// What the PDC emulator knows of an account's password, if it is another controller and answers.
/// Wrong passwords are not replicated: each controller passes them to that one, whose count locks the account.
pub async fn word_of_authority(reader: &Reader, entry: &Entry) -> Option<Entry> {
    let authority = reader.controllers.authority().await?;
    let theirs = authority
        .entry(Query::entry(&entry.dn, OF_THE_PASSWORD))
        .await
        .ok()?;
    theirs.has("pwdLastSet").then_some(theirs)
}

/// Takes the password's state from the authority's reading, if that has later news: a new password, or an
/// unlock since the failures that both have counted. True if so, and then the bind must go there too.
pub fn take_later_news(entry: &mut Entry, theirs: &Entry) -> bool {
    let both = |name| [&*entry, theirs].map(|reading| reading.number::<i64>(name));
    let ([our_stamp, their_stamp], [our_count, their_count]) =
        (both("pwdLastSet"), both("badPwdCount"));
    // Zero, for "must change", has no date.
    let has_new_password =
        their_stamp != our_stamp && (their_stamp > our_stamp || their_stamp == Some(0));
    let has_heard_all = file_time(theirs, "badPasswordTime").map(|at| at + SECOND)
        >= file_time(entry, "badPasswordTime");
    let is_later =
        has_new_password || (their_count == Some(0) && our_count > Some(0) && has_heard_all);
    if is_later {
        entry.take_from(theirs, OF_THE_PASSWORD);
    }
    is_later
}

/// Works out an account's state from its entry, its password policy, and the authority's reading if there is one.
pub async fn standing(
    reader: &Reader,
    entry: &Entry,
    theirs: Option<&Entry>,
    domain: &Domain,
) -> Result<Standing> {
    let now = system::now();
    let readings = || [entry].into_iter().chain(theirs);
    let has_flag = |name, flag| {
        entry
            .number::<i64>(name)
            .is_some_and(|flags| flags & flag != 0)
    };
    let obstacle = first_obstacle([
        (has_flag("userAccountControl", DISABLED), Code::Disabled),
        (
            file_time(entry, "accountExpires").is_some_and(|expiry| expiry <= now),
            Code::AccountExpired,
        ),
        (readings().any(is_locked), Code::Locked),
        (entry.text("pwdLastSet") == Some("0"), Code::MustChange),
        (
            has_flag(COMPUTED_FLAGS, PASSWORD_EXPIRED),
            Code::PasswordExpired,
        ),
    ]);
    let strictest = domain.lockout.stricter(reader.assumed_lockout);
    let (policy, mut lockout) = match entry.text(POLICY) {
        Some(dn) => (
            Some(dn),
            own_lockout(reader, dn).await?.unwrap_or(strictest),
        ),
        None if has_full_view(entry) => (Some(domain.root.as_str()), domain.lockout),
        None => (None, strictest),
    };
    // A controller has no count until the account has been used there, so this is not always a fault.
    if lockout != Lockout::Never && readings().all(|reading| !reading.has("badPwdCount")) {
        lockout = lockout.stricter(reader.assumed_lockout);
    }
    let failures = readings()
        .map(|reading| failures(reading, lockout, now))
        .max();
    let is_cleared = readings().all(|reading| reading.number("badPwdCount").unwrap_or(0) == 0)
        && entry.has("badPwdCount");
    let last_heard = readings()
        .filter_map(|reading| file_time(reading, "badPasswordTime"))
        .max();
    Ok(Standing {
        obstacle,
        lockout,
        failures: failures.unwrap_or_default(),
        cleared_up_to: last_heard.filter(|_| is_cleared).map(|at| at + CLOCK_SLACK),
        password_expires: file_time(entry, PASSWORD_EXPIRY),
        stamp: stamp(reader, entry, domain),
        policy: policy.map(str::to_owned),
        hidden: hidden(reader, entry),
    })
}

/// Whether the reader may read all of the entry's properties.
pub fn has_full_view(entry: &Entry) -> bool {
    entry.has(SIGN_OF_FULL_VIEW)
}

/// The lockout of the fine-grained policy at `dn`. None if the reader cannot see it, as is the default.
pub async fn own_lockout(reader: &Reader, dn: &str) -> Result<Option<Lockout>> {
    Ok(lockout(
        &reader.entry(Query::entry(dn, &OWN_LOCKOUT)).await?,
        OWN_LOCKOUT,
    ))
}

/// Active Directory shows a hidden attribute as absent, to filters too.
fn hidden(reader: &Reader, entry: &Entry) -> Hidden {
    let (mut essential, mut other) = (ESSENTIAL.to_vec(), vec![PASSWORD_EXPIRY]);
    if !has_full_view(entry) {
        essential.extend(reader.config.schema.negated.iter().map(String::as_str));
        other.extend(["badPwdCount", "badPasswordTime", POLICY]);
    }
    let absent = |names: Vec<&str>| {
        names
            .into_iter()
            .filter(|name| !entry.has(name))
            .map(str::to_owned)
            .collect()
    };
    Hidden {
        essential: absent(essential),
        other: absent(other),
    }
}

/// A controller that has yet to hear of a change passes the new password on, and so accepts it.
/// Hence a change that is dated before this reading is no news later.
fn stamp(reader: &Reader, entry: &Entry, domain: &Domain) -> Option<Stamp> {
    let mut stamp = Stamp::first_of(entry, &reader.config.schema.password_changed)?;
    let changed_at = file_time(entry, "pwdLastSet");
    if entry.bytes("pwdLastSet").contains(&stamp.value) {
        stamp.change = changed_at.map_or(PasswordChange::Undated, PasswordChange::At);
        stamp.known_at = domain.now().or(changed_at);
    }
    // One password that must be changed has the same pwdLastSet as the next.
    if stamp.value == b"0" {
        stamp
            .value
            .extend(entry.text(PASSWORD_NUMBER).unwrap_or_default().bytes());
    }
    Some(stamp)
}

fn is_locked(entry: &Entry) -> bool {
    entry
        .number::<i64>(COMPUTED_FLAGS)
        .is_some_and(|flags| flags & LOCKED != 0)
}

/// The wrong passwords that still count towards a lockout. A controller keeps a stale count until the next attempt.
fn failures(entry: &Entry, lockout: Lockout, now: Time) -> Failures {
    let (Some((_, window)), Some(count @ 1..)) = (lockout.limits(), entry.number("badPwdCount"))
    else {
        return Failures::default();
    };
    let latest = file_time(entry, "badPasswordTime");
    let lapse = latest.map(|failed_at| failed_at + window);
    let locked_at = file_time(entry, "lockoutTime");
    let has_served_lockout =
        !is_locked(entry) && locked_at.is_some_and(|locked_at| Some(locked_at + SECOND) >= latest);
    if has_served_lockout || lapse.is_some_and(|lapse| lapse <= now) {
        return Failures::default();
    }
    Failures {
        count,
        latest,
        lapse,
    }
}

/// The lockout in the two named attributes of a policy, unless they are hidden.
fn lockout(policy: &Entry, [threshold, window]: [&str; 2]) -> Option<Lockout> {
    match policy.number(threshold)? {
        0 => Some(Lockout::Never),
        threshold => Some(Lockout::read(
            threshold,
            interval(policy, window)?.min(LONGEST_LOCKOUT_WINDOW),
        )),
    }
}

/// Reads a length of time, which is stored as a negative number of ticks.
pub fn interval(entry: &Entry, name: &str) -> Option<Duration> {
    let ticks: i64 = entry.number(name)?;
    Some(Duration::from_millis(
        (ticks / TICKS_PER_MILLISECOND).unsigned_abs(),
    ))
}

/// Reads an attribute that holds a Windows FILETIME.
fn file_time(entry: &Entry, name: &str) -> Option<Time> {
    Time::from_windows_ticks(entry.number(name)?)
}
