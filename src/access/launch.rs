//! A wish to open an app.

use serde::{Deserialize, Serialize};

use crate::address::page_inside;
use crate::audit::Event;
use crate::problem::Result;
use crate::saml::app::SamlApp;
use crate::saml::binding::{Binding, Inbound, check_relay_state};
use crate::saml::request::AuthnRequest;
use crate::saml::sp_metadata::ServiceProvider;
use crate::service::Service;
use crate::system;
use crate::time::Time;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Launch {
    pub app: String,
    pub asked_at: Time,
    pub(super) request: Option<AuthnRequest>,
    /// A page inside the app.
    pub(super) to: Option<String>,
}

impl Launch {
    /// From `/go/APP`.
    pub fn start(app: &str, to: Option<String>) -> Self {
        Self { app: app.to_owned(), asked_at: system::now(), request: None, to: to.filter(|to| !to.is_empty()) }
    }

    /// From an app's AuthnRequest, given as the raw query or form.
    pub async fn requested(service: &Service, event: Event, binding: Binding, encoded: &str) -> Result<Self> {
        let inbound = Inbound::decode(binding, encoded)?;
        let message = inbound.parse()?;
        let (app, saml, provider) = service.app_by_entity_id(&message.issuer()?)?;
        let read = || {
            let checked =
                message.check(saml.trust(provider), saml.must_sign(provider), &service.config.server.idp.sso_url)?;
            AuthnRequest::read(checked, provider, inbound.relay_state.clone())
        };
        match read() {
            Ok(request) => Ok(Self { request: Some(request), ..Self::start(&app.id, None) }),
            Err(problem) => Err(event.at(&app.id).refuse(&service.store, problem).await),
        }
    }

    pub fn is_passive(&self) -> bool {
        self.request.as_ref().is_some_and(|request| request.is_passive)
    }

    /// The same app, without the request that the app has long forgotten.
    pub fn afresh(self) -> Self {
        Self::start(&self.app, self.to)
    }

    pub(super) fn saml_request(&self, saml: &SamlApp, provider: &ServiceProvider) -> Result<AuthnRequest> {
        if let Some(request) = &self.request {
            return Ok(request.clone());
        }
        let acs = provider.acs(None, None)?.to_owned();
        let page = self.to.as_ref().map(|to| page_inside(saml.site_url.as_ref().unwrap_or(&acs), to)).transpose()?;
        let relay_state = page.map(String::from).or_else(|| saml.site_url.clone());
        relay_state.as_deref().map(check_relay_state).transpose()?;
        Ok(AuthnRequest { acs, relay_state, ..AuthnRequest::default() })
    }
}
