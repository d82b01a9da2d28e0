//! The right to sign. It exists only once the decision is in the audit trail, and is used up by signing.

#![expect(clippy::disallowed_methods, reason = "this is the one place that may sign")]

use super::decision::Release;
use crate::audit::{Event, Kind};
use crate::config::App;
use crate::delivery::Delivery;
use crate::links::LinkApp;
use crate::person::Person;
use crate::problem::{Code, Result};
use crate::saml::Envelope;
use crate::saml::app::SamlApp;
use crate::saml::binding::{self, Binding};
use crate::saml::context::Class;
use crate::saml::request::AuthnRequest;
use crate::saml::response::{self, Assertion};
use crate::saml::sp_metadata::ServiceProvider;
use crate::service::Service;
use crate::store::Statement;
use crate::store::sessions::Session;
use crate::system;
use crate::xml::Element;

pub(super) struct Grant<'a> {
    service: &'a Service,
}

impl<'a> Grant<'a> {
    pub(super) async fn record(
        service: &'a Service,
        event: Event,
        kind: Kind,
        reason: &str,
        changes: Vec<Statement>,
    ) -> Result<Self> {
        match event.commit(&service.store, kind, reason, changes).await? {
            true => Ok(Self { service }),
            false => Err(Code::SignInEnded.because("the sign-in ended a moment before the grant")),
        }
    }

    pub(super) fn link(self, link: &LinkApp, target: &str, person: &Person) -> Result<Delivery> {
        link.make(target, person, system::now(), system::random()?)
    }

    pub(super) fn saml_response(
        self,
        app: &App,
        (saml, provider): (&SamlApp, &ServiceProvider),
        request: &AuthnRequest,
        session: &Session,
        release: &Release,
        class: Class,
    ) -> Result<Delivery> {
        let (response_id, assertion_id) = (message_id()?, message_id()?);
        let assertion = Assertion {
            id: &assertion_id,
            name_id: &release.name_id,
            attributes: &release.attributes,
            session_index: &release.session_index,
            authenticated_at: session.authenticated_at(),
            class,
        };
        let envelope = envelope(self.service, &response_id, &request.acs, request.id.as_deref());
        let xml = response::success(
            &envelope,
            &assertion,
            saml,
            provider,
            self.service.keys.signer(&app.id),
            &system::random()?,
        )?;
        Ok(Delivery::saml_post(&request.acs, "SAMLResponse", &xml, request.relay_state.as_deref()))
    }

    pub(super) fn logout_message(
        self,
        app: &App,
        binding: Binding,
        url: &str,
        name: &'static str,
        message: Element,
        relay_state: Option<&str>,
    ) -> Result<Delivery> {
        binding::send(binding, url, name, message, relay_state, Some(self.service.keys.signer(&app.id)))
    }
}

pub(super) fn envelope<'a>(
    service: &'a Service,
    id: &'a str,
    destination: &'a str,
    in_response_to: Option<&'a str>,
) -> Envelope<'a> {
    Envelope { id, issuer: &service.config.server.idp.entity_id, destination, in_response_to, now: system::now() }
}

/// 160 random bits (core 1.3.4).
pub(super) fn message_id() -> Result<String> {
    Ok(format!("_{}", system::random_hex::<20>()?))
}
