//! What a person must know when they have signed in: new factors, and apps that someone else left open here.

use crate::access::logout;
use crate::base::problem::Result;
use crate::signin::SignedIn;
use crate::signin::second_factor::{Factor, news};
use crate::web::http::Visit;

/// The warnings for one page.
#[derive(Default)]
pub struct Warnings {
    pub new_factors: Vec<Factor>,
    /// The apps that may be signed in as somebody else.
    pub apps_of_others: logout::LeftOpen,
}

impl Warnings {
    /// For the portal, which shows them for as long as they hold.
    pub async fn for_the_portal(visit: &Visit, session: &SignedIn) -> Result<Self> {
        Ok(Self {
            new_factors: news::take_with_recent(&visit.service, session).await?,
            apps_of_others: logout::left_open_by_others(
                &visit.service,
                &visit.client,
                &session.person,
                false,
            )
            .await?,
        })
    }

    /// For someone on the way to an app, who is stopped only for what they have not seen.
    pub async fn before_an_app(visit: &Visit, session: &SignedIn) -> Result<Self> {
        Ok(Self {
            new_factors: news::take(&visit.service, session).await?,
            apps_of_others: logout::left_open_by_others(
                &visit.service,
                &visit.client,
                &session.person,
                true,
            )
            .await?,
        })
    }

    pub fn is_empty(&self) -> bool {
        self.new_factors.is_empty() && self.apps_of_others.names.is_empty()
    }
}
