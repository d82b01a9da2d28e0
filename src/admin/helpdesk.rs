//! What an administrator can do for one person, from the command line or the console.

use crate::audit::{Event, Kind};
use crate::base::problem::Result;
use crate::directory::Login;
use crate::person::Person;
use crate::service::Service;
use crate::signin;
use crate::store::{factors, sessions};

#[derive(Clone, Copy)]
pub enum Action {
    EndSignIns,
    ClearThrottle,
    ResetFactors,
}

/// Returns what was done. `event` says who is acting.
pub async fn act(service: &Service, event: Event, typed: &str, action: Action) -> Result<String> {
    let person = service
        .directory
        .find_named(typed, service.wanted())
        .await?
        .person;
    let (guid, name) = (person.guid, &person.username);
    let (summary, changes) = match action {
        Action::EndSignIns => (
            format!("ended the sign-ins of {name}"),
            vec![sessions::delete_all_but(guid, "")],
        ),
        Action::ClearThrottle => (
            format!("cleared the wrong attempts of {name}"),
            signin::clear_throttle(service, guid, &logins(&person))?,
        ),
        // Whoever has the lost phone may be signed in.
        Action::ResetFactors => (
            format!("removed the second factors of {name}, and ended their sign-ins"),
            [
                vec![
                    factors::delete_all(guid),
                    sessions::delete_all_but(guid, ""),
                ],
                signin::clear_throttle(service, guid, &[])?,
            ]
            .concat(),
        ),
    };
    event
        .clone()
        .change(&service.store, &summary, changes)
        .await?;
    // Once more under the person's own name, which is where the help desk will look.
    event
        .by(&person)
        .commit(
            &service.store,
            Kind::Account,
            &format!("an administrator {summary}"),
            Vec::new(),
        )
        .await?;
    Ok(summary)
}

fn logins(person: &Person) -> Vec<Login> {
    person
        .sign_in_names()
        .into_iter()
        .filter_map(|name| Login::parse(&name).ok())
        .collect()
}
