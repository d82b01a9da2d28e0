//! `[session]`, `[throttle]`, `[second_factor]` and `[password]`.

use std::net::IpAddr;
use std::time::Duration;

use ipnet::IpNet;

use super::server::network;
use crate::base::settings::Section;
use crate::base::time::{DAY, HOUR, MINUTE, SECOND};

#[derive(Clone)]
pub struct SessionConfig {
    pub idle: Duration,
    pub lifetime: Duration,
    pub recheck: Duration,
    /// How long past `recheck` a sign-in still works while the directory is down.
    pub grace: Duration,
}

impl SessionConfig {
    pub fn configure(mut section: Section<'_>) -> Self {
        Self {
            idle: section.duration("idle", HOUR * 4, SECOND..=DAY * 30),
            lifetime: section.duration("lifetime", HOUR * 10, SECOND..=DAY * 30),
            recheck: section.duration("recheck", MINUTE * 5, Duration::ZERO..=DAY),
            grace: section.duration("grace", MINUTE * 30, Duration::ZERO..=DAY),
        }
    }
}

#[derive(Clone)]
pub struct ThrottleConfig {
    pub account_failures: u32,
    pub address_failures: u32,
    pub window: Duration,
    /// Assumed where the directory has a lockout policy that cannot be read.
    pub lockout_threshold: u32,
    pub lockout_window: Duration,
}

impl ThrottleConfig {
    pub fn configure(mut section: Section<'_>) -> Self {
        Self {
            account_failures: section.number("account_failures", 1..=100).unwrap_or(5),
            address_failures: section
                .number("address_failures", 1..=100_000)
                .unwrap_or(100),
            window: section.duration("window", MINUTE * 10, SECOND..=DAY),
            lockout_threshold: section.number("lockout_threshold", 0..=999).unwrap_or(5),
            lockout_window: section.duration("lockout_window", MINUTE * 30, SECOND..=DAY * 7),
        }
    }
}

#[derive(Clone)]
pub struct SecondFactorConfig {
    pub required_for: Vec<String>,
    pub required_outside: bool,
    pub enrol_outside: bool,
    pub school_networks: Vec<IpNet>,
}

impl SecondFactorConfig {
    pub fn configure(mut section: Section<'_>) -> Self {
        let (required_outside, enrol_outside) = (
            section.flag("required_outside", false),
            section.flag("enrol_outside", true),
        );
        if required_outside || !enrol_outside {
            section.require(
                "school_networks",
                "list the addresses that count as the school's",
            );
        }
        let school_networks = section.each("school_networks", network).unwrap_or_default();
        Self {
            required_for: section.list("required_for").unwrap_or_default(),
            required_outside,
            enrol_outside,
            school_networks,
        }
    }

    pub fn is_outside(&self, address: IpAddr) -> bool {
        !self
            .school_networks
            .iter()
            .any(|network| network.contains(&address))
    }
}

#[derive(Clone)]
pub struct PasswordConfig {
    pub change: bool,
    pub warn: Duration,
}

impl PasswordConfig {
    pub(super) fn configure(mut section: Section<'_>) -> Self {
        Self {
            change: section.flag("change", true),
            warn: section.duration("warn", DAY * 7, Duration::ZERO..=DAY * 90),
        }
    }
}
