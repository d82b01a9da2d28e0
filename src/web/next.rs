//! What a page says should happen after it. `flow.rs` turns that into a response, so that pages
//! need not know one another.

use actix_web::HttpResponse;
use askama::Template;

use super::http::{Visit, html};
use super::pending::Pending;
use super::refusal::{Kept, Refusal};
use crate::base::problem::{Problem, Result};

/// What comes next.
pub enum Next {
    /// This response, as it is.
    Show(HttpResponse),
    /// As far towards where the person is going as their proof allows, within this request.
    Proceed(Pending),
    /// The same, by a new request. After a form, that means Back and Reload do not send it again.
    Resume(Pending),
    /// One of Hallpass's own pages, by a new request, on the way to where the person is going.
    Visit(&'static str, Pending),
    /// The same, for that page to show why its form was refused.
    Refused(&'static str, Pending, Box<Refusal>),
    /// Recovery codes that have just been made, and then on.
    RecoveryCodes(Vec<String>, Pending),
}

impl Next {
    /// A page, with the status of the problem that it shows, if any.
    pub fn page(page: &impl Template, problem: Option<&Problem>) -> Result<Self> {
        html(page, problem).map(Self::Show)
    }

    /// Records a problem, and goes back to the form at `path` for another try.
    pub async fn try_again(
        visit: &Visit,
        path: &'static str,
        pending: Pending,
        problem: Problem,
        kept: Kept,
    ) -> Self {
        Self::Refused(
            path,
            pending,
            Box::new(Refusal {
                kept,
                ..Refusal::of(visit, problem).await
            }),
        )
    }
}
