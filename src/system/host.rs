//! The clock, random bytes, and facts about this machine.

use std::net::IpAddr;

use crate::base::problem::Result;
use crate::base::time::Time;

pub fn now() -> Time {
    Time(jiff::Timestamp::now().as_millisecond())
}

pub fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    openssl::rand::rand_bytes(&mut bytes)?;
    Ok(bytes)
}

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

/// Without loopback, unless there is nothing else.
pub fn own_addresses() -> Vec<IpAddr> {
    let interfaces = if_addrs::get_if_addrs().unwrap_or_default();
    let (loopback, others): (Vec<IpAddr>, Vec<IpAddr>) = interfaces
        .iter()
        .map(if_addrs::Interface::ip)
        .partition(IpAddr::is_loopback);
    if others.is_empty() { loopback } else { others }
}

pub fn allow_many_open_files() {
    let limit = rustix::process::getrlimit(rustix::process::Resource::Nofile);
    let _ = rustix::process::setrlimit(
        rustix::process::Resource::Nofile,
        rustix::process::Rlimit {
            current: limit.maximum,
            ..limit
        },
    );
}
