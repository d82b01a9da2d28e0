//! Watches the clock, so that a wrong date deletes nothing.
//!
//! A jump forwards cannot be told from a server that was switched off. So for deleting, it is
//! believed only once the clock has kept to the new date for a week.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::base::problem::{Code, Result};
use crate::base::time::{DAY, HOUR, Time, in_words};
use crate::service::Service;
use crate::store::{notes, throttles};

const NOTE: &str = "clock";
/// The clock is read each minute. A longer gap than this is a jump.
const LONGEST_GAP: Duration = HOUR;
const BELIEVED_AFTER: Duration = DAY.saturating_mul(7);

/// What is remembered of the clock.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
struct Reading {
    at: Time,
    /// How far it has jumped forwards without being believed yet.
    doubted: Duration,
    doubted_since: Time,
}

impl Reading {
    /// The reading that follows this one.
    fn followed_by(self, now: Time) -> Self {
        let gap = now.since(self.at);
        if gap > LONGEST_GAP {
            // A server that is off each night must not put the week off for ever.
            let starts_again = self.doubted.is_zero() || gap > DAY;
            let doubted_since = if starts_again {
                now
            } else {
                self.doubted_since
            };
            return Self {
                at: now,
                doubted: self.doubted + gap,
                doubted_since,
            };
        }
        if self.at.is_after(now) {
            return Self {
                at: now,
                doubted: self.doubted.saturating_sub(self.at.since(now)),
                doubted_since: now,
            };
        }
        let is_believed = now.since(self.doubted_since) >= BELIEVED_AFTER;
        Self {
            at: now,
            doubted: if is_believed {
                Duration::ZERO
            } else {
                self.doubted
            },
            ..self
        }
    }
}

/// Notes the time, and reports a jump. Returns the time to delete by, which is never later than `now`.
/// None if another node has just done the same.
pub(super) async fn trusted_time(service: &Service, now: Time) -> Result<Option<Time>> {
    let last = last_reading(service, now).await?;
    let reading = last.followed_by(now);
    let mut changes = vec![notes::replace(NOTE, &last, &reading)?];
    if last.at.is_after(now) {
        // Or a wait that began under the fast clock would last until that date.
        changes.push(throttles::move_back(last.at, now));
    }
    if !service.store.commit(changes).await? {
        return Ok(None);
    }
    report_jump(last.at, now);
    Ok(Some(now - reading.doubted))
}

/// How far the clock has jumped forwards without being believed yet.
pub(super) async fn doubted_jump(service: &Service, now: Time) -> Result<Duration> {
    Ok(last_reading(service, now).await?.followed_by(now).doubted)
}

async fn last_reading(service: &Service, now: Time) -> Result<Reading> {
    Ok(match service.store.note(NOTE).await? {
        Some(reading) => reading,
        None => Reading {
            at: service.store.time_of_last_event().await?.unwrap_or(now),
            ..Reading::default()
        },
    })
}

fn report_jump(last: Time, now: Time) {
    let code = Code::Setup.id();
    if last.is_after(now) {
        let by = in_words(last.since(now));
        tracing::warn!(
            code,
            "the clock has gone back by {by}, from {}. Sign-ins dated in the future have ended",
            last.readable()
        );
    } else if now.since(last) > LONGEST_GAP {
        let by = in_words(now.since(last));
        tracing::warn!(
            code,
            "the clock is {by} later than when Hallpass last ran, at {}. If the server was not off for that long, \
             correct the clock. For a week, nothing is deleted early on account of it",
            last.readable()
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::time::MINUTE;
    use crate::testing::NOW;

    const YEAR: Duration = DAY.saturating_mul(365);

    /// The time to delete by, after the clock has shown these times.
    fn trusted_after(times: impl IntoIterator<Item = Time>) -> Time {
        let last = times.into_iter().fold(
            Reading {
                at: NOW,
                ..Reading::default()
            },
            Reading::followed_by,
        );
        last.at - last.doubted
    }

    fn running(from: Time, hours: u32) -> impl Iterator<Item = Time> {
        (0..=hours).map(move |hour| from + HOUR * hour)
    }

    #[test]
    fn a_jump_forwards_is_believed_only_after_a_week() {
        assert_eq!(trusted_after([NOW + MINUTE]), NOW + MINUTE);
        assert_eq!(trusted_after([NOW + YEAR]), NOW);
        assert_eq!(trusted_after(running(NOW + YEAR, 6 * 24)), NOW + DAY * 6);
        assert_eq!(
            trusted_after(running(NOW + YEAR, 7 * 24)),
            NOW + YEAR + DAY * 7
        );
    }

    #[test]
    fn a_corrected_clock_is_believed_at_once() {
        assert_eq!(trusted_after([NOW + YEAR, NOW, NOW + MINUTE]), NOW + MINUTE);
        assert_eq!(
            trusted_after([NOW + YEAR, NOW, NOW + YEAR, NOW + YEAR + MINUTE]),
            NOW + MINUTE
        );
    }

    #[test]
    fn a_server_that_is_off_each_night_catches_up() {
        let days = (1..=8).flat_map(|day| running(NOW + DAY * day, 8));
        assert_eq!(trusted_after(days), NOW + DAY * 8 + HOUR * 8);
    }
}
