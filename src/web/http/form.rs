//! Receives a request's body, within its limits, and checks that a form came from this browser's own page.

use std::time::Duration;

use actix_web::web::{Bytes, BytesMut, Payload};
use futures_util::TryStreamExt;

use super::connections::Connection;
use super::cookies::BROWSER;
use super::visit::Visit;
use crate::base::address::Parameters;
use crate::base::problem::{Code, Problem, Result};
use crate::base::time::SECOND;
use crate::saml::binding::{Binding, MAX_MESSAGE};
use crate::signin::SignedIn;
use crate::signin::once::FormToken;

const LARGEST_FORM: usize = 64 << 10;
/// An ordinary form is smaller than this, and is never turned away for lack of memory.
const SMALL_FORM: usize = 16 << 10;

/// A posted form. A page can read it, to answer a stale one kindly, and checks it before acting on it.
pub struct Form {
    pub fields: Parameters,
    token: Result<FormToken>,
    /// An error if it has been sent before, or that cannot be known.
    is_new: Result<()>,
}

impl Form {
    pub fn new(fields: Parameters, token: Result<FormToken>, is_new: Result<()>) -> Self {
        Self {
            fields,
            token,
            is_new,
        }
    }

    /// Refuses a form that did not come from this browser's own page.
    pub fn check_origin(&self) -> Result<&FormToken> {
        self.token.as_ref().map_err(Problem::clone)
    }

    /// Refuses that, and a form that has been sent before.
    pub fn check(&self) -> Result<&FormToken> {
        self.is_new.clone()?;
        self.check_origin()
    }

    /// Refuses those, and a form that was made for another sign-in.
    pub fn check_for(&self, session: &SignedIn) -> Result<&FormToken> {
        let token = self.check()?;
        token.check_for(session)?;
        Ok(token)
    }
}

impl Visit {
    /// The fields of the posted form, not yet checked.
    pub async fn form_fields(&self) -> Result<Parameters> {
        let too_large = "The form is larger than the limit of 64 KiB. A username may have 256 bytes and a password 1,024.";
        Parameters::parse(&self.text_body(LARGEST_FORM, too_large).await?)
    }

    /// A SAML message as it was sent: the raw query or form.
    pub async fn saml_message(&self, binding: Binding) -> Result<String> {
        match binding {
            Binding::Redirect => Ok(self.request.query_string().to_owned()),
            // Room for base64, and for percent-encoding on top of it.
            Binding::Post => {
                self.text_body(
                    MAX_MESSAGE * 2,
                    "The SAML message is larger than the limit of 256 KiB.",
                )
                .await
            }
        }
    }

    /// [`Visit::body`], as text.
    pub async fn text_body(&self, limit: usize, too_large: &str) -> Result<String> {
        let body = self.body(limit, too_large).await?;
        String::from_utf8(body.into()).map_err(|_| Code::Malformed.because("the form is not UTF-8"))
    }

    /// The whole body. `too_large` names the limit to whoever exceeds it.
    pub async fn body(&self, limit: usize, too_large: &str) -> Result<Bytes> {
        let body = self
            .body
            .take()
            .ok_or_else(|| Code::Internal.because("the body was read twice"))?;
        self.with_connection(Connection::wait_for_client);
        let arrived = tokio::time::timeout(SECOND * 15, self.receive(body, limit, too_large)).await;
        self.with_connection(Connection::stop_waiting);
        arrived.map_err(|_| Code::Malformed.because("the form did not arrive in time"))?
    }

    /// The value for a form's `csrf` field.
    pub fn csrf_token(&self) -> Result<String> {
        if !self.has_browser_cookie {
            self.cookies
                .set(BROWSER, self.client.browser_token.clone(), None);
        }
        FormToken::issue(&self.service, &self.client, self.known_session())
    }

    /// Opens a form's `csrf` field. It refuses a form that was sent from another site, or made for another browser.
    pub fn open_form_token(&self, token: &str, open_for: &str) -> Result<FormToken> {
        let header = |name| {
            self.request
                .headers()
                .get(name)
                .map(|value| value.to_str().unwrap_or("?"))
        };
        let base_url = &self.service.config.server.base_url;
        if let Some(origin) =
            header("origin").filter(|origin| origin != base_url && *origin != "null")
        {
            return Err(Code::StaleForm.because(format!(
                "the form was sent from {origin:.200}, but base_url is {base_url}"
            )));
        }
        if header("sec-fetch-site").is_some_and(|site| !matches!(site, "same-origin" | "none")) {
            return Err(Code::StaleForm.because("the form was sent from another site"));
        }
        let open_for = open_for.parse().ok().map(Duration::from_millis);
        FormToken::open(&self.service, &self.client, token, open_for)
    }

    /// Reads the body piece by piece. A visitor's large form takes its room from what all such forms share.
    async fn receive(&self, mut body: Payload, limit: usize, too_large: &str) -> Result<Bytes> {
        let cut_short = |_| Code::Malformed.because("the form did not arrive whole");
        let (mut whole, mut room) = (BytesMut::new(), Vec::new());
        while let Some(piece) = body.try_next().await.map_err(cut_short)? {
            let length = whole.len() + piece.len();
            if length > limit {
                return Err(Code::TooLarge.saying(too_large));
            }
            if length > SMALL_FORM && self.known_session().is_none() {
                let taken = self
                    .state
                    .room_for_large_forms
                    .try_acquire_many(u32::try_from(piece.len()).unwrap_or(u32::MAX));
                room.push(taken.map_err(|_| {
                    Code::Busy.because("too many large forms are arriving at once")
                })?);
            }
            whole.extend_from_slice(&piece);
        }
        Ok(whole.freeze())
    }
}
