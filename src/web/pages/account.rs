//! `/account`: a person's own factors, password and sign-ins.

use askama::Template;

use crate::base::problem::{Code, Result};
use crate::signin::second_factor::Factors;
use crate::signin::second_factor::enrol::Editor;
use crate::signin::{self, Session, SignedIn};
use crate::web::http::Visit;
use crate::web::layout::Frame;
use crate::web::next::Next;
use crate::web::pending::{Done, Pending};

#[derive(Template)]
#[template(path = "account.html")]
struct AccountPage<'a> {
    frame: Frame<'a>,
    csrf: String,
    done: Done,
    session: &'a SignedIn,
    factors: Factors,
    recovery_codes: usize,
    /// Where to prove oneself first, if the factors cannot be changed just now.
    unlock: Option<String>,
    add_factor: String,
    can_change_password: bool,
    password_due_in: Option<String>,
    sessions: Vec<Session>,
}

/// Shows the page to someone who is signed in.
pub async fn show(visit: &Visit) -> Result<Next> {
    let (service, here) = (&visit.service, Pending::Account(Done::Nothing));
    let Some(session) = visit.session().await? else {
        return Ok(Next::Resume(here));
    };
    let factors = Factors::of(service, session.person.guid).await?;
    let is_locked = !factors.is_empty()
        && Editor::open(service, &visit.client, session)
            .await?
            .is_err();
    let page = AccountPage {
        frame: Frame::of(visit)?,
        csrf: visit.csrf_token()?,
        done: match Pending::read(visit, &visit.query()?)? {
            Pending::Account(done) => done,
            _ => Done::Nothing,
        },
        session,
        recovery_codes: factors.recovery_codes_left(),
        factors,
        unlock: is_locked.then(|| here.url(visit, "/factor")).transpose()?,
        add_factor: Pending::Account(Done::FactorAdded).url(visit, "/factor/new")?,
        can_change_password: service.config.password.change,
        password_due_in: visit.password_due_in(&session.person),
        sessions: signin::current_sessions(service, session.person.guid).await?,
    };
    Next::page(&page, None)
}

/// Takes one of the page's forms, which post to `/account/ACTION`.
pub async fn act(visit: &Visit, action: &str) -> Result<Next> {
    let fields = visit.form().await?;
    let (service, client, here) = (
        &visit.service,
        &visit.client,
        Pending::Account(Done::Nothing),
    );
    let Some(session) = visit.session().await? else {
        return Ok(Next::Resume(here));
    };
    if action == "end-sign-in" {
        // Or a stolen password could throw the owner out.
        if session.factor_at.is_none()
            && !Factors::of(service, session.person.guid).await?.is_empty()
        {
            return Ok(Next::Visit("/factor", here));
        }
        let id = fields.text("id")?;
        signin::end_others(service, client, session, (id != "others").then_some(&id)).await?;
        return Ok(Next::Resume(Pending::Account(Done::SignInEnded)));
    }
    let Ok(editor) = Editor::open(service, client, session).await? else {
        return Ok(Next::Visit("/factor", here));
    };
    match action {
        "remove-factor" => {
            editor.remove(&fields.text("id")?).await?;
            Ok(Next::Resume(Pending::Account(Done::FactorRemoved)))
        }
        "recovery-codes" => Ok(Next::RecoveryCodes(
            editor.renew_recovery_codes().await?,
            here,
        )),
        _ => Err(Code::NotFound.because("no such page")),
    }
}
