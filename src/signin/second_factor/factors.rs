//! A person's factors. They belong to the GUID, so they outlast a change of name.

use crate::base::problem::Result;
use crate::person::Guid;
use crate::service::Service;
use crate::store::factors::{Factor, RECOVERY};

/// All of one person's authenticator apps, passkeys and recovery codes.
pub struct Factors(Vec<Factor>);

impl Factors {
    /// Reads them from the store.
    pub async fn of(service: &Service, guid: Guid) -> Result<Self> {
        service.store.factors(guid).await.map(Self)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The authenticator apps and passkeys.
    pub fn devices(&self) -> impl Iterator<Item = &Factor> {
        self.0.iter().filter(|factor| factor.kind != RECOVERY)
    }

    pub fn recovery_codes_left(&self) -> usize {
        self.of_kind(RECOVERY).count()
    }

    pub(super) fn of_kind<'a>(&'a self, kind: &'a str) -> impl Iterator<Item = &'a Factor> {
        self.0.iter().filter(move |factor| factor.kind == kind)
    }
}
