//! The right to sign. It exists only once the decision is in the audit trail, and is used up by signing.

#![expect(clippy::disallowed_methods, reason = "a grant is what may sign")]

use crate::app::App;
use crate::audit::{Event, Kind};
use crate::base::delivery::Delivery;
use crate::base::problem::{Code, Result};
use crate::base::time::Time;
use crate::claims::Release;
use crate::crypto::certificate::SigningKey;
use crate::service::Service;
use crate::store::Statement;
use crate::system;

/// Leave to sign one message for one app.
pub struct Grant<'a> {
    service: &'a Service,
    app: &'a App,
}

impl<'a> Grant<'a> {
    /// Commits the audit event together with `changes`. Only the gate can call this.
    pub(super) async fn record(
        service: &'a Service,
        app: &'a App,
        event: Event,
        reason: &str,
        changes: Vec<Statement>,
    ) -> Result<Self> {
        if event
            .commit(&service.store, Kind::Grant, reason, changes)
            .await?
        {
            Ok(Self { service, app })
        } else {
            Err(Code::SignInEnded.because(
                "the sign-in ended, or the request was answered, a moment before the grant",
            ))
        }
    }

    /// Gives up the grant for the key that signs for its app.
    pub fn into_signing_key(self) -> &'a SigningKey {
        self.service.keys.signer(&self.app.id)
    }

    /// Gives up the grant for a link to `target`, made with its app's secret.
    pub fn into_link(self, target: &str, release: &Release, now: Time) -> Result<Delivery> {
        self.app
            .link()?
            .make(target, release, now, system::random()?)
    }
}
