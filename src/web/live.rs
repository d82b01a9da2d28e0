//! The service that new requests get. It is replaced whole, so a request under way is never disturbed.

use std::sync::Arc;

use arc_swap::ArcSwap;
use tokio::sync::Mutex;

use crate::problem::Result;
use crate::service::Service;

pub struct Live {
    pub service: ArcSwap<Service>,
    replacing: Mutex<()>,
}

impl Live {
    pub fn new(service: Service) -> Self {
        Self { service: ArcSwap::from_pointee(service), replacing: Mutex::default() }
    }

    pub async fn replace(&self, make: impl AsyncFnOnce(&Service) -> Result<Service>) -> Result<()> {
        let _turn = self.replacing.lock().await;
        self.service.store(Arc::new(make(&self.service.load_full()).await?));
        Ok(())
    }

    /// Loads keys and apps again if the store says that they have changed.
    pub async fn catch_up(&self) -> Result<()> {
        // Asked outside the lock, so that callers do not queue up behind a database that is down.
        let latest = self.service.load_full().store.revision().await?;
        if latest != self.service.load().revision {
            let _turn = self.replacing.lock().await;
            let service = self.service.load_full();
            if latest != service.revision {
                self.service.store(Arc::new(service.refreshed().await?));
            }
        }
        Ok(())
    }
}
