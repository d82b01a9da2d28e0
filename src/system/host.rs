//! The clock, random bytes, and facts about this machine.

use std::net::IpAddr;

use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::base::problem::Result;
use crate::base::time::Time;

/// The present time, by the system's clock.
pub fn now() -> Time {
    Time(jiff::Timestamp::now().as_millisecond())
}

/// `N` random bytes, fit for secrets.
pub fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    openssl::rand::rand_bytes(&mut bytes)?;
    Ok(bytes)
}

/// `N` random bytes, as twice as many hex digits.
pub fn random_hex<const N: usize>() -> Result<String> {
    random::<N>().map(hex::encode)
}

/// Who ran this command, looking through sudo.
pub fn operator() -> String {
    let name = ["SUDO_USER", "USER", "LOGNAME"]
        .iter()
        .find_map(|variable| std::env::var(variable).ok());
    name.unwrap_or_else(|| format!("uid {}", rustix::process::getuid().as_raw()))
}

/// This machine's IP addresses. Loopback is left out, unless there is nothing else.
pub fn own_addresses() -> Vec<IpAddr> {
    let interfaces = if_addrs::get_if_addrs().unwrap_or_default();
    let (loopback, others): (Vec<IpAddr>, Vec<IpAddr>) = interfaces
        .iter()
        .map(if_addrs::Interface::ip)
        .partition(IpAddr::is_loopback);
    if others.is_empty() { loopback } else { others }
}

/// Raises the limit on open files as far as the system allows. A failure is ignored.
pub fn allow_many_open_files() {
    let limit = getrlimit(Resource::Nofile);
    let raised = Rlimit {
        current: limit.maximum,
        ..limit
    };
    let _ = setrlimit(Resource::Nofile, raised);
}
