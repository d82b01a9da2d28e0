//! What a page says should happen after it. `flow.rs` turns that into a response, so that pages
//! need not know one another.

use actix_web::HttpResponse;
use askama::Template;

use super::http::html;
use super::pending::Pending;
use crate::base::problem::{Problem, Result};
use crate::signin::change_password::Progress;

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
    /// The sign-in form, with what went wrong.
    SignInAgain {
        pending: Pending,
        username: String,
        problem: Problem,
    },
    /// The form for a new password, with why it is needed.
    NewPassword {
        pending: Pending,
        username: String,
        progress: Progress,
        problem: Problem,
    },
    /// Recovery codes that have just been made, and then on.
    RecoveryCodes(Vec<String>, Pending),
}

impl Next {
    /// A page, with the status of the problem that it shows, if any.
    pub fn page(page: &impl Template, problem: Option<&Problem>) -> Result<Self> {
        html(page, problem).map(Self::Show)
    }
}
