//! Single logout. The sign-in here ends first; then the browser itself visits each app, so no third-party cookie is needed.

use serde::{Deserialize, Serialize};

use super::grant::{self, Grant};
use crate::audit::{Event, Kind};
use crate::config::App;
use crate::delivery::Delivery;
use crate::person::Guid;
use crate::problem::{Code, Result};
use crate::saml::binding::{self, Binding, Inbound};
use crate::saml::logout::{self, Logout};
use crate::saml::response::Status;
use crate::saml::sp_metadata::LogoutService;
use crate::service::Service;
use crate::signin::{self, Client};
use crate::store::Statement;
use crate::store::logouts::{self, Participant};
use crate::store::sessions::Session;
use crate::system;
use crate::time::{MINUTE, Time};

/// An app's LogoutRequest, once checked. It travels sealed.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Asked {
    app: String,
    request_id: String,
    relay_state: Option<String>,
    signed: bool,
    /// Whose sign-in it ended, and the round that followed.
    ended: Option<(Guid, String)>,
    pub at: Time,
}

/// The apps to tell, and how that has gone. Stored as JSON, once a sign-in has ended.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Round {
    pub id: String,
    asked: Option<Asked>,
    person: Option<(Guid, String)>,
    waiting: Vec<Participant>,
    /// The app that the browser is at, and the ID of our request.
    current: Option<(String, String)>,
    pub signed_out: Vec<String>,
    pub left_open: Vec<String>,
}

pub enum Received {
    Request(Asked),
    Answer(Round),
}

pub enum Progress {
    Visit {
        app: String,
        delivery: Delivery,
    },
    /// With the answer for the app that asked, if one did.
    Done(Option<(String, Delivery)>),
}

/// A message at `/saml/slo`. A request ends the sign-ins that it names before anything else happens.
pub async fn receive(service: &Service, client: &Client, binding: Binding, encoded: &str) -> Result<Received> {
    let inbound = Inbound::decode(binding, encoded)?;
    let message = inbound.parse()?;
    let (app, saml, provider) = service.app_by_entity_id(&message.issuer()?)?;
    let event = Event::from(client.address).at(&app.id);
    let must_sign = saml.must_sign(provider) && !message.is_response();
    let read = message.check(saml.trust(provider), must_sign, &service.config.server.idp.slo_url);
    let (signed, logout) = match read.and_then(|checked| Ok((checked.signed, Logout::read(checked, system::now())?))) {
        Ok(read) => read,
        Err(problem) => return Err(event.refuse(&service.store, problem).await),
    };
    match logout {
        Logout::Response { in_response_to, succeeded } => {
            let stored = service.store.logout_awaiting(&in_response_to, system::now()).await?;
            let round: Option<Round> = stored.map(|json| serde_json::from_str(&json)).transpose()?;
            let round = round.filter(|round| round.current.as_ref().is_some_and(|(own, _)| *own == app.id));
            let mut round = round.ok_or_else(|| Code::Malformed.because("no logout awaits this LogoutResponse"))?;
            round.current = None;
            round.note(service, &app.id, succeeded);
            Ok(Received::Answer(round))
        }
        Logout::Request { id, name_id, session_indexes } => {
            let mut named = Vec::new();
            for index in &session_indexes {
                named.extend(service.store.sessions_known_to(&app.id, &name_id, Some(index)).await?);
            }
            // An index cannot be guessed. A name can, so a name alone needs the app's signature.
            if session_indexes.is_empty() && signed {
                named = service.store.sessions_known_to(&app.id, &name_id, None).await?;
            }
            let relay_state = inbound.relay_state.clone();
            let mut asked =
                Asked { app: app.id.clone(), request_id: id, relay_state, signed, ended: None, at: system::now() };
            let mut round = Round { asked: Some(asked.clone()), ..Round::default() };
            for session_id in named {
                if let Some(session) = service.store.session_by_id(&session_id).await? {
                    round.end(service, client, &session).await?;
                }
            }
            asked.ended = round.person.map(|(guid, _)| (guid, round.id));
            Ok(Received::Request(asked))
        }
    }
}

impl Round {
    pub async fn load(service: &Service, id: &str) -> Result<Option<Self>> {
        Ok(service
            .store
            .logout_progress(id, system::now())
            .await?
            .map(|json| serde_json::from_str(&json))
            .transpose()?)
    }

    pub async fn of(service: &Service, asked: Option<Asked>) -> Result<Self> {
        let stored = match asked.as_ref().and_then(|asked| asked.ended.as_ref()) {
            Some((_, id)) => Self::load(service, id).await?,
            None => None,
        };
        Ok(Self { asked, ..stored.unwrap_or_default() })
    }

    /// Whether an app's request has already shown this sign-in to be meant, so that the person need not be asked.
    pub fn concerns(&self, session: &Session) -> bool {
        let is_theirs = |asked: &Asked| asked.ended.as_ref().is_some_and(|(guid, _)| *guid == session.person.guid);
        self.asked.as_ref().is_some_and(|asked| is_theirs(asked) && session.authenticated_at() <= asked.at)
    }

    /// Takes over what an earlier logout on this browser left undone.
    pub fn absorb(&mut self, service: &Service, earlier: Self) {
        if earlier.id == self.id {
            return;
        }
        let asker = self.asked.as_ref().map(|asked| asked.app.clone());
        self.waiting.extend(earlier.waiting.into_iter().filter(|one| Some(&one.app) != asker.as_ref()));
        let new_names: Vec<String> =
            earlier.left_open.into_iter().filter(|name| !self.left_open.contains(name)).collect();
        self.left_open.extend(new_names);
        if let Some((app, _)) = earlier.current.filter(|(app, _)| Some(app) != asker.as_ref()) {
            self.note(service, &app, false);
        }
        if self.id.is_empty() {
            (self.id, self.person) = (earlier.id, earlier.person);
        }
    }

    pub async fn end(&mut self, service: &Service, client: &Client, session: &Session) -> Result<()> {
        let reason =
            self.asked.as_ref().map_or_else(|| "signed out".to_owned(), |asked| format!("signed out at {}", asked.app));
        signin::end(service, client, session, &reason).await?;
        self.gather(service, session).await
    }

    /// Adds the apps of a sign-in that has ended to those to tell.
    pub async fn gather(&mut self, service: &Service, session: &Session) -> Result<()> {
        let asker = self.asked.as_ref().map(|asked| &asked.app);
        self.waiting
            .extend(service.store.participants(&session.id).await?.into_iter().filter(|one| Some(&one.app) != asker));
        self.person = Some((session.person.guid, session.person.username.clone()));
        if self.id.is_empty() {
            self.id = system::random_hex::<16>()?;
        }
        service.store.commit(vec![self.save()?]).await.map(drop)
    }

    pub fn is_unfinished(&self) -> bool {
        self.current.is_some() || !self.waiting.is_empty() || !self.left_open.is_empty()
    }

    pub async fn advance(&mut self, service: &Service, client: &Client) -> Result<Progress> {
        // The browser is back without an answer.
        if let Some((app, _)) = self.current.take() {
            self.note(service, &app, false);
        }
        while !self.waiting.is_empty() {
            let next = self.waiting.remove(0);
            let Some((app, endpoint)) = endpoint(service, &next.app).filter(|_| !next.session_index.is_empty()) else {
                self.note(service, &next.app, false);
                continue;
            };
            let id = grant::message_id()?;
            let message = logout::request(
                &grant::envelope(service, &id, &endpoint.url, None),
                &next.name_id,
                &next.session_index,
            );
            self.current = Some((app.id.clone(), id));
            let event = self.event(client).at(&app.id);
            let grant =
                Grant::record(service, event, Kind::SignOut, "asking the app to sign out", vec![self.save()?]).await?;
            let delivery = grant.logout_message(app, endpoint.binding, &endpoint.url, "SAMLRequest", message, None)?;
            return Ok(Progress::Visit { app: app.name.clone(), delivery });
        }
        if !self.id.is_empty() {
            service.store.commit(vec![self.save()?]).await?;
        }
        Ok(Progress::Done(self.answer(service, client).await?))
    }

    async fn answer(&self, service: &Service, client: &Client) -> Result<Option<(String, Delivery)>> {
        let Some((asked, (app, endpoint))) =
            self.asked.as_ref().and_then(|asked| Some((asked, endpoint(service, &asked.app)?)))
        else {
            return Ok(None);
        };
        let (id, url, relay_state) = (grant::message_id()?, &endpoint.response_url, asked.relay_state.as_deref());
        let status = match self.left_open.is_empty() {
            // Core 3.7.3.2: the person chose to stay, and the app must not tell them otherwise.
            _ if asked.ended.is_none() && signin::stored(service, client).await?.is_some() => Status::RequestDenied,
            true => Status::Success,
            false => Status::PartialLogout,
        };
        let message = logout::response(&grant::envelope(service, &id, url, Some(&asked.request_id)), status);
        // Anyone can write an unsigned request that names nobody, and must get nothing signed for it.
        let delivery = if asked.signed || self.person.is_some() {
            let grant =
                Grant::record(service, self.event(client).at(&app.id), Kind::SignOut, "answering the app", Vec::new());
            grant.await?.logout_message(app, endpoint.binding, url, "SAMLResponse", message, relay_state)?
        } else {
            binding::send(endpoint.binding, url, "SAMLResponse", message, relay_state, None)?
        };
        Ok(Some((app.name.clone(), delivery)))
    }

    fn note(&mut self, service: &Service, app: &str, succeeded: bool) {
        let name = service.app(app).map_or(app, |app| &app.name).to_owned();
        self.left_open.retain(|open| *open != name);
        let list = if succeeded { &mut self.signed_out } else { &mut self.left_open };
        if !list.contains(&name) {
            list.push(name);
        }
    }

    fn event(&self, client: &Client) -> Event {
        let event = Event::from(client.address);
        match &self.person {
            Some((guid, username)) => event.about_name(*guid, username),
            None => event,
        }
    }

    fn save(&self) -> Result<Statement> {
        let awaiting = self.current.as_ref().map_or("", |(_, id)| id);
        Ok(logouts::save(&self.id, awaiting, system::now() + MINUTE * 30, serde_json::to_string(self)?))
    }
}

fn endpoint<'a>(service: &'a Service, app: &str) -> Option<(&'a App, &'a LogoutService)> {
    let app = service.app(app).ok()?;
    Some((app, app.saml()?.current_provider(system::now()).ok()?.logout.as_ref()?))
}
