//! `[session]` and `[throttle]`.

use std::time::Duration;

use crate::settings::Section;
use crate::time::{DAY, HOUR, MINUTE, SECOND};

#[derive(Clone)]
pub struct SessionConfig {
    pub idle: Duration,
    pub lifetime: Duration,
    pub recheck: Duration,
    /// How long past `recheck` a sign-in still works while the directory is down.
    pub grace: Duration,
}

impl SessionConfig {
    pub(super) fn configure(mut section: Section<'_>) -> Self {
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
    pub(super) fn configure(mut section: Section<'_>) -> Self {
        Self {
            account_failures: section.number("account_failures", 1..=100).unwrap_or(5),
            address_failures: section.number("address_failures", 1..=100_000).unwrap_or(100),
            window: section.duration("window", MINUTE * 10, SECOND..=DAY),
            lockout_threshold: section.number("lockout_threshold", 0..=999).unwrap_or(5),
            lockout_window: section.duration("lockout_window", MINUTE * 30, SECOND..=DAY * 7),
        }
    }
}
