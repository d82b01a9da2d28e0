//! `/account`: a person's own factors, password, devices and sign-ins.

use askama::Template;

use crate::base::problem::{Code, Result};
use crate::signin::own_device::OwnDevice;
use crate::signin::second_factor::change::FactorChange;
use crate::signin::second_factor::enrol;
use crate::signin::{self, Session, SignedIn, own_device};
use crate::web::http::{Form, Visit};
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
    add_factor: String,
    /// Whether someone with no factor could set one up from here.
    may_add_first_here: bool,
    can_change_password: bool,
    password_due_in: Option<String>,
    /// Each with whether it is this browser.
    own_devices: Vec<(OwnDevice, bool)>,
    sessions: Vec<Session>,
}

/// Shows the page to someone who is signed in.
pub async fn show(visit: &Visit) -> Result<Next> {
    let (service, client) = (&visit.service, &visit.client);
    let Some(session) = visit.session().await? else {
        return Ok(Next::Resume(Pending::Account(Done::Nothing)));
    };
    let devices = own_device::list(service, session.person.guid).await?;
    let mark_this_browser = |device: OwnDevice| {
        let is_this_browser = own_device::is_this_browser(&device, client);
        (device, is_this_browser)
    };
    let page = AccountPage {
        frame: Frame::of(visit)?,
        csrf: visit.csrf_token()?,
        done: match Pending::read(visit, &visit.query()?)? {
            Pending::Account(done) => done,
            _ => Done::Nothing,
        },
        session,
        add_factor: Pending::Account(Done::FactorAdded).url(visit, "/factor/new")?,
        may_add_first_here: enrol::may_add_first_here(service, client),
        can_change_password: service.config.password.change,
        password_due_in: visit.password_due_in(&session.person),
        own_devices: devices.into_iter().map(mark_this_browser).collect(),
        sessions: signin::current_sessions(service, session.person.guid).await?,
    };
    Next::page(&page, None)
}

/// Takes one of the page's forms, which post to `/account/ACTION`.
pub async fn act(visit: &Visit, form: &Form, action: &str) -> Result<Next> {
    let (service, client, here) = (
        &visit.service,
        &visit.client,
        Pending::Account(Done::Nothing),
    );
    form.check()?;
    let Some(session) = visit.session().await? else {
        return Ok(Next::Resume(here));
    };
    form.check_for(session)?;
    let (guid, id) = (session.person.guid, form.fields.text("id")?);
    // Or a stolen password could throw the owner out.
    let must_prove_factor = session.factor_at.is_none() && !session.factors.is_empty();
    Ok(match action {
        // These two are made by the page that takes a proof for them.
        "remove-factor" => Next::Visit("/factor", Pending::Change(guid, FactorChange::Remove(id))),
        "recovery-codes" => Next::Visit(
            "/factor",
            Pending::Change(guid, FactorChange::NewRecoveryCodes),
        ),
        "end-sign-in" | "forget-device" if must_prove_factor => Next::Visit("/factor", here),
        "end-sign-in" => {
            signin::end_others(service, client, session, (id != "others").then_some(&id)).await?;
            Next::Resume(Pending::Account(Done::SignInEnded))
        }
        "forget-device" => {
            own_device::forget(service, client, &session.person, &id).await?;
            Next::Resume(Pending::Account(Done::DeviceForgotten))
        }
        _ => return Err(Code::NotFound.because("no such page")),
    })
}
