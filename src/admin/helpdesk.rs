//! What an administrator can do for one person, from the command line or the console.

use crate::audit::{Event, Kind};
use crate::base::problem::Result;
use crate::directory::Login;
use crate::person::Person;
use crate::service::Service;
use crate::signin;
use crate::store::{Statement, factors, sessions};

/// One thing that an administrator can do for a person.
#[derive(Clone, Copy)]
pub enum Action {
    /// Signs them out in every browser.
    EndSignIns,
    /// Forgets the wrong attempts against their account.
    ClearThrottle,
    /// Removes their second factors and signs them out, as after a lost phone.
    ResetFactors,
}

/// Takes the action for the person with this name, and returns a summary of what was done.
/// `event` says who is acting.
pub async fn act(
    service: &Service,
    event: Event,
    typed_name: &str,
    action: Action,
) -> Result<String> {
    let account = service
        .directory
        .find_named(typed_name, service.wanted())
        .await?;
    let person = account.person;
    let (summary, changes) = plan(service, &person, action)?;
    event
        .clone()
        .change(&service.store, &summary, changes)
        .await?;
    // Once more under the person's own name, which is where the help desk will look.
    let reason = format!("an administrator {summary}");
    event
        .by(&person)
        .commit(&service.store, Kind::Account, &reason, Vec::new())
        .await?;
    Ok(summary)
}

/// The action's summary for the audit trail, and the statements that carry it out.
fn plan(service: &Service, person: &Person, action: Action) -> Result<(String, Vec<Statement>)> {
    let guid = person.guid;
    let name = &person.username;
    match action {
        Action::EndSignIns => {
            let changes = vec![sessions::delete_all_but(guid, "")];
            Ok((format!("ended the sign-ins of {name}"), changes))
        }
        Action::ClearThrottle => {
            let changes = signin::clear_throttle(service, guid, &logins(person))?;
            Ok((format!("cleared the wrong attempts of {name}"), changes))
        }
        Action::ResetFactors => {
            // Whoever has the lost phone may be signed in.
            let mut changes = vec![
                factors::delete_all(guid),
                sessions::delete_all_but(guid, ""),
            ];
            changes.extend(signin::clear_throttle(service, guid, &[])?);
            let summary = format!("removed the second factors of {name}, and ended their sign-ins");
            Ok((summary, changes))
        }
    }
}

/// Every name that the person can sign in with.
fn logins(person: &Person) -> Vec<Login> {
    person
        .sign_in_names()
        .into_iter()
        .filter_map(|name| Login::parse(&name).ok())
        .collect()
}
