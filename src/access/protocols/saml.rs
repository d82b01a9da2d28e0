//! Opening an app by SAML: what an AuthnRequest asks of the gate, and the Response that answers it.

use crate::access::gate::{Authentication, Gate, Grant, Protocol, Verdict};
use crate::access::launch::{Launch, Outcome};
use crate::access::saml_message::{envelope, message_id};
use crate::app::saml::{NameIdSource, SamlApp};
use crate::base::address::page_inside;
use crate::base::delivery::Delivery;
use crate::base::problem::{Code, Problem, Result};
use crate::base::time::Time;
use crate::claims::{Claim, Release};
use crate::person::{Person, Proof};
use crate::saml::attribute::Attribute;
use crate::saml::context::{self, RequestedContext};
use crate::saml::name_id::NameId;
use crate::saml::request::AuthnRequest;
use crate::saml::response::{self, Assertion, Status};
use crate::saml::sp_metadata::ServiceProvider;
use crate::saml::{Envelope, binding};
use crate::service::Service;
use crate::system;

/// An AuthnRequest, or a sign-in that starts here, with all that is needed to answer it.
struct Exchange<'a> {
    service: &'a Service,
    saml: &'a SamlApp,
    provider: &'a ServiceProvider,
    request: AuthnRequest,

    now: Time,
}

/// What an assertion will say about the person.
struct Statements {
    name_id: NameId,
    attributes: Vec<Attribute>,
    session_index: String,
}

/// Takes a launch through the gate. What the app can be told as a SAML error status, it is.
pub async fn open(gate: &Gate<'_>, saml: &SamlApp, launch: &Launch) -> Result<Outcome> {
    let is_asked_for = launch
        .request
        .as_ref()
        .is_some_and(|request| request.id.is_some());
    if let Some(start_url) = saml.start_url.as_ref().filter(|_| !is_asked_for) {
        return Ok(Outcome::Deliver(Delivery::Redirect(start_url.clone())));
    }
    let provider = saml.current_provider(gate.now)?;
    let request = match &launch.request {
        Some(request) => request.clone(),
        None => unsolicited_request(saml, provider, launch.to.as_deref())?,
    };
    // The metadata may have changed while the request travelled.
    provider.acs(Some(&request.acs), None)?;
    let is_passive = request.is_passive;
    let exchange = Exchange {
        service: gate.service,
        saml,
        provider,
        request,

        now: gate.now,
    };

    let (status, problem) = match exchange.impossible_demand() {
        Some((status, why)) => (status, Code::Unsupported.because(why)),
        None => match gate.pass(&exchange).await? {
            Verdict::Granted(delivery) => return Ok(Outcome::Deliver(delivery)),
            // A passive request must be answered, and never with a page.
            Verdict::Needs(step) if is_passive => (
                Status::NoPassive,
                Code::ProofNeeded.because(format!("IsPassive, and {step:?} is needed")),
            ),
            Verdict::Refused(problem) if is_passive => (Status::RequestDenied, problem),
            Verdict::Needs(step) => return Ok(Outcome::Needs(step)),
            Verdict::Refused(problem) => return Err(problem),
            Verdict::WrongPerson => (
                Status::UnknownPrincipal,
                Code::Unsupported
                    .because("the request names a Subject other than the person signed in"),
            ),
        },
    };
    let problem = gate
        .event
        .clone()
        .refuse(&gate.service.store, problem)
        .await;
    exchange.decline(status, &problem).map(Outcome::Deliver)
}

/// What an assertion would say, for an administrator to read.
pub fn preview(
    service: &Service,
    saml: &SamlApp,
    release: Release,
    person: &Person,
    now: Time,
) -> Result<Vec<Claim>> {
    let provider = saml.current_provider(now)?;
    let Statements {
        name_id,
        attributes,
        ..
    } = Statements::new(service, saml, provider, release, person, "")?;
    let name = match saml.name_id.source {
        NameIdSource::Transient => "(new with each sign-in)".to_owned(),
        _ => name_id.value,
    };
    let mut claims = vec![
        Claim::single("NameID", name),
        Claim::single("NameID format", name_id.format),
    ];
    claims.extend(attributes.into_iter().map(|attribute| attribute.claim));
    Ok(claims)
}

/// Stands in for the request when the sign-in starts here. `to` is a page inside the app.
fn unsolicited_request(
    saml: &SamlApp,
    provider: &ServiceProvider,
    to: Option<&str>,
) -> Result<AuthnRequest> {
    let acs = provider.acs(None, None)?.to_owned();
    let relay_state = match to {
        Some(to) => Some(page_inside(saml.site_url.as_ref().unwrap_or(&acs), to)?.into()),
        None => saml.site_url.clone(),
    };
    if let Some(state) = &relay_state {
        binding::check_relay_state(state)?;
    }
    Ok(AuthnRequest {
        acs,
        relay_state,
        ..AuthnRequest::default()
    })
}

impl Statements {
    fn new(
        service: &Service,
        saml: &SamlApp,
        provider: &ServiceProvider,
        release: Release,
        person: &Person,
        session_id: &str,
    ) -> Result<Self> {
        // Opaque values differ from app to app, so that two apps cannot compare notes.
        let opaque = |purpose, of: &[u8]| {
            service
                .keys
                .master
                .token(purpose, &[of, provider.entity_id.as_bytes()])
        };
        let value = match (release.subject, &saml.name_id.source) {
            (Some(subject), _) => subject,
            (None, NameIdSource::Pairwise) => opaque("persistent name", &person.guid.raw())?,
            (None, _) => format!("_{}", opaque("transient name", session_id.as_bytes())?),
        };
        Ok(Self {
            name_id: NameId {
                value,
                format: saml.name_id.format.clone(),
            },
            attributes: saml.attributes(release.claims)?,
            session_index: format!("_{}", opaque("session index", session_id.as_bytes())?),
        })
    }
}

impl Exchange<'_> {
    fn wanted_context(&self) -> Option<&RequestedContext> {
        self.request
            .context
            .as_ref()
            .filter(|_| !self.saml.ignore_authn_context)
    }

    /// What the request asks that no sign-in could give, so that nobody types a password in vain.
    fn impossible_demand(&self) -> Option<(Status, String)> {
        if let Some(unmet) = &self.request.unmet {
            return Some(unmet.clone());
        }
        if let Some(why) = self
            .saml
            .name_id
            .mismatch(self.request.name_id_format.as_deref())
        {
            return Some((Status::InvalidNameIdPolicy, why));
        }
        let every_proof = Proof {
            password: true,
            passkey: true,
            second_factor: true,
        };
        let asked = &self
            .wanted_context()
            .filter(|_| !self.accepts(every_proof))?
            .asked;
        let why = format!(
            "cannot meet RequestedAuthnContext {asked}; ignore_authn_context = true answers anyway"
        );
        Some((Status::NoAuthnContext, why))
    }

    /// Answers the app with an error status, unsigned.
    fn decline(&self, status: Status, problem: &Problem) -> Result<Delivery> {
        let message = format!("{} ({})", problem.code.title(), problem.label());
        let xml = response::failure(&self.envelope(&message_id()?), status, &message)?;
        Ok(self.post(&xml))
    }

    fn envelope<'a>(&'a self, id: &'a str) -> Envelope<'a> {
        envelope(
            self.service,
            id,
            &self.request.acs,
            self.request.id.as_deref(),
            self.now,
        )
    }

    fn post(&self, xml: &str) -> Delivery {
        binding::post(
            &self.request.acs,
            "SAMLResponse",
            xml,
            self.request.relay_state.as_deref(),
        )
    }
}

impl Protocol for Exchange<'_> {
    type Message = Statements;

    fn description(&self) -> &'static str {
        if self.request.id.is_some() {
            "SAML, asked for by the app"
        } else {
            "SAML, started here"
        }
    }

    fn wants_new_proof(&self) -> bool {
        self.request.force_authn
    }

    fn accepts(&self, proof: Proof) -> bool {
        context::choose(self.wanted_context(), proof).is_some()
    }

    fn compose(&self, release: Release, person: &Person, session_id: &str) -> Result<Statements> {
        Statements::new(
            self.service,
            self.saml,
            self.provider,
            release,
            person,
            session_id,
        )
    }

    fn is_about(&self, person: &Person, statements: &Statements) -> bool {
        let Some(subject) = &self.request.subject else {
            return true;
        };
        *subject == statements.name_id.value
            || person
                .sign_in_names()
                .iter()
                .any(|name| name.eq_ignore_ascii_case(subject))
    }

    fn logout_handle(&self, statements: &Statements) -> Option<(NameId, String)> {
        Some((statements.name_id.clone(), statements.session_index.clone()))
    }

    fn deliver(
        &self,
        grant: Grant<'_>,
        statements: Statements,
        authentication: Authentication,
    ) -> Result<Delivery> {
        let Some(class) = context::choose(self.wanted_context(), authentication.proof) else {
            return Err(
                Code::Internal.because("the gate passed a proof that the app does not accept")
            );
        };
        let assertion = Assertion {
            id: &message_id()?,
            name_id: &statements.name_id,
            attributes: &statements.attributes,
            session_index: &statements.session_index,
            authenticated_at: authentication.at,
            class,
        };
        let xml = response::success(
            &self.envelope(&message_id()?),
            &assertion,
            &self.saml.response,
            self.provider,
            grant.into_signing_key(),
            &system::random()?,
        )?;
        Ok(self.post(&xml))
    }
}
