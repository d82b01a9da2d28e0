//! `/account`: a person's own factors, password and sign-ins.

use actix_web::HttpResponse;
use askama::Template;
use serde::{Deserialize, Serialize};

use super::page::{Frame, html, redirect};
use super::pending::Pending;
use super::{Visit, factor, flow};
use crate::problem::{Code, Result};
use crate::signin::second_factor::Factors;
use crate::signin::{self, SignedIn};
use crate::store::factors::RECOVERY;
use crate::store::sessions::Session;

/// What has just been done, for the page to confirm.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub enum Done {
    Nothing,
    Password,
    FactorAdded,
    FactorRemoved,
    SignInEnded,
}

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

pub async fn show(visit: &Visit) -> Result<HttpResponse> {
    let Some(session) = visit.session().await? else { return flow::resume(visit, &Pending::Account(Done::Nothing)) };
    let factors = Factors::of(&visit.service, session.person.guid).await?;
    let is_locked = !factors.is_empty() && factor::editor(visit).await?.is_none();
    let page = AccountPage {
        frame: Frame::of(visit)?,
        csrf: visit.csrf_token()?,
        done: match Pending::read(visit, &visit.query()?)? {
            Pending::Account(done) => done,
            _ => Done::Nothing,
        },
        session,
        recovery_codes: factors.of_kind(RECOVERY).count(),
        factors,
        unlock: is_locked.then(|| Pending::Account(Done::Nothing).at(visit, "/factor")).transpose()?,
        add_factor: Pending::Account(Done::FactorAdded).at(visit, "/factor/new")?,
        can_change_password: visit.service.config.password.change,
        password_due_in: visit.password_due_in(&session.person),
        sessions: signin::current_sessions(&visit.service, session.person.guid).await?,
    };
    html(&page, None)
}

pub async fn act(visit: &Visit, action: &str) -> Result<HttpResponse> {
    let (fields, back) = (visit.form().await?, |done| Pending::Account(done));
    let Some(session) = visit.session().await? else { return flow::resume(visit, &back(Done::Nothing)) };
    let step_up = || Ok(redirect(&back(Done::Nothing).at(visit, "/factor")?));
    if action == "end-sign-in" {
        // Or a stolen password could throw the owner out.
        if session.factor_at.is_none() && !Factors::of(&visit.service, session.person.guid).await?.is_empty() {
            return step_up();
        }
        let (own, id) = (signin::current_sessions(&visit.service, session.person.guid).await?, fields.text("id")?);
        for other in own.iter().filter(|other| other.id != session.id && (id == "others" || id == other.id)) {
            signin::end(&visit.service, &visit.client, other, "ended from another browser").await?;
        }
        return flow::resume(visit, &back(Done::SignInEnded));
    }
    let Some(editor) = factor::editor(visit).await? else {
        return step_up();
    };
    match action {
        "remove-factor" => {
            editor.remove(&fields.text("id")?).await.and_then(|()| flow::resume(visit, &back(Done::FactorRemoved)))
        }
        "recovery-codes" => factor::show_codes(visit, &editor.renew_recovery_codes().await?, &back(Done::Nothing)),
        _ => Err(Code::NotFound.because("no such page")),
    }
}
