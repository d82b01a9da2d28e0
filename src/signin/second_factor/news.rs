//! Tells a person of each factor that has been added to their account.
//!
//! A sign-in that used the new factor does not count as telling: whoever added it may be the one signing in.

use std::time::Duration;

use crate::base::problem::Result;
use crate::base::time::MINUTE;
use crate::service::Service;
use crate::signin::session::SignedIn;
use crate::store::factors::{self, Factor};
use crate::store::sessions::Session;
use crate::system;

/// How long the portal goes on mentioning a new factor.
const RECENT: Duration = Duration::from_hours(7 * 24);

/// The factors that this person must be told of now, on a page that waits for them. They then count as told.
pub async fn take(service: &Service, session: &SignedIn) -> Result<Vec<Factor>> {
    let (mut news, mut told) = (Vec::new(), Vec::new());
    for (place, factor) in session.factors.devices().enumerate() {
        if factor.is_announced || !was_added_earlier(factor, session) {
            continue;
        }
        let was_used_here = may_have_used(session, factor);
        if !was_used_here {
            news.push(factor.clone());
        }
        // With no older factor the owner cannot get past the page that asks for this one, which tells of it.
        let was_shown_at_the_prompt = place == 0 && session.password_at.is_some();
        if !was_used_here || was_shown_at_the_prompt {
            told.push(factors::mark_announced(&factor.id));
        }
    }
    if !told.is_empty() {
        service.store.commit(told).await?;
    }
    Ok(news)
}

/// [`take`], with the other factors of the past week, for the portal.
pub async fn take_with_recent(service: &Service, session: &SignedIn) -> Result<Vec<Factor>> {
    let (news, now) = (take(service, session).await?, system::now());
    let is_shown = |factor: &&Factor| {
        let is_recent =
            was_added_earlier(factor, session) && factor.created_at.is_within(RECENT, now);
        is_recent || news.iter().any(|new| new.id == factor.id)
    };
    Ok(session
        .factors
        .devices()
        .filter(is_shown)
        .cloned()
        .collect())
}

/// Whether this sign-in may have been made with this factor. A factor's use is noted a moment before the sign-in's proof.
fn may_have_used(session: &SignedIn, factor: &Factor) -> bool {
    let Some(proved_at) = session.factor_at else {
        return false;
    };
    let used = session
        .factors
        .devices()
        .filter(|device| device.used_at > device.created_at);
    let uses = used.map(|device| device.used_at);
    let last_use = uses.filter(|at| *at <= proved_at).max();
    factor.used_at > proved_at
        || (Some(factor.used_at) == last_use && proved_at < factor.used_at + MINUTE)
}

fn was_added_earlier(factor: &Factor, session: &Session) -> bool {
    // One from the future was added under a wrong clock.
    factor.created_at < session.signed_in_at() || factor.created_at.is_after(system::now())
}
