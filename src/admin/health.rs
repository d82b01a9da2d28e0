//! Whether Hallpass could sign someone in right now.

use crate::base::problem::Result;
use crate::directory::Wanted;
use crate::service::Service;
use crate::store::{notes, throttles};
use crate::system;

/// The note that holds the GUID of the person whom the directory last showed.
const LAST_SHOWN: &str = "person for readiness";

/// Succeeds if the store takes a write and a controller answers.
pub async fn probe(service: &Service) -> Result<()> {
    tokio::try_join!(try_write(service), try_directory(service)).map(drop)
}

/// Succeeds if the directory shows the state of someone's account. Whoever it showed last time is tried first: a
/// controller may go through everyone to answer a search for anyone.
async fn try_directory(service: &Service) -> Result<()> {
    let Some(ldap) = service.directory.ldap() else {
        return service.directory.probe().await;
    };
    if let Some(guid) = service.store.note(LAST_SHOWN).await? {
        let found = ldap.find_by_guid(guid, &Wanted::default()).await?;
        if found.iter().any(|account| account.check_readable().is_ok()) {
            return Ok(());
        }
    }
    let note = notes::save(LAST_SHOWN, &ldap.find_anyone().await?)?;
    service.store.commit(vec![note]).await.map(drop)
}

/// Succeeds if the store takes a write.
pub(super) async fn try_write(service: &Service) -> Result<()> {
    let write = throttles::probe(system::now());
    service.store.commit(vec![write]).await.map(drop)
}

/// Each controller's URL, with the reason if it is being passed over.
pub fn controllers(service: &Service) -> Vec<(String, Option<String>)> {
    service.directory.health()
}
