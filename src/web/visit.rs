//! One request: who sent it, its cookies and its form.

use std::cell::{OnceCell, RefCell};
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use actix_web::cookie::{Cookie, SameSite};
use actix_web::web::{Bytes, Payload};
use actix_web::{HttpRequest, HttpResponse};
use ipnet::IpNet;

use super::Live;
use super::body::receive;
use super::connections::Connection;
use crate::address::Parameters;
use crate::audit::Event;
use crate::person::Person;
use crate::problem::{Code, Problem, Result};
use crate::seal::same_secret;
use crate::service::Service;
use crate::signin::{self, Client, SignedIn, Tokens};
use crate::time::{SECOND, in_words};
use crate::{system, text};

const SESSION: &str = "hallpass";
const BROWSER: &str = "hallpass-browser";
const KNOWN: &str = "hallpass-known";
const LOGOUT: &str = "hallpass-logout";
const LARGEST_FORM: usize = 64 << 10;

pub struct Visit {
    pub live: Arc<Live>,
    pub service: Arc<Service>,
    pub request: HttpRequest,
    pub client: Client,
    body: RefCell<Option<Payload>>,
    session: OnceCell<Option<SignedIn>>,
    /// Whether the browser brought its token, rather than being given one now.
    has_browser_cookie: bool,
    new_cookies: RefCell<Vec<Cookie<'static>>>,
}

impl Visit {
    pub fn new(live: Arc<Live>, request: HttpRequest, body: Payload) -> Self {
        let service = live.service.load_full();
        let peer = request.peer_addr().map_or(Ipv4Addr::UNSPECIFIED.into(), |peer| peer.ip());
        let forwarded: Vec<&str> =
            request.headers().get_all("x-forwarded-for").map(|line| line.to_str().unwrap_or("?")).collect();
        let user_agent = request.headers().get("user-agent").and_then(|value| value.to_str().ok()).unwrap_or_default();
        let browser_token = cookie(&service, &request, BROWSER);
        let has_browser_cookie = browser_token.is_some();
        let client = Client {
            address: client_address(peer, &forwarded.join(","), &service.config.server.trusted_proxies),
            user_agent: text::one_line(&format!("{user_agent:.200}")),
            session_token: cookie(&service, &request, SESSION),
            known_token: cookie(&service, &request, KNOWN),
            browser_token: browser_token.map_or_else(system::random_hex::<16>, Ok).unwrap_or_default(),
        };
        Self {
            live,
            service,
            request,
            client,
            body: RefCell::new(Some(body)),
            session: OnceCell::new(),
            has_browser_cookie,
            new_cookies: RefCell::default(),
        }
    }

    pub async fn session(&self) -> Result<Option<&SignedIn>> {
        if self.session.get().is_none() {
            let _ = self.session.set(signin::resume(&self.service, &self.client).await?);
        }
        Ok(self.known_session())
    }

    /// The sign-in, if it has been looked up already.
    pub fn known_session(&self) -> Option<&SignedIn> {
        self.session.get()?.as_ref()
    }

    pub fn event(&self) -> Event {
        let event = Event::from(self.client.address);
        match self.known_session() {
            Some(session) => event.by(&session.person),
            None => event,
        }
    }

    pub async fn refuse(&self, problem: Problem) -> Problem {
        self.event().refuse(&self.service.store, problem).await
    }

    /// How long the password has left, once that is worth a warning.
    pub fn password_due_in(&self, person: &Person) -> Option<String> {
        let left = person.password_expires?.since(system::now());
        (!left.is_zero() && left < self.service.config.password.warn).then(|| in_words(left))
    }

    pub async fn form(&self) -> Result<Parameters> {
        let fields = self.unchecked_form().await?;
        self.check_csrf(&fields.text("csrf")?).map(|()| fields)
    }

    pub fn with_connection(&self, tell: impl FnOnce(&Connection)) {
        if let Some(connection) = self.request.conn_data() {
            tell(connection);
        }
    }

    pub fn query(&self) -> Result<Parameters> {
        Parameters::parse(self.request.query_string())
    }

    /// `too_large` names the limit to whoever exceeds it.
    pub async fn body(&self, limit: usize, too_large: &str) -> Result<Bytes> {
        let body = self.body.take().ok_or_else(|| Code::Internal.because("the body was read twice"))?;
        self.with_connection(Connection::clients_turn);
        let arrived =
            tokio::time::timeout(SECOND * 15, receive(body, limit, too_large, self.known_session().is_some())).await;
        self.with_connection(Connection::our_turn);
        arrived.map_err(|_| Code::Malformed.because("the form did not arrive in time"))?
    }

    pub async fn text_body(&self, limit: usize, too_large: &str) -> Result<String> {
        String::from_utf8(self.body(limit, too_large).await?.into())
            .map_err(|_| Code::Malformed.because("the form is not UTF-8"))
    }

    /// For a handler that must read the form to answer a stale one kindly. It calls [`Visit::check_csrf`] itself.
    pub async fn unchecked_form(&self) -> Result<Parameters> {
        let too_large =
            "The form is larger than the limit of 64 KiB. A username may have 256 bytes and a password 1,024.";
        Parameters::parse(&self.text_body(LARGEST_FORM, too_large).await?)
    }

    /// Ties a form to this browser, without storing anything.
    pub fn csrf_token(&self) -> Result<String> {
        if !self.has_browser_cookie {
            self.set_cookie(BROWSER, self.client.browser_token.clone(), None);
        }
        self.service.keys.master.token("csrf", &[self.client.browser_token.as_bytes()])
    }

    pub fn check_csrf(&self, token: &str) -> Result<()> {
        let header = |name| self.request.headers().get(name).map(|value| value.to_str().unwrap_or("?"));
        let base_url = &self.service.config.server.base_url;
        if let Some(origin) = header("origin").filter(|origin| origin != base_url && *origin != "null") {
            return Err(
                Code::StaleForm.because(format!("the form was sent from {origin:.200}, but base_url is {base_url}"))
            );
        }
        let from_here = header("sec-fetch-site").is_none_or(|site| matches!(site, "same-origin" | "none"));
        match from_here && self.has_browser_cookie && same_secret(token, self.csrf_token()?) {
            true => Ok(()),
            false => Err(Code::StaleForm.because("the form does not belong to this browser, or cookies are blocked")),
        }
    }

    pub async fn keep(&self, tokens: Tokens) -> Result<()> {
        self.set_cookie(SESSION, tokens.session, None);
        self.set_cookie(KNOWN, tokens.known, Some(signin::REMEMBERED_FOR));
        match &tokens.replaced {
            Some(replaced) => super::logout::remember_apps_of(self, replaced).await,
            None => Ok(()),
        }
    }

    pub fn forget_session(&self) {
        self.set_cookie(SESSION, String::new(), Some(Duration::ZERO));
    }

    /// The round of a logout that an app has not sent the browser back from.
    pub fn unfinished_logout(&self) -> Option<String> {
        cookie(&self.service, &self.request, LOGOUT)
    }

    pub fn set_unfinished_logout(&self, id: Option<&String>) {
        self.set_cookie(
            LOGOUT,
            id.cloned().unwrap_or_default(),
            Some(if id.is_some() { SECOND * 1800 } else { Duration::ZERO }),
        );
    }

    pub fn write_cookies(&self, response: &mut HttpResponse) {
        for cookie in self.new_cookies.take() {
            let _ = response.add_cookie(&cookie);
        }
    }

    fn set_cookie(&self, name: &str, value: String, lasts: Option<Duration>) {
        let mut cookie = Cookie::build(cookie_name(&self.service, name), value)
            .path("/")
            .http_only(true)
            .same_site(SameSite::Lax)
            .secure(self.service.config.server.is_https())
            .finish();
        cookie.set_max_age(lasts.and_then(|length| length.try_into().ok()));
        let mut cookies = self.new_cookies.borrow_mut();
        cookies.retain(|earlier| earlier.name() != cookie.name());
        cookies.push(cookie);
    }
}

fn cookie_name(service: &Service, name: &str) -> String {
    format!("{}{name}", if service.config.server.is_https() { "__Host-" } else { "" })
}

/// Names are matched as sent. actix would percent-decode them, which lets a sibling site fake the `__Host-` prefix,
/// and would drop all cookies over one of a neighbour's that it cannot parse.
fn cookie(service: &Service, request: &HttpRequest, name: &str) -> Option<String> {
    let prefix = format!("{}=", cookie_name(service, name));
    let pairs = request.headers().get_all("cookie").flat_map(|line| line.as_bytes().split(|byte| *byte == b';'));
    let value = pairs.into_iter().find_map(|pair| pair.trim_ascii().strip_prefix(prefix.as_bytes()))?;
    String::from_utf8(value.to_vec()).ok().filter(|value| !value.is_empty())
}

/// Walks X-Forwarded-For from the right, for as long as each speaker is a listed proxy.
fn client_address(peer: IpAddr, forwarded: &str, proxies: &[IpNet]) -> IpAddr {
    let mut client = peer.to_canonical();
    for hop in forwarded.rsplit(',').map(str::trim) {
        // IIS adds the port.
        let named = hop.parse().or_else(|_| hop.parse::<SocketAddr>().map(|socket| socket.ip()));
        match named {
            Ok(address) if proxies.iter().any(|proxy| proxy.contains(&client)) => client = address.to_canonical(),
            _ => break,
        }
    }
    client
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn forwarded_addresses_are_believed_from_listed_proxies_only() {
        let proxies = ["127.0.0.0/30".parse().unwrap()];
        for (peer, forwarded, client) in [
            ("127.0.0.9", "192.0.2.1", "127.0.0.9"),
            ("127.0.0.1", "192.0.2.66, 192.0.2.1", "192.0.2.1"),
            ("::ffff:127.0.0.1", "192.0.2.1:5000, 127.0.0.2", "192.0.2.1"),
            ("127.0.0.1", "192.0.2.66, unknown", "127.0.0.1"),
            ("127.0.0.1", "", "127.0.0.1"),
        ] {
            assert_eq!(client_address(peer.parse().unwrap(), forwarded, &proxies).to_string(), client);
        }
    }
}
