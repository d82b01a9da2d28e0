//! A wish to open an app, which comes from a tile or from the app's own AuthnRequest.

use serde::{Deserialize, Serialize};

use crate::audit::Event;
use crate::base::delivery::Delivery;
use crate::base::problem::Result;
use crate::base::time::Time;
use crate::saml::binding::{Binding, Inbound};
use crate::saml::request::AuthnRequest;
use crate::service::Service;
use crate::signin::Step;
use crate::system;

/// What someone wants to open. It travels sealed while they sign in.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Launch {
    /// The app's short name.
    pub app: String,
    pub asked_at: Time,
    /// Set if the app asked.
    pub(super) request: Option<AuthnRequest>,
    /// A page inside the app.
    pub(super) to: Option<String>,
}

/// What came of a launch, short of a refusal.
pub enum Outcome {
    Deliver(Delivery),
    /// The launch can be tried again once this is done.
    Needs(Step),
}

impl Launch {
    /// A launch from `/go/APP`.
    pub fn start(app: &str, to: Option<String>, now: Time) -> Self {
        Self {
            app: app.to_owned(),
            asked_at: now,
            request: None,
            to: to.filter(|to| !to.is_empty()),
        }
    }

    /// Checks an app's AuthnRequest, given as the raw query or form, and makes a launch of it.
    pub async fn from_authn_request(
        service: &Service,
        event: Event,
        binding: Binding,
        encoded: &str,
    ) -> Result<Self> {
        let now = system::now();
        let inbound = Inbound::decode(binding, encoded)?;
        let message = inbound.parse()?;
        let (app, saml, provider) = service.catalogue.by_entity_id(&message.issuer()?, now)?;

        let sso_url = &service.config.server.idp.sso_url;
        let checked = message.check(saml.trust(provider), saml.must_sign(provider), sso_url);
        let request = checked
            .and_then(|checked| AuthnRequest::read(checked, provider, inbound.relay_state.clone()));
        let request = event
            .at(&app.id)
            .record_if_refused(&service.store, request)
            .await?;
        Ok(Self {
            request: Some(request),
            ..Self::start(&app.id, None, now)
        })
    }

    /// Whether the app forbids showing the person any page.
    pub fn is_passive(&self) -> bool {
        self.request
            .as_ref()
            .is_some_and(|request| request.is_passive)
    }

    /// A launch of the same app, without the request that the app has long forgotten.
    pub fn without_request(self, now: Time) -> Self {
        Self::start(&self.app, self.to, now)
    }
}
