//! The clock, random bytes, and facts about this machine.

use std::net::IpAddr;
use std::path::PathBuf;
use std::process::Command;

use jiff::tz::TimeZone;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::base::problem::{Code, Result};
use crate::base::time::Time;
use crate::base::zone::Zone;

/// The present time, by the system's clock.
pub fn now() -> Time {
    Time(jiff::Timestamp::now().as_millisecond())
}

/// `N` random bytes from the kernel, fit for secrets.
pub fn random<const N: usize>() -> Result<[u8; N]> {
    let mut bytes = [0; N];
    getrandom::fill(&mut bytes)
        .map_err(|error| Code::Internal.because(format!("no random bytes: {error}")))?;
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

/// The time zone that this machine is set to, or else UTC.
pub fn own_time_zone() -> Zone {
    TimeZone::try_system().map(Zone).unwrap_or_default()
}

/// The time zone with this name, from the machine's database.
pub fn time_zone(name: &str) -> Result<Zone, String> {
    TimeZone::get(&name.trim().replace(' ', "_")).map(Zone).map_err(|_| {
        format!(
            "{name:?} is not a time zone that this server knows. Write a region and a city, such as \
             \"Australia/Sydney\"; `timedatectl list-timezones` lists them"
        )
    })
}

/// This machine's name.
pub fn host_name() -> String {
    rustix::system::uname()
        .nodename()
        .to_string_lossy()
        .into_owned()
}

/// Whether this process runs as root, as it does under sudo.
pub fn is_root() -> bool {
    rustix::process::geteuid().is_root()
}

/// Runs blocking work on a thread of its own, which does not hold up the server when that is told to stop.
pub async fn detached<T: Send + 'static>(work: impl FnOnce() -> T + Send + 'static) -> Result<T> {
    let (sender, receiver) = tokio::sync::oneshot::channel();
    let _ = std::thread::Builder::new().spawn(move || sender.send(work()).is_ok());
    receiver
        .await
        .map_err(|_| Code::Internal.because("a thread could not be started, or stopped early"))
}

/// The home folder of whoever ran this command, looking through sudo.
pub fn operators_home() -> Option<PathBuf> {
    let Ok(name) = std::env::var("SUDO_USER") else {
        return std::env::home_dir();
    };
    let entry = Command::new("getent")
        .args(["passwd", "--", &name])
        .output()
        .ok()?;
    String::from_utf8(entry.stdout)
        .ok()?
        .split(':')
        .nth(5)
        .map(PathBuf::from)
}
