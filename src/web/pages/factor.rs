//! `/factor`: asks for a second factor.

use askama::Template;

use super::fields::factor_answer;
use crate::base::problem::{Problem, Result};
use crate::signin::SignedIn;
use crate::signin::second_factor::{self, Factors, Prompt};
use crate::web::http::Visit;
use crate::web::layout::Frame;
use crate::web::next::Next;
use crate::web::pending::Pending;

#[derive(Template)]
#[template(path = "factor.html")]
struct FactorPage<'a> {
    frame: Frame<'a>,
    app: Option<String>,
    request: String,
    csrf: String,
    prompt: Prompt,
    problem: Option<&'a Problem>,
}

/// Shows the form to someone who is signed in.
pub async fn show(visit: &Visit) -> Result<Next> {
    let pending = Pending::read(visit, &visit.query()?)?;
    match visit.session().await? {
        Some(session) => ask(visit, session, pending, None).await,
        None => Ok(Next::Proceed(pending)),
    }
}

/// Takes a code, or a passkey's answer.
pub async fn submit(visit: &Visit) -> Result<Next> {
    let fields = visit.unchecked_form().await?;
    let pending = Pending::read(visit, &fields)?;
    let Some(session) = visit.session().await? else {
        return Ok(Next::Resume(pending));
    };
    let Some(answer) = factor_answer(&fields)? else {
        return ask(visit, session, pending, None).await;
    };
    let stepped_up = async {
        visit.check_csrf(&fields.text("csrf")?)?;
        let tokens =
            second_factor::step_up(&visit.service, &visit.client, session, &answer).await?;
        visit.keep(tokens).await
    };
    match stepped_up.await {
        Ok(()) => Ok(Next::Resume(pending)),
        Err(problem) => ask(visit, session, pending, Some(&visit.refuse(problem).await)).await,
    }
}

/// The form, or the way to setting a factor up for someone who has none.
async fn ask(
    visit: &Visit,
    session: &SignedIn,
    pending: Pending,
    problem: Option<&Problem>,
) -> Result<Next> {
    let factors = Factors::of(&visit.service, session.person.guid).await?;
    if factors.is_empty() {
        return Ok(Next::Visit("/factor/new", pending));
    }
    let page = FactorPage {
        frame: Frame::of(visit)?,
        app: pending.app_name(visit),
        request: pending.seal(visit)?,
        csrf: visit.csrf_token()?,
        prompt: Prompt::new(&visit.service, &visit.client, &factors)?,
        problem,
    };
    Next::page(&page, problem)
}
