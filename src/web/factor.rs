//! The second step, and setting one up.

use actix_web::HttpResponse;
use askama::Template;

use super::page::{Frame, html, redirect};
use super::pending::Pending;
use super::{Visit, flow};
use crate::address::Parameters;
use crate::problem::{Problem, Result};
use crate::signin::SignedIn;
use crate::signin::second_factor::enrol::{Added, Editor, Offer};
use crate::signin::second_factor::{self, Answer, Challenge, Factors};
use crate::store::factors::TOTP;

/// The part of a form that asks for a second factor.
pub struct Prompt {
    pub has_app: bool,
    pub passkey: Option<Challenge>,
}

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

#[derive(Template)]
#[template(path = "enrol.html")]
struct EnrolPage<'a> {
    frame: Frame<'a>,
    app: Option<String>,
    request: String,
    csrf: String,
    offer: Offer,
    onward: String,
    problem: Option<&'a Problem>,
}

#[derive(Template)]
#[template(path = "recovery_codes.html")]
struct RecoveryCodesPage<'a> {
    frame: Frame<'a>,
    codes: &'a [String],
    next: String,
}

impl Prompt {
    pub fn new(visit: &Visit, factors: &Factors) -> Result<Self> {
        Ok(Self {
            has_app: factors.of_kind(TOTP).next().is_some(),
            passkey: factors.challenge(&visit.service, &visit.client)?,
        })
    }
}

pub fn answer(fields: &Parameters) -> Result<Option<Answer>> {
    let (code, credential) = (fields.text("code")?, fields.text("credential")?);
    Ok(match credential.is_empty() {
        false => Some(Answer::Passkey { state: fields.text("challenge")?, credential }),
        true => (!code.trim().is_empty()).then_some(Answer::Code(code)),
    })
}

pub async fn show(visit: &Visit) -> Result<HttpResponse> {
    let pending = Pending::read(visit, &visit.query()?)?;
    match visit.session().await? {
        Some(session) => ask(visit, session, pending, None).await,
        None => flow::proceed(visit, &pending).await,
    }
}

pub async fn submit(visit: &Visit) -> Result<HttpResponse> {
    let fields = visit.unchecked_form().await?;
    let pending = Pending::read(visit, &fields)?;
    let Some(session) = visit.session().await? else { return flow::resume(visit, &pending) };
    let Some(answer) = answer(&fields)? else { return ask(visit, session, pending, None).await };
    let stepped_up = async {
        visit.check_csrf(&fields.text("csrf")?)?;
        visit.keep(second_factor::step_up(&visit.service, &visit.client, session, &answer).await?).await
    };
    match stepped_up.await {
        Ok(()) => flow::resume(visit, &pending),
        Err(problem) => ask(visit, session, pending, Some(&visit.refuse(problem).await)).await,
    }
}

pub async fn show_enrolment(visit: &Visit) -> Result<HttpResponse> {
    let pending = Pending::read(visit, &visit.query()?)?;
    match editor(visit).await? {
        Some(editor) => offer(visit, &editor, &pending, "", None),
        None => flow::resume(visit, &Pending::Enrol(Box::new(pending))),
    }
}

pub async fn enrol(visit: &Visit) -> Result<HttpResponse> {
    let fields = visit.unchecked_form().await?;
    let (pending, seed) = (Pending::read(visit, &fields)?, fields.text("seed")?);
    let Some(editor) = editor(visit).await? else { return flow::resume(visit, &Pending::Enrol(Box::new(pending))) };
    let added = async {
        visit.check_csrf(&fields.text("csrf")?)?;
        match answer(&fields)? {
            Some(Answer::Passkey { state, credential }) => editor.add_passkey(&state, &credential).await,
            _ => editor.add_app(&seed, &fields.text("code")?).await,
        }
    };
    match added.await {
        Ok(Added { tokens, recovery_codes }) => {
            visit.keep(tokens).await?;
            if recovery_codes.is_empty() {
                flow::resume(visit, &pending)
            } else {
                show_codes(visit, &recovery_codes, &pending)
            }
        }
        Err(problem) => offer(visit, &editor, &pending, &seed, Some(&visit.refuse(problem).await)),
    }
}

/// None until the person has freshly proved who they are.
pub async fn editor(visit: &Visit) -> Result<Option<Editor<'_>>> {
    let Some(session) = visit.session().await? else { return Ok(None) };
    Ok(Editor::open(&visit.service, &visit.client, session).await?.ok())
}

pub fn show_codes(visit: &Visit, codes: &[String], pending: &Pending) -> Result<HttpResponse> {
    html(&RecoveryCodesPage { frame: Frame::anonymous(visit), codes, next: pending.at(visit, "/login")? }, None)
}

async fn ask(visit: &Visit, session: &SignedIn, pending: Pending, problem: Option<&Problem>) -> Result<HttpResponse> {
    let factors = Factors::of(&visit.service, session.person.guid).await?;
    if factors.is_empty() {
        return Ok(redirect(&pending.at(visit, "/factor/new")?));
    }
    let (app, request, csrf) = (pending.app_name(visit), pending.seal(visit)?, visit.csrf_token()?);
    html(
        &FactorPage { frame: Frame::of(visit)?, app, request, csrf, prompt: Prompt::new(visit, &factors)?, problem },
        problem,
    )
}

fn offer(
    visit: &Visit,
    editor: &Editor<'_>,
    pending: &Pending,
    seed: &str,
    problem: Option<&Problem>,
) -> Result<HttpResponse> {
    let (app, request, csrf) = (pending.app_name(visit), pending.seal(visit)?, visit.csrf_token()?);
    let onward =
        if matches!(pending, Pending::Account(_)) { "/account".to_owned() } else { pending.at(visit, "/login")? };
    html(
        &EnrolPage { frame: Frame::of(visit)?, app, request, csrf, offer: editor.offer(seed)?, onward, problem },
        problem,
    )
}
