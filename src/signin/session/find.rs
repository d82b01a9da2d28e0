//! Looks sign-ins up in the store.

use super::rules;
use crate::base::problem::Result;
use crate::crypto::seal::token_hash;
use crate::person::Guid;
use crate::service::Service;
use crate::signin::client::Client;
use crate::store::ended_sessions::EndedSession;
use crate::store::sessions::Session;
use crate::system;

/// This browser's sign-in, even if it has lapsed.
pub async fn stored(service: &Service, client: &Client) -> Result<Option<Session>> {
    match &client.session_token {
        Some(token) => service.store.session_by_token(&token_hash(token)).await,
        None => Ok(None),
    }
}

/// This browser's sign-in, if it has ended after opening apps.
pub async fn ended(service: &Service, client: &Client) -> Result<Option<EndedSession>> {
    match &client.session_token {
        Some(token) => {
            service
                .store
                .ended_session_by_token(&token_hash(token))
                .await
        }
        None => Ok(None),
    }
}

/// A person's sign-ins that have not lapsed, on any browser.
pub async fn current_sessions(service: &Service, guid: Guid) -> Result<Vec<Session>> {
    let mut sessions = service.store.sessions_of(guid).await?;
    let now = system::now();
    sessions.retain(|session| rules::is_current(&service.config.session, session, now));
    Ok(sessions)
}
