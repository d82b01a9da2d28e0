//! Signs logout messages, each only once it is in the audit trail. They vouch for nobody.

use crate::app::App;
use crate::audit::{Event, Kind};
use crate::base::delivery::Delivery;
use crate::base::problem::Result;
use crate::crypto::certificate::SigningKey;
use crate::saml::binding::{self, Binding};
use crate::service::Service;
use crate::store::Statement;
use crate::xml::Element;

/// A logout message and where it is going.
pub(super) struct Outgoing<'a> {
    pub binding: Binding,
    pub url: &'a str,
    /// `SAMLRequest` or `SAMLResponse`.
    pub parameter: &'static str,
    pub message: Element,
    pub relay_state: Option<&'a str>,
}

impl Outgoing<'_> {
    /// Commits the audit event together with `changes`, then signs with the app's key.
    pub async fn signed(
        self,
        service: &Service,
        app: &App,
        event: Event,
        reason: &str,
        changes: Vec<Statement>,
    ) -> Result<Delivery> {
        event
            .at(&app.id)
            .commit(&service.store, Kind::SignOut, reason, changes)
            .await?;
        #[expect(
            clippy::disallowed_methods,
            reason = "a logout message opens nothing, and is audited above"
        )]
        let key = service.keys.signer(&app.id);
        self.send(Some(key))
    }

    pub fn unsigned(self) -> Result<Delivery> {
        self.send(None)
    }

    fn send(self, key: Option<&SigningKey>) -> Result<Delivery> {
        binding::send(
            self.binding,
            self.url,
            self.parameter,
            self.message,
            self.relay_state,
            key,
        )
    }
}
