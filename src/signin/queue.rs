//! Bounds the password attempts under way. People who are signed in already never pass through here.

use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use tokio::sync::{Semaphore, SemaphorePermit};

use crate::problem::{Code, Result};
use crate::time::SECOND;

static WORKING: Semaphore = Semaphore::const_new(32);
static PRESENT: Semaphore = Semaphore::const_new(1000);
static LAST_THROTTLED: Mutex<Option<Instant>> = Mutex::new(None);

pub(super) struct Turn {
    _present: SemaphorePermit<'static>,
    working: Option<SemaphorePermit<'static>>,
}

impl Turn {
    pub(super) async fn take() -> Result<Self> {
        let busy = || Code::Busy.because("too many sign-ins are waiting");
        let present = PRESENT.try_acquire().map_err(|_| busy())?;
        let working = tokio::time::timeout(SECOND * 10, WORKING.acquire()).await.map_err(|_| busy())?;
        Ok(Self { _present: present, working: working.ok() })
    }

    /// Lets the next one start while this one only waits.
    pub(super) fn finish_work(&mut self) {
        self.working = None;
    }
}

pub(super) fn note_throttled() {
    *LAST_THROTTLED.lock().unwrap_or_else(PoisonError::into_inner) = Some(Instant::now());
}

/// Whether refusals are coming faster than people could cause them.
pub(super) fn is_hammered() -> bool {
    LAST_THROTTLED.lock().unwrap_or_else(PoisonError::into_inner).is_some_and(|at| at.elapsed() < SECOND / 5)
}
