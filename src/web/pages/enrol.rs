//! `/factor/new`: sets up a passkey or an authenticator app, and shows the recovery codes.

use actix_web::HttpResponse;
use askama::Template;

use super::fields::factor_answer;
use crate::base::problem::{Problem, Result};
use crate::signin::second_factor::Answer;
use crate::signin::second_factor::enrol::{Added, Editor, Offer};
use crate::web::http::{Visit, html};
use crate::web::layout::Frame;
use crate::web::next::Next;
use crate::web::pending::Pending;

#[derive(Template)]
#[template(path = "enrol.html")]
struct EnrolPage<'a> {
    frame: Frame<'a>,
    app: Option<String>,
    request: String,
    csrf: String,
    offer: Offer,
    /// Where to go without adding anything.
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

/// Offers both kinds of factor to someone who has freshly proved who they are.
pub async fn show(visit: &Visit) -> Result<Next> {
    let pending = Pending::read(visit, &visit.query()?)?;
    match editor(visit).await? {
        Some(editor) => offer(visit, &editor, &pending, "", None),
        None => Ok(Next::Resume(Pending::Enrol(Box::new(pending)))),
    }
}

/// Takes a new passkey, or the first code from a new authenticator app.
pub async fn submit(visit: &Visit) -> Result<Next> {
    let fields = visit.unchecked_form().await?;
    let (pending, seed) = (Pending::read(visit, &fields)?, fields.text("seed")?);
    let Some(editor) = editor(visit).await? else {
        return Ok(Next::Resume(Pending::Enrol(Box::new(pending))));
    };
    let added = async {
        visit.check_csrf(&fields.text("csrf")?)?;
        match factor_answer(&fields)? {
            Some(Answer::Passkey { state, credential }) => {
                editor.add_passkey(&state, &credential).await
            }
            _ => editor.add_app(&seed, &fields.text("code")?).await,
        }
    };
    let Added {
        tokens,
        recovery_codes,
    } = match added.await {
        Ok(added) => added,
        Err(problem) => {
            return offer(
                visit,
                &editor,
                &pending,
                &seed,
                Some(&visit.refuse(problem).await),
            );
        }
    };
    visit.keep(tokens).await?;
    Ok(if recovery_codes.is_empty() {
        Next::Resume(pending)
    } else {
        Next::RecoveryCodes(recovery_codes, pending)
    })
}

/// The page that shows new recovery codes, this once.
pub fn recovery_codes(visit: &Visit, codes: &[String], pending: &Pending) -> Result<HttpResponse> {
    html(
        &RecoveryCodesPage {
            frame: Frame::anonymous(visit),
            codes,
            next: pending.url(visit, "/login")?,
        },
        None,
    )
}

/// None until the person has freshly proved who they are.
async fn editor(visit: &Visit) -> Result<Option<Editor<'_>>> {
    let Some(session) = visit.session().await? else {
        return Ok(None);
    };
    Ok(Editor::open(&visit.service, &visit.client, session)
        .await?
        .ok())
}

fn offer(
    visit: &Visit,
    editor: &Editor<'_>,
    pending: &Pending,
    seed: &str,
    problem: Option<&Problem>,
) -> Result<Next> {
    let onward = match pending {
        Pending::Account(_) => "/account".to_owned(),
        _ => pending.url(visit, "/login")?,
    };
    let page = EnrolPage {
        frame: Frame::of(visit)?,
        app: pending.app_name(visit),
        request: pending.seal(visit)?,
        csrf: visit.csrf_token()?,
        offer: editor.offer(seed)?,
        onward,
        problem,
    };
    Next::page(&page, problem)
}
