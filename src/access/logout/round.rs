//! A logout on its way round the apps that a sign-in opened.

use serde::{Deserialize, Serialize};

use super::request::AppRequest;
use super::signing::Outgoing;
use crate::access::saml_message::{envelope, message_id};
use crate::app::App;
use crate::audit::Event;
use crate::base::delivery::Delivery;
use crate::base::problem::{Code, Result};
use crate::base::time::MINUTE;
use crate::person::Guid;
use crate::saml::logout;
use crate::saml::response::Status;
use crate::saml::sp_metadata::LogoutService;
use crate::service::Service;
use crate::signin::{self, Client};
use crate::store::Statement;
use crate::store::logouts::{self, Participant};
use crate::store::sessions::Session;
use crate::system;

/// The apps to tell, and how that has gone. Stored as JSON, once a sign-in has ended.
#[derive(Debug, Default, Serialize, Deserialize)]
pub struct Round {
    /// Empty until there is something to store.
    pub id: String,
    asked: Option<AppRequest>,
    person: Option<(Guid, String)>,
    waiting: Vec<Participant>,
    /// The app that the browser is at, and the ID of our request to it.
    current: Option<(String, String)>,
    /// The names of the apps that confirmed.
    pub signed_out: Vec<String>,
    /// The names of the apps that could not be told, or did not confirm.
    pub left_open: Vec<String>,
}

/// Where the browser goes next.
pub enum Progress {
    /// To the app with this name.
    Visit(String, Delivery),
    /// Every app has been tried. If one asked for the logout, this has its name and its answer.
    Done(Option<(String, Delivery)>),
}

impl Round {
    /// The round that an app's sealed request began, or else the one that this browser left unfinished.
    pub async fn for_request(
        service: &Service,
        client: &Client,
        sealed_request: &str,
    ) -> Result<Self> {
        match AppRequest::open(service, sealed_request) {
            None => Self::unfinished(service, client).await,
            request => Self::begin(service, client, request).await,
        }
    }

    /// Ends this browser's sign-in, and returns the round of its apps.
    pub async fn sign_out(
        service: &Service,
        client: &Client,
        sealed_request: &str,
    ) -> Result<Self> {
        let Some(session) = signin::stored(service, client).await? else {
            return Self::for_request(service, client, sealed_request).await;
        };
        let mut round =
            Self::begin(service, client, AppRequest::open(service, sealed_request)).await?;
        round.end(service, client, &session).await?;
        Ok(round)
    }

    /// The round for a sign-in that another person's has replaced. Its apps are still open in this browser.
    pub async fn for_replaced(
        service: &Service,
        client: &Client,
        replaced: &Session,
    ) -> Result<Self> {
        let mut round = Self::begin(service, client, None).await?;
        round.add_apps_of(service, replaced).await?;
        Ok(round)
    }

    pub(super) fn asked_by(request: AppRequest) -> Self {
        Self {
            asked: Some(request),
            ..Self::default()
        }
    }

    /// The round that awaited an app's LogoutResponse, with that answer noted.
    pub(super) async fn answered(
        service: &Service,
        app: &str,
        request_id: &str,
        succeeded: bool,
    ) -> Result<Self> {
        let stored = service
            .store
            .logout_awaiting(request_id, system::now())
            .await?;
        let mut round = Self::parse(stored)?;
        if round
            .current
            .take()
            .is_none_or(|(visited, _)| visited != app)
        {
            return Err(Code::Malformed.because("no logout awaits this LogoutResponse"));
        }
        round.note(service, app, succeeded);
        Ok(round)
    }

    /// Whose sign-in has ended, if one has.
    pub(super) fn person(&self) -> Option<Guid> {
        self.person.as_ref().map(|(guid, _)| *guid)
    }

    /// Whether an app's request has shown this sign-in to be meant, so that the person need not be asked.
    pub fn concerns(&self, session: &Session) -> bool {
        let Some(AppRequest {
            ended: Some((guid, _)),
            at,
            ..
        }) = &self.asked
        else {
            return false;
        };
        *guid == session.person.guid && session.authenticated_at() <= *at
    }

    /// Whether any app may still be signed in.
    pub fn is_unfinished(&self) -> bool {
        self.current.is_some() || !self.waiting.is_empty() || !self.left_open.is_empty()
    }

    /// Ends a sign-in, and adds its apps to those to tell.
    pub async fn end(
        &mut self,
        service: &Service,
        client: &Client,
        session: &Session,
    ) -> Result<()> {
        let reason = match &self.asked {
            Some(request) => format!("signed out at {}", request.app),
            None => "signed out".to_owned(),
        };
        signin::end(service, client, session, &reason).await?;
        self.add_apps_of(service, session).await
    }

    /// Moves on to the next app that can be told.
    pub async fn advance(&mut self, service: &Service, client: &Client) -> Result<Progress> {
        // The browser is back without an answer.
        if let Some((app, _)) = self.current.take() {
            self.note(service, &app, false);
        }
        while !self.waiting.is_empty() {
            let next = self.waiting.remove(0);
            match logout_service(service, &next.app).filter(|_| !next.session_index.is_empty()) {
                Some((app, endpoint)) => {
                    return self.visit(service, client, app, endpoint, &next).await;
                }
                None => self.note(service, &next.app, false),
            }
        }
        if !self.id.is_empty() {
            service.store.commit(vec![self.save()?]).await?;
        }
        Ok(Progress::Done(
            self.answer_the_asker(service, client).await?,
        ))
    }

    /// A round for this request, which takes over what an earlier one on this browser left undone.
    async fn begin(
        service: &Service,
        client: &Client,
        request: Option<AppRequest>,
    ) -> Result<Self> {
        let begun = match request.as_ref().and_then(|request| request.ended.as_ref()) {
            Some((_, id)) => Self::load(service, id).await?,
            None => Self::default(),
        };
        let mut round = Self {
            asked: request,
            ..begun
        };
        round.absorb(service, Self::unfinished(service, client).await?);
        Ok(round)
    }

    async fn unfinished(service: &Service, client: &Client) -> Result<Self> {
        match &client.logout_token {
            Some(id) => Self::load(service, id).await,
            None => Ok(Self::default()),
        }
    }

    /// An empty round if this one has expired.
    async fn load(service: &Service, id: &str) -> Result<Self> {
        Self::parse(service.store.logout_progress(id, system::now()).await?)
    }

    fn parse(stored: Option<String>) -> Result<Self> {
        stored.map_or_else(
            || Ok(Self::default()),
            |json| Ok(serde_json::from_str(&json)?),
        )
    }

    fn absorb(&mut self, service: &Service, earlier: Self) {
        if earlier.id == self.id {
            return;
        }
        self.wait_for(earlier.waiting);
        for name in earlier.left_open {
            if !self.left_open.contains(&name) {
                self.left_open.push(name);
            }
        }
        if let Some((app, _)) = earlier.current.filter(|(app, _)| !self.is_asker(app)) {
            self.note(service, &app, false);
        }
        if self.id.is_empty() {
            (self.id, self.person) = (earlier.id, earlier.person);
        }
    }

    async fn add_apps_of(&mut self, service: &Service, session: &Session) -> Result<()> {
        self.wait_for(service.store.participants(&session.id).await?);
        self.person = Some((session.person.guid, session.person.username.clone()));
        if self.id.is_empty() {
            self.id = system::random_hex::<16>()?;
        }
        service.store.commit(vec![self.save()?]).await.map(drop)
    }

    /// The app that asked is not visited: it gets the answer at the end.
    fn wait_for(&mut self, mut apps: Vec<Participant>) {
        apps.retain(|participant| !self.is_asker(&participant.app));
        self.waiting.extend(apps);
    }

    fn is_asker(&self, app: &str) -> bool {
        self.asked
            .as_ref()
            .is_some_and(|request| request.app == app)
    }

    async fn visit(
        &mut self,
        service: &Service,
        client: &Client,
        app: &App,
        endpoint: &LogoutService,
        participant: &Participant,
    ) -> Result<Progress> {
        let id = message_id()?;
        let envelope = envelope(service, &id, &endpoint.url, None, system::now());
        let request = Outgoing {
            binding: endpoint.binding,
            url: &endpoint.url,
            parameter: "SAMLRequest",
            message: logout::request(&envelope, &participant.name_id, &participant.session_index),
            relay_state: None,
        };
        self.current = Some((app.id.clone(), id));
        let changes = vec![self.save()?];
        let delivery = request
            .signed(
                service,
                app,
                self.event(client),
                "asking the app to sign out",
                changes,
            )
            .await?;
        Ok(Progress::Visit(app.name.clone(), delivery))
    }

    async fn answer_the_asker(
        &self,
        service: &Service,
        client: &Client,
    ) -> Result<Option<(String, Delivery)>> {
        let Some(request) = &self.asked else {
            return Ok(None);
        };
        let Some((app, endpoint)) = logout_service(service, &request.app) else {
            return Ok(None);
        };
        let status = if request.ended.is_none() && signin::stored(service, client).await?.is_some()
        {
            // Core 3.7.3.2: the person chose to stay, and the app must not tell them otherwise.
            Status::RequestDenied
        } else if self.left_open.is_empty() {
            Status::Success
        } else {
            Status::PartialLogout
        };
        let id = message_id()?;
        let envelope = envelope(
            service,
            &id,
            &endpoint.response_url,
            Some(&request.request_id),
            system::now(),
        );
        let response = Outgoing {
            binding: endpoint.binding,
            url: &endpoint.response_url,
            parameter: "SAMLResponse",
            message: logout::response(&envelope, status),
            relay_state: request.relay_state.as_deref(),
        };
        // Anyone can write an unsigned request that names nobody, and must get nothing signed for it.
        let delivery = if request.signed || self.person.is_some() {
            response
                .signed(
                    service,
                    app,
                    self.event(client),
                    "answering the app",
                    Vec::new(),
                )
                .await?
        } else {
            response.unsigned()?
        };
        Ok(Some((app.name.clone(), delivery)))
    }

    /// Puts an app on the list for how its logout went.
    fn note(&mut self, service: &Service, app: &str, succeeded: bool) {
        let name = service.app(app).map_or(app, |app| &app.name).to_owned();
        self.left_open.retain(|open| *open != name);
        let list = if succeeded {
            &mut self.signed_out
        } else {
            &mut self.left_open
        };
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
        Ok(logouts::save(
            &self.id,
            awaiting,
            system::now() + MINUTE * 30,
            serde_json::to_string(self)?,
        ))
    }
}

/// An app with its logout endpoint, if it has one.
fn logout_service<'a>(service: &'a Service, app: &str) -> Option<(&'a App, &'a LogoutService)> {
    let app = service.app(app).ok()?;
    let provider = app.saml()?.current_provider(system::now()).ok()?;
    Some((app, provider.logout.as_ref()?))
}
