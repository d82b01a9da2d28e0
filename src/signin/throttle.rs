//! Limits on guessing, set so that Hallpass never locks an account and a stranger cannot shut its owner out.
//!
//! The directory locks at its threshold, so one less may be spent. Strangers get a share of that; the rest is kept
//! for browsers that the person has signed in on.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use super::{Client, known_browser};
use crate::config::ThrottleConfig;
use crate::directory::{Account, Lockout, Login};
use crate::person::Guid;
use crate::problem::{Code, Problem, Result};
use crate::service::Service;
use crate::store::{Statement, throttles};
use crate::system;
use crate::time::{DAY, MINUTE, SECOND, Time, in_words};

const PATIENCE: Duration = SECOND.saturating_mul(10);

#[derive(Debug, PartialEq)]
struct Allowance {
    strangers: u32,
    known_browser: u32,
    total: u32,
    window: Duration,
}

impl Allowance {
    fn under(lockout: Lockout, config: &ThrottleConfig) -> Self {
        let Lockout::After { threshold, window } = lockout else {
            return Self {
                strangers: config.account_failures,
                known_browser: 3,
                total: u32::MAX,
                window: config.window,
            };
        };
        let total = (threshold - 1).max(1);
        let strangers = config.account_failures.min(total.saturating_mul(2).saturating_add(1) / 3);
        // The margin covers a controller whose clock is behind.
        Self {
            strangers,
            known_browser: (total - strangers).saturating_sub(1).clamp(1, 3),
            total,
            window: window + SECOND * 5,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Role {
    /// Catches one password tried on many names.
    Address,
    /// Its refusal is safe to show: a name with no account behaves the same.
    Open,
    /// Mirrors the directory's own count. Its refusal would show that the account exists.
    Directory,
    Daily,
}

#[derive(Debug, Clone)]
struct Counter {
    name: String,
    role: Role,
    limit: u32,
    floor: u32,
    window: Duration,
    /// As read before the attempt.
    failures: u32,
    until: Time,
}

impl Counter {
    fn new(name: String, role: Role, limit: u32, window: Duration) -> Self {
        Self { name, role, limit, floor: 0, window, failures: 0, until: system::now() + window }
    }

    /// Such a counter runs on from its last failure, and a success clears it. Any other runs for a fixed time.
    fn is_sliding(&self) -> bool {
        matches!(self.role, Role::Open | Role::Directory)
    }

    fn is_spent(&self) -> bool {
        self.failures.max(self.floor) >= self.limit
    }
}

/// A place in each counter, held while one attempt is made.
#[must_use]
pub(super) struct Permit {
    counters: Vec<Counter>,
    /// Counts this person's failures at this address, so that the address can be forgiven those and no others.
    typos: Option<String>,
    /// The counter of a browser that this person has signed in on.
    browser: Option<String>,
    /// False when one more wrong password could lock the account: the attempt must fail without being tried.
    pub may_try: bool,
}

impl Permit {
    pub(super) async fn for_password(
        service: &Service,
        client: &Client,
        login: &Login,
        account: Option<&Account>,
    ) -> Result<Self> {
        let config = &service.config.throttle;
        let lockout = match account {
            Some(account) if !account.person.guest => account.lockout,
            _ => service.directory.usual_lockout().await?,
        };
        let Allowance { strangers, known_browser, total, window } = Allowance::under(lockout, config);
        let mut open = strangers_counters(service, client, login, strangers, window)?;
        let Some(account) = account else { return Self::take(service, open, PATIENCE).await };

        let guid = account.person.guid;
        let mirror = |limit| Counter {
            floor: account.recent_failures,
            ..Counter::new(format!("{guid}:all"), Role::Directory, limit, window)
        };
        let browser =
            known_browser::id_for(&service.keys.master, client, guid).map(|id| format!("{guid}:browser:{id}"));
        if let Some(name) = &browser {
            let own = Counter::new(name.clone(), Role::Open, known_browser, window);
            match Self::take(service, vec![own, mirror(total)], SECOND).await {
                // Busy too: a node that died in an attempt leaves its place taken for a while.
                Err(problem) if matches!(problem.code, Code::Throttled | Code::Busy) => {}
                taken => return Ok(Self { browser, ..taken? }),
            }
        }
        let typos = open.first().map(|address| format!("{guid}:{}", address.name));
        open.push(Counter::new(format!("{guid}:strangers"), Role::Open, strangers, window));
        open.push(mirror(total.saturating_sub(known_browser).max(strangers)));
        Ok(Self { typos, browser, ..Self::take(service, open, PATIENCE).await? })
    }

    /// Turns a stranger away by address or name alone, so that a flood of refused attempts never reaches the directory.
    pub(super) async fn refuse_early(service: &Service, client: &Client, login: &Login) -> Result<()> {
        if known_browser::is_known(&service.keys.master, client) {
            return Ok(());
        }
        let Allowance { strangers, window, .. } =
            Allowance::under(service.directory.usual_lockout().await?, &service.config.throttle);
        read(service, strangers_counters(service, client, login, strangers, window)?, system::now()).await.map(drop)
    }

    /// A six-digit code is easy to guess, given time, so a day has a limit that no success lifts.
    /// A recovery code cannot be guessed, and is counted by address so that a thief cannot block the owner's.
    pub(super) async fn for_code(
        service: &Service,
        client: &Client,
        guid: Guid,
        is_for_recovery: bool,
    ) -> Result<Self> {
        let soon = |name| Counter::new(name, Role::Open, 5, service.config.throttle.window);
        let counters = match is_for_recovery {
            true => vec![soon(format!("{guid}:codes-from-{}", address_counter(service, client.address)?.name))],
            false => {
                vec![soon(format!("{guid}:codes")), Counter::new(format!("{guid}:codes-today"), Role::Daily, 20, DAY)]
            }
        };
        let reword = |problem: Problem| match problem.code {
            Code::Throttled => {
                Code::Throttled.saying("There have been too many wrong codes. Try again later, or use another factor.")
            }
            _ => problem,
        };
        Self::take(service, counters, PATIENCE).await.map_err(reword)
    }

    pub(super) fn is_known_browser(&self) -> bool {
        self.browser.is_some()
    }

    pub(super) fn failed(self) -> Vec<Statement> {
        let now = system::now();
        let fail = |one: &Counter| throttles::fail(&one.name, one.floor, now + one.window, one.is_sliding());
        let typo = self.typos_and_address().map(|(typos, address)| throttles::count_within(typos, &address.name));
        self.counters.iter().map(fail).chain(typo).collect()
    }

    /// Forgives the failures that came before, as the directory does.
    pub(super) fn succeeded(self) -> Vec<Statement> {
        let forgiven = |one: &Counter| if one.is_sliding() { one.failures } else { 0 };
        let mut statements: Vec<_> =
            self.counters.iter().map(|one| throttles::release(&one.name, forgiven(one))).collect();
        if let Some((typos, address)) = self.typos_and_address().filter(|(_, address)| address.failures > 0) {
            statements.extend(throttles::forgive_within(typos, &address.name));
        }
        statements.extend(self.browser.filter(|_| self.typos.is_some()).map(|spent| throttles::delete(&spent)));
        statements
    }

    fn typos_and_address(&self) -> Option<(&String, &Counter)> {
        self.typos.as_ref().zip(self.counters.iter().find(|one| one.role == Role::Address))
    }

    pub(super) fn undecided(self) -> Vec<Statement> {
        release(&self.counters)
    }

    /// Waits its turn if attempts in flight fill a counter, since they may well succeed.
    async fn take(service: &Service, wanted: Vec<Counter>, patience: Duration) -> Result<Self> {
        let started = Instant::now();
        loop {
            let now = system::now();
            let mut counters = read(service, wanted.clone(), now).await?;
            counters.retain(|one| !one.is_spent());

            let reserve = |one: &Counter| {
                throttles::reserve(
                    &one.name,
                    one.limit,
                    one.floor,
                    now,
                    now + one.window.min(MINUTE * 2),
                    one.is_sliding(),
                )
            };
            let taken = service.store.commit_counting(counters.iter().map(reserve).collect()).await?;
            if taken == counters.len() {
                return Ok(Self { may_try: counters.len() == wanted.len(), counters, typos: None, browser: None });
            }
            counters.truncate(taken);
            service.store.commit(release(&counters)).await?;
            if started.elapsed() > patience {
                return Err(Code::Busy.because("too many attempts for this name or address are under way"));
            }
            tokio::time::sleep(started.elapsed().clamp(SECOND / 50, SECOND / 4)).await;
        }
    }
}

/// For an administrator. The directory's own count stands, and is still respected.
pub fn clear(service: &Service, guid: Guid, logins: &[Login]) -> Result<Vec<Statement>> {
    let names = logins.iter().map(|login| bucket(service, "name", login.stem().as_bytes()));
    names.chain([Ok(format!("{guid}:"))]).map(|prefix| Ok(throttles::forgive_all(&prefix?))).collect()
}

/// Fills in the counts so far, and refuses if one that may be spoken of is spent.
async fn read(service: &Service, mut counters: Vec<Counter>, now: Time) -> Result<Vec<Counter>> {
    let names: Vec<&str> = counters.iter().map(|one| one.name.as_str()).collect();
    let running = service.store.failures(&names, now).await?;
    for counter in &mut counters {
        (counter.failures, counter.until) = running.get(&counter.name).copied().unwrap_or((0, counter.until));
    }
    match counters.iter().find(|one| one.role != Role::Directory && one.is_spent()) {
        Some(spent) => Err(throttled(spent, now)),
        None => Ok(counters),
    }
}

fn strangers_counters(
    service: &Service,
    client: &Client,
    login: &Login,
    limit: u32,
    window: Duration,
) -> Result<Vec<Counter>> {
    let name = Counter::new(bucket(service, "name", login.stem().as_bytes())?, Role::Open, limit, window);
    Ok(vec![address_counter(service, client.address)?, name])
}

fn release(counters: &[Counter]) -> Vec<Statement> {
    counters.iter().map(|one| throttles::release(&one.name, 0)).collect()
}

fn throttled(counter: &Counter, now: Time) -> Problem {
    let wait = in_words(counter.until.since(now).max(MINUTE));
    let whose = if counter.role == Role::Address { "from this network" } else { "for this username" };
    Code::Throttled.saying(format!(
        "There have been too many wrong attempts {whose}. Try again in {wait}, or use a browser that you have signed in on before."
    ))
}

fn address_counter(service: &Service, address: IpAddr) -> Result<Counter> {
    let name = match address {
        IpAddr::V4(address) => bucket(service, "address", &address.octets())?,
        // One customer has a whole /64.
        IpAddr::V6(address) => bucket(service, "address", address.octets().split_at(8).0)?,
    };
    Ok(Counter::new(name, Role::Address, service.config.throttle.address_failures, service.config.throttle.window))
}

/// One of 2^20 names, so that visitors cannot make rows without bound, and nothing they type is stored.
fn bucket(service: &Service, kind: &str, value: &[u8]) -> Result<String> {
    Ok(format!("{kind}:{:.5}", service.keys.master.token("throttle", &[kind.as_bytes(), value])?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_threshold_leaves_room_below_it_and_for_the_owner() {
        let config = ThrottleConfig {
            account_failures: 5,
            address_failures: 100,
            window: MINUTE,
            lockout_threshold: 5,
            lockout_window: MINUTE,
        };
        for threshold in 3..=999 {
            let allowance = Allowance::under(Lockout::After { threshold, window: MINUTE }, &config);
            assert!(allowance.total < threshold && allowance.strangers >= 1, "{threshold}");
            assert!(allowance.strangers + allowance.known_browser <= allowance.total, "{threshold}");
        }
        assert_eq!(Allowance::under(Lockout::After { threshold: 2, window: MINUTE }, &config).total, 1);
    }
}
