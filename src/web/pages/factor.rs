//! `/factor`: asks for a second factor, and says what for.

use askama::Template;

use super::fields::factor_answer;
use crate::base::problem::{Problem, Result};
use crate::base::time::{MINUTE, Time};
use crate::signin::SignedIn;
use crate::signin::second_factor::change::FactorChange;
use crate::signin::second_factor::{self, Answer, Factors, Prompt, enrol};
use crate::system;
use crate::web::http::{Form, Visit};
use crate::web::layout::Frame;
use crate::web::next::Next;
use crate::web::pending::{Done, Pending};
use crate::web::refusal::{Kept, Refusal};

#[derive(Template)]
#[template(path = "factor.html")]
struct FactorPage<'a> {
    frame: Frame<'a>,
    reason: Reason,
    request: String,
    csrf: String,
    prompt: Prompt,
    factors: &'a Factors,
    /// Set if the person is about to remove their last factor: whether they could set up another from here.
    can_replace_last: Option<bool>,
    problem: Option<&'a Problem>,
}

/// What the proof will be used for, and for nothing else.
enum Reason {
    SignIn,
    App(String),
    Console,
    /// With words such as "add a second factor".
    Change(String),
}

/// Shows the form to someone who has given their password.
pub async fn show(visit: &Visit) -> Result<Next> {
    let query = visit.query()?;
    let pending = Pending::read(visit, &query)?.without_confirmation();
    let Some(session) = visit.sign_in_so_far().await? else {
        return Ok(Next::Resume(pending));
    };
    let Some(reason) = reason(visit, session, &pending) else {
        return Ok(Next::Resume(Pending::Account(Done::Nothing)));
    };
    if session.factors.is_empty() {
        return Ok(Next::Visit("/factor/new", pending));
    }
    // Back from the app. The gate says whether it needs anything more.
    if let Pending::App(launch) = &pending
        && launch.is_answered(&visit.service, &visit.client).await?
    {
        return Ok(Next::Resume(pending));
    }
    let refusal = Refusal::read(visit, &query);
    let problem = refusal.as_ref().map(|refusal| &refusal.problem);
    let removes_last =
        matches!(&pending, Pending::Change(_, change) if change.removes_the_last(&session.factors));
    let page = FactorPage {
        frame: Frame::of(visit)?,
        reason,
        request: pending.seal(visit)?,
        csrf: visit.csrf_token()?,
        prompt: Prompt::new(&visit.service, &visit.client, &session.factors)?,
        factors: &session.factors,
        can_replace_last: removes_last
            .then(|| enrol::may_add_first_here(&visit.service, &visit.client)),
        problem,
    };
    Next::page(&page, problem)
}

/// Takes a code, or a passkey's answer.
pub async fn submit(visit: &Visit, form: &Form) -> Result<Next> {
    let pending = Pending::read(visit, &form.fields)?.without_confirmation();
    let Some(session) = visit.sign_in_so_far().await? else {
        return Ok(Next::Resume(pending));
    };
    let Some(answer) = factor_answer(&form.fields)? else {
        return Ok(Next::Visit("/factor", pending));
    };
    match prove(visit, form, session, &answer, pending.clone()).await {
        Ok(next) => Ok(next),
        Err(problem) => {
            Ok(Next::try_again(visit, "/factor", pending, problem, Kept::default()).await)
        }
    }
}

async fn prove(
    visit: &Visit,
    form: &Form,
    session: &SignedIn,
    answer: &Answer,
    pending: Pending,
) -> Result<Next> {
    let (service, client) = (&visit.service, &visit.client);
    let token = form.check_for(session)?;
    let proved_in_another_tab = |at: Option<Time>| {
        at.is_some_and(|at| at > token.made_at && at.is_within(MINUTE, system::now()))
    };
    match (reason(visit, session, &pending), &pending) {
        (None, _) => return Ok(Next::Resume(Pending::Account(Done::Nothing))),
        (Some(Reason::Change(_)), Pending::Change(_, change)) => {
            let codes = change.make(service, client, session, answer).await?;
            return Ok(match change {
                FactorChange::Remove(_) => Next::Resume(Pending::Account(Done::FactorRemoved)),
                FactorChange::NewRecoveryCodes => {
                    Next::RecoveryCodes(codes, Pending::Account(Done::Nothing))
                }
            });
        }
        // The authenticator app still shows the code that the other tab has used up.
        (Some(Reason::SignIn | Reason::App(_)), _) if proved_in_another_tab(session.factor_at) => {
            return Ok(Next::Resume(pending));
        }
        (Some(Reason::Console), _) if proved_in_another_tab(session.console_at) => {
            return Ok(Next::Resume(pending));
        }
        _ => {}
    }
    let tokens = second_factor::step_up(service, client, session, answer, pending.intent()).await?;
    Ok(Next::Resume(pending.with(visit.keep(tokens).await?)))
}

/// What a proof on the way to this destination is for. None for a change that is not this person's to make.
fn reason(visit: &Visit, session: &SignedIn, pending: &Pending) -> Option<Reason> {
    Some(match pending {
        Pending::Change(guid, _) if *guid != session.person.guid => return None,
        Pending::Change(..) if session.owes_second_factor() => Reason::SignIn,
        Pending::Change(_, change) => Reason::Change(change.in_words(&session.factors)?),
        Pending::Enrol(_) => Reason::Change("add a second factor".into()),
        Pending::Admin(..) => Reason::Console,
        _ if session.owes_second_factor() => Reason::SignIn,
        _ => pending.app_name(visit).map_or(Reason::SignIn, Reason::App),
    })
}
