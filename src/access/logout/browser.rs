//! Finds the apps that are open on a browser, however the sign-in that opened them has ended.

use super::request::AppRequest;
use super::round::{LeftOpen, Round, name_of};
use crate::base::problem::Result;
use crate::person::Person;
use crate::service::Service;
use crate::signin::{self, Client, SignedIn, once};

/// What to do with a browser that has come to the logout address.
pub enum AtLogout {
    /// It is signed in, and nothing shows that the person meant to sign out. A link on another site must not do it.
    Ask,
    /// Go round these apps.
    Tour(Box<Round>),
}

/// A browser arrives, perhaps with an app's sealed request. With `stay`, the person has chosen to keep their sign-in.
pub async fn arrive(
    service: &Service,
    client: &Client,
    sealed_request: &str,
    stay: bool,
) -> Result<AtLogout> {
    let request = open_request(service, client, sealed_request).await?;
    let mut round = round_for(service, client, request.clone()).await?;
    if let Some(session) = signin::stored(service, client).await? {
        let ended = request.and_then(|request| Some((request.ended?.0, request.at)));
        match ended {
            Some((guid, at)) if guid == session.person.guid && session.authenticated_at() <= at => {
                round.end(service, client, &session).await?;
            }
            // The app was the last person's. It gets its answer, and this person stays.
            Some((guid, _)) if guid != session.person.guid => {}
            _ if stay => {}
            _ => return Ok(AtLogout::Ask),
        }
        forget_reopened(service, &mut round, &session.id).await?;
    }
    Ok(AtLogout::Tour(Box::new(round)))
}

/// Ends this browser's sign-in, and returns the round of its apps.
pub async fn sign_out(service: &Service, client: &Client, sealed_request: &str) -> Result<Round> {
    let request = open_request(service, client, sealed_request).await?;
    let Some(session) = signin::stored(service, client).await? else {
        return round_for(service, client, request).await;
    };
    let mut round = new_round(service, client, request).await?;
    round.end(service, client, &session).await?;
    Ok(round)
}

/// After a new sign-in, keeps the apps of the one that this browser had before. None if it had opened none.
pub async fn carry_over(service: &Service, client: &Client) -> Result<Option<Round>> {
    if signin::ended(service, client).await?.is_none() {
        return Ok(None);
    }
    let round = round_for(service, client, None).await?;
    round.save(service).await?;
    Ok(Some(round))
}

/// The apps that may be open on this browser, for the sign-in page. `session` is its sign-in, if that counts.
pub async fn left_open_here(
    service: &Service,
    client: &Client,
    session: Option<&SignedIn>,
) -> Result<LeftOpen> {
    let mut round = round_for(service, client, None).await?;
    if session.is_none()
        && let Some(lapsed) = signin::stored(service, client).await?
    {
        round
            .add_apps_of(service, &lapsed.id, &lapsed.person)
            .await?;
    }
    Ok(round.open_apps(service))
}

/// The apps that may be open on this browser as somebody other than this person.
/// With `only_once`, it gives them only the first time that it is asked.
pub async fn left_open_by_others(
    service: &Service,
    client: &Client,
    person: &Person,
    only_once: bool,
) -> Result<LeftOpen> {
    let mut round = unfinished(service, client).await?;
    let is_all_their_own = round.sign_ins.iter().all(|(_, guid)| *guid == person.guid);
    if is_all_their_own || (only_once && round.warned == Some(person.guid)) {
        return Ok(LeftOpen::default());
    }
    if round.warned.replace(person.guid) != Some(person.guid) {
        round.save(service).await?;
    }
    Ok(round.open_apps(service))
}

/// An app's request, unless it is too old or has been answered.
async fn open_request(
    service: &Service,
    client: &Client,
    sealed: &str,
) -> Result<Option<AppRequest>> {
    match AppRequest::open(service, sealed) {
        Some(request) if !once::is_answered(service, client, &request.once_only_name()).await? => {
            Ok(Some(request))
        }
        _ => Ok(None),
    }
}

/// The round that this browser is in the middle of, or a new one if there is a request or another ended sign-in.
async fn round_for(
    service: &Service,
    client: &Client,
    request: Option<AppRequest>,
) -> Result<Round> {
    if request.is_none() {
        let round = unfinished(service, client).await?;
        if signin::ended(service, client)
            .await?
            .is_none_or(|ended| round.has_apps_of(&ended.id))
        {
            return Ok(round);
        }
    }
    new_round(service, client, request).await
}

/// A round with all that is open on this browser, and with the apps of the sign-in that the request has ended.
async fn new_round(
    service: &Service,
    client: &Client,
    request: Option<AppRequest>,
) -> Result<Round> {
    let begun = match request.as_ref().and_then(|request| request.ended.as_ref()) {
        Some((_, id)) => Round::load(service, id).await?,
        None => Round::default(),
    };
    let mut round = Round {
        asked: request,
        ..begun
    };
    round.absorb(service, unfinished(service, client).await?);
    if let Some(ended) = signin::ended(service, client).await? {
        round.add_apps_of(service, &ended.id, &ended.person).await?;
    }
    Ok(round)
}

async fn unfinished(service: &Service, client: &Client) -> Result<Round> {
    match &client.logout_token {
        Some(id) => Round::load(service, id).await,
        None => Ok(Round::default()),
    }
}

/// Takes the apps that a sign-in which goes on has opened off the list of those signed out.
pub(super) async fn forget_reopened(
    service: &Service,
    round: &mut Round,
    session_id: &str,
) -> Result<()> {
    for opened in service.store.participants(session_id).await? {
        round
            .signed_out
            .retain(|name| *name != name_of(service, &opened.app));
    }
    Ok(())
}
