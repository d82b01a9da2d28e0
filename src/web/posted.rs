//! Takes in the forms of the sign-in pages, and sees to it that the browser keeps none of them.
//!
//! A browser keeps what it posted for as long as it shows the answer, and Reload sends it again. So
//! a refusal is never the answer to a post: it is a redirect to a page that shows the refusal.

use actix_web::HttpResponse;

use super::flow;
use super::http::{Form, OPEN_FOR, Visit};
use super::layout::notices;
use super::next::Next;
use super::pending::Pending;
use super::refusal::Refusal;
use crate::base::address::Parameters;
use crate::base::problem::Result;

/// Has `page` handle the posted form, once.
pub async fn to_page(
    visit: &Visit,
    page: impl AsyncFnOnce(&Visit, &Form) -> Result<Next>,
) -> Result<Next> {
    let fields = match visit.form_fields().await {
        Ok(fields) => fields,
        Err(problem) => return Ok(Next::Show(respond(visit, Err(problem)).await)),
    };
    let token = visit.open_form_token(&fields.text("csrf")?, &fields.text(OPEN_FOR)?);
    let answer = async |is_new| {
        let form = Form::new(fields.clone(), token.clone(), is_new);
        respond(visit, page(visit, &form).await).await
    };
    Ok(Next::Show(match &token {
        Ok(token) if !is_passkey_sign_in(visit, &fields) => {
            visit.answer_once(token, fields.raw_pairs(), answer).await
        }
        _ => answer(Ok(())).await,
    }))
}

/// A passkey's answer is used up with its challenge, and only a script sends it, once.
fn is_passkey_sign_in(visit: &Visit, fields: &Parameters) -> bool {
    visit.request.path() == "/login"
        && fields
            .raw("credential")
            .is_some_and(|answer| !answer.is_empty())
}

async fn respond(visit: &Visit, next: Result<Next>) -> HttpResponse {
    // Chromium brings a page back with what was typed in it, unless a cookie has changed since.
    visit.give_receipt();
    let next = match next {
        Ok(next) => next,
        Err(problem) => {
            let refusal = Refusal {
                has_no_form: true,
                ..Refusal::of(visit, problem).await
            };
            Next::Refused("/login", Pending::Portal, Box::new(refusal))
        }
    };
    match flow::respond(visit, next).await {
        Ok(response) => response,
        Err(problem) => notices::problem(visit, problem).await,
    }
}
