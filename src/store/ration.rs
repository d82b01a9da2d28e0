//! Rations the refusals that any visitor can cause, so that a flood cannot fill the disk or the log.

use std::num::NonZeroU32;
use std::sync::atomic::{AtomicU64, Ordering};

use governor::{DefaultKeyedRateLimiter, Quota, RateLimiter};

use crate::base::problem::Code;

/// How many refusals of one code may be recorded at once: 300.
const BURST: NonZeroU32 = NonZeroU32::MIN.saturating_add(299);

/// A rate limit on recording refusals: one a second, after a burst.
/// Each code has its own, so that one kind cannot drown out the rest.
pub struct Ration {
    limiter: DefaultKeyedRateLimiter<&'static str>,
    left_out: AtomicU64,
}

impl Default for Ration {
    fn default() -> Self {
        let quota = Quota::per_second(NonZeroU32::MIN).allow_burst(BURST);
        Self {
            limiter: RateLimiter::keyed(quota),
            left_out: AtomicU64::new(0),
        }
    }
}

impl Ration {
    /// Whether a refusal with this code may be recorded now. One that may not is counted as left out.
    pub fn allows(&self, code: Code) -> bool {
        let is_allowed = self.limiter.check_key(&code.id()).is_ok();
        if !is_allowed {
            self.left_out.fetch_add(1, Ordering::Relaxed);
        }
        is_allowed
    }

    /// How many have been left out since this was last asked.
    pub fn take_left_out(&self) -> u64 {
        self.left_out.swap(0, Ordering::Relaxed)
    }
}
