//! Ends sign-ins. It needs no directory.

use super::find::current_sessions;
use crate::audit::{Event, Kind};
use crate::base::problem::Result;
use crate::service::Service;
use crate::signin::client::Client;
use crate::store::ended_sessions;
use crate::store::sessions::Session;
use crate::system;

/// Ends one sign-in, and records why.
pub async fn end(
    service: &Service,
    client: &Client,
    session: &Session,
    reason: &str,
) -> Result<()> {
    let event = Event::from(client.address).by(&session.person);
    let changes = ended_sessions::end_one(&session.id, system::now());
    event
        .commit(&service.store, Kind::SignOut, reason, changes)
        .await
        .map(drop)
}

/// Ends the sign-in with this ID, or all of them, among a person's sign-ins on other browsers.
pub async fn end_others(
    service: &Service,
    client: &Client,
    own: &Session,
    only: Option<&str>,
) -> Result<()> {
    for other in current_sessions(service, own.person.guid).await? {
        if other.id != own.id && only.is_none_or(|id| id == other.id) {
            end(service, client, &other, "ended from another browser").await?;
        }
    }
    Ok(())
}
