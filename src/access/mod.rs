//! The one gate. Whoever asks, and by whichever protocol, nothing is signed without passing through [`open`].

mod console;
mod decision;
pub mod explain;
mod grant;
mod launch;
pub mod logout;

use std::net::IpAddr;

pub use console::{Administrator, Purpose};
pub use decision::admit;
use grant::Grant;
pub use launch::Launch;

use crate::audit::{Event, Kind};
use crate::config::{App, FactorRule, Protocol};
use crate::delivery::Delivery;
use crate::links::LinkApp;
use crate::person::Proof;
use crate::problem::{Code, Problem, Result};
use crate::saml::app::SamlApp;
use crate::saml::context;
use crate::saml::request::AuthnRequest;
use crate::saml::response::{self, Status};
use crate::service::Service;
use crate::signin::{SignedIn, Step};
use crate::store::logouts::{self, Participant};
use crate::system;
use crate::time::{MINUTE, Time};

pub enum Outcome {
    Deliver(Delivery),
    /// The launch can be tried again once this is done.
    Needs(Step),
}

pub async fn open(service: &Service, launch: &Launch, session: Option<&SignedIn>, address: IpAddr) -> Result<Outcome> {
    let app = service.app(&launch.app)?;
    let mut event = Event::from(address).at(&app.id);
    if let Some(session) = session {
        event = event.by(&session.person);
    }
    let gate = Gate { service, app, launch, session, address, event: event.clone() };
    match gate.pass().await {
        Err(problem) => Err(event.refuse(&service.store, problem).await),
        outcome => outcome,
    }
}

/// A link that an administrator asks for on someone's behalf. The same rules decide, on a fresh reading.
pub async fn link_for(service: &Service, event: Event, app: &str, typed: &str, to: Option<&str>) -> Result<Delivery> {
    let app = service.app(app)?;
    let link = app.link()?;
    let (account, person) = service.look_up(typed).await?;
    let event = event.at(&app.id).by(&person);
    let make = async {
        if let Some(code) = account.obstacle.filter(|_| account.is_closed()) {
            return Err(code.because("the account is disabled or has expired"));
        }
        let target = link.target(to)?;
        decision::for_link(service, app, link, &person)?;
        Grant::record(service, event.clone(), Kind::Grant, "link, made by an administrator", Vec::new())
            .await?
            .link(link, &target, &person)
    };
    match make.await {
        Err(problem) => Err(event.refuse(&service.store, problem).await),
        made => made,
    }
}

struct Gate<'a> {
    service: &'a Service,
    app: &'a App,
    launch: &'a Launch,
    session: Option<&'a SignedIn>,
    address: IpAddr,
    event: Event,
}

impl Gate<'_> {
    async fn pass(&self) -> Result<Outcome> {
        decision::check_enabled(self.app)?;
        match &self.app.protocol {
            Protocol::Saml(saml) => match (&self.launch.request, &saml.start_url) {
                (None, Some(url)) => Ok(Outcome::Deliver(Delivery::Redirect(url.clone()))),
                _ => self.saml(saml).await,
            },
            Protocol::Link(link) => self.link(link).await,
        }
    }

    async fn link(&self, link: &LinkApp) -> Result<Outcome> {
        let target = link.target(self.launch.to.as_deref())?;
        let Some(session) = self.session else { return Ok(Outcome::Needs(Step::Password)) };
        decision::for_link(self.service, self.app, link, &session.person)?;
        if self.owes_second_factor(session, self.proof(false)) {
            return Ok(Outcome::Needs(Step::SecondFactor));
        }
        let grant =
            self.grant(session, "link", Participant { app: self.app.id.clone(), ..Participant::default() }).await?;
        Ok(Outcome::Deliver(grant.link(link, &target, &session.person)?))
    }

    async fn saml(&self, saml: &SamlApp) -> Result<Outcome> {
        let provider = saml.current_provider(system::now())?;
        let request = &self.launch.saml_request(saml, provider)?;
        // The metadata may have changed while the request travelled.
        provider.acs(Some(&request.acs), None)?;
        let wanted_context = request.context.as_ref().filter(|_| !saml.ignore_authn_context);
        if let Some((status, why)) = unmet(saml, request) {
            return self.decline(request, status, Code::Unsupported.because(why)).await;
        }

        let proof = self.proof(request.force_authn);
        let Some(session) = self.session.filter(|_| proof.is_a_sign_in()) else {
            return self.ask(request, Step::Password).await;
        };
        let release = match decision::for_saml(self.service, self.app, saml, &session.person, &session.id) {
            Err(problem) if request.is_passive => return self.decline(request, Status::RequestDenied, problem).await,
            release => release?,
        };
        if self.owes_second_factor(session, proof) {
            return self.ask(request, Step::SecondFactor).await;
        }
        let Some(class) = context::choose(wanted_context, proof) else {
            let factor_would_do = context::choose(wanted_context, Proof { second_factor: true, ..proof }).is_some();
            return self.ask(request, if factor_would_do { Step::SecondFactor } else { Step::PasswordOnly }).await;
        };
        if request.subject.as_ref().is_some_and(|subject| !release.names(subject, &session.person)) {
            let problem = Code::Unsupported.because("the request names a Subject other than the person signed in");
            return self.decline(request, Status::UnknownPrincipal, problem).await;
        }
        let reason = if request.id.is_some() { "SAML, asked for by the app" } else { "SAML, started here" };
        let (session_index, name_id) = (release.session_index.clone(), release.name_id.clone());
        let grant =
            self.grant(session, reason, Participant { app: self.app.id.clone(), session_index, name_id }).await?;
        Ok(Outcome::Deliver(grant.saml_response(self.app, (saml, provider), request, session, &release, class)?))
    }

    async fn grant(&self, session: &SignedIn, reason: &str, participant: Participant) -> Result<Grant<'_>> {
        let join = logouts::join(&session.id, &participant, system::now());
        Grant::record(self.service, self.event.clone(), Kind::Grant, reason, vec![join]).await
    }

    fn owes_second_factor(&self, session: &SignedIn, proof: Proof) -> bool {
        let is_required = match decision::factor_rule(self.service, self.app, &session.person) {
            FactorRule::Always => true,
            FactorRule::Outside => self.service.config.second_factor.is_outside(self.address),
            FactorRule::Never => false,
        };
        is_required && !proof.second_factor
    }

    async fn ask(&self, request: &AuthnRequest, step: Step) -> Result<Outcome> {
        match request.is_passive {
            true => {
                self.decline(
                    request,
                    Status::NoPassive,
                    Code::ProofNeeded.because(format!("IsPassive, and {step:?} is needed")),
                )
                .await
            }
            false => Ok(Outcome::Needs(step)),
        }
    }

    /// With ForceAuthn only what was proved after the request counts, and only briefly, so Back cannot reuse it.
    fn proof(&self, forced: bool) -> Proof {
        let since = if forced { self.launch.asked_at.max(system::now() - MINUTE * 5) } else { Time(0) };
        self.session.map(|session| session.proof_since(since)).unwrap_or_default()
    }

    /// Answers the app with a SAML error status.
    async fn decline(&self, request: &AuthnRequest, status: Status, problem: Problem) -> Result<Outcome> {
        let problem = self.event.clone().refuse(&self.service.store, problem).await;
        let id = grant::message_id()?;
        let message = format!("{} ({})", problem.code.title(), problem.label());
        let xml = response::failure(
            &grant::envelope(self.service, &id, &request.acs, request.id.as_deref()),
            status,
            &message,
        )?;
        Ok(Outcome::Deliver(Delivery::saml_post(&request.acs, "SAMLResponse", &xml, request.relay_state.as_deref())))
    }
}

/// What no sign-in could put right, so that nobody types a password in vain.
fn unmet(saml: &SamlApp, request: &AuthnRequest) -> Option<(Status, String)> {
    let format =
        || saml.name_id.mismatch(request.name_id_format.as_deref()).map(|why| (Status::InvalidNameIdPolicy, why));
    let context = || {
        let wanted = request.context.as_ref().filter(|_| !saml.ignore_authn_context)?;
        let possible =
            context::choose(Some(wanted), Proof { password: true, passkey: true, second_factor: true }).is_some();
        let why =
            format!("cannot meet RequestedAuthnContext {}; ignore_authn_context = true answers anyway", wanted.asked);
        (!possible).then_some((Status::NoAuthnContext, why))
    };
    request.unmet.clone().or_else(format).or_else(context)
}
