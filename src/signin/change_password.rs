//! Changing a password, whether it has expired or not. The old one is proved, and throttled, as at sign-in.

use secrecy::{ExposeSecret, SecretString};

use super::password::{self, Credentials, LONGEST_PASSWORD, PasswordOutcome, RightPassword};
use super::queue::PasswordQueue;
use super::second_factor::{self, Answer, Factors};
use super::session::{self, SignedIn};
use super::{Client, Tokens, ticket};
use crate::audit::{Event, Kind};
use crate::base::problem::{Code, Result};
use crate::directory::Account;
use crate::person::{Person, Proof};
use crate::service::Service;
use crate::store::sessions;
use crate::system;

pub struct Change {
    pub credentials: Credentials,
    pub new: SecretString,
    pub repeated: SecretString,
    pub answer: Option<Answer>,
    /// From an earlier try that proved the second factor, so that a rejected password costs no second code.
    pub factor_ticket: String,
}

/// What the form needs in order to be shown again.
#[derive(Default)]
pub struct Progress {
    /// Set while a second factor is still owed.
    pub factors: Option<Factors>,
    pub factor_ticket: String,
}

impl Progress {
    /// For someone whose password or sign-in has been seen.
    pub async fn of(
        service: &Service,
        person: &Person,
        session: Option<&SignedIn>,
    ) -> Result<Self> {
        let is_proved = session.is_some_and(|own| {
            own.person.guid == person.guid && own.fresh_proof(system::now()).second_factor
        });
        let factors = Some(Factors::of(service, person.guid).await?)
            .filter(|factors| !factors.is_empty() && !is_proved);
        Ok(Self {
            factors,
            factor_ticket: String::new(),
        })
    }
}

pub async fn change(
    service: &Service,
    queue: &PasswordQueue,
    client: &Client,
    session: Option<&SignedIn>,
    change: Change,
    progress: &mut Progress,
) -> Result<Tokens> {
    if !service.config.password.change {
        return Err(Code::PasswordRefused.saying("Passwords cannot be changed here."));
    }
    let RightPassword {
        account,
        obstacle,
        settlement,
    } = password::check(service, queue, client, &change.credentials).await?;
    service.store.commit(settlement).await?;
    let event = Event::from(client.address).by(&account.person);
    let changed = async {
        if let Some(code) = obstacle.filter(|code| !code.needs_new_password()) {
            return Err(code.because(format!("right password, but: {}", code.message())));
        }
        *progress = Progress::of(service, &account.person, session).await?;
        let proved = prove_factor(service, client, &account.person, &change, progress).await?;
        replace(service, &account, &change).await.map(|()| proved)
    };
    let second_factor = event
        .clone()
        .record_if_refused(&service.store, changed.await)
        .await?;

    // This browser's own sign-in is kept for its list of apps, but vouches for nothing until the bind below.
    let own = session::stored(service, client)
        .await?
        .filter(|own| own.person.guid == account.person.guid);
    let own = own.map(|own| own.id).unwrap_or_default();
    let ended = vec![
        sessions::delete_all_but(account.person.guid, &own),
        sessions::suspend(&own),
    ];
    event
        .commit(&service.store, Kind::Account, "changed the password", ended)
        .await?;

    let proof = Proof {
        password: true,
        passkey: false,
        second_factor,
    };
    let credentials = change.credentials.with_password(change.new);
    let signed_in = async {
        let right = password::check(service, queue, client, &credentials).await?;
        password::sign_in(service, client, right, proof).await
    };
    match signed_in.await {
        Ok(PasswordOutcome::SignedIn(tokens, _)) => Ok(*tokens),
        _ => Err(Code::SignInEnded.saying(
            "Your password has been changed. Wait a minute, then sign in with the new one.",
        )),
    }
}

/// Whether a second factor was proved with this change. None is asked of someone who has none, or has just proved one.
async fn prove_factor(
    service: &Service,
    client: &Client,
    person: &Person,
    change: &Change,
    progress: &mut Progress,
) -> Result<bool> {
    let Some(factors) = &progress.factors else {
        return Ok(false);
    };
    let purpose = format!(
        "second factor of {} at {}",
        person.guid, person.password_stamp
    );
    progress.factor_ticket = match (
        ticket::open::<()>(service, client, &purpose, &change.factor_ticket),
        &change.answer,
    ) {
        (Ok(()), _) => change.factor_ticket.clone(),
        (_, Some(answer)) => second_factor::check(service, client, person, factors, answer)
            .await
            .and_then(|_| ticket::seal(service, client, &purpose, &()))?,
        (_, None) => return Err(Code::WrongFactor.saying("Your second factor is needed too.")),
    };
    progress.factors = None;
    Ok(true)
}

async fn replace(service: &Service, account: &Account, change: &Change) -> Result<()> {
    let (old, new) = (&change.credentials.password, change.new.expose_secret());
    let mistakes = [
        (
            new != change.repeated.expose_secret(),
            "The two new passwords differ.",
        ),
        (
            new.is_empty() || new.contains(char::is_control),
            "Enter a new password, of ordinary characters.",
        ),
        (
            new.len() > LONGEST_PASSWORD,
            "The new password is longer than the limit of 1,024 bytes.",
        ),
        (
            new == old.expose_secret(),
            "The new password must differ from the current one.",
        ),
    ];
    if let Some((_, mistake)) = mistakes.iter().find(|(applies, _)| *applies) {
        return Err(Code::PasswordRefused.saying(*mistake));
    }
    // This refuses a guest who clashes with a directory user.
    service
        .directory
        .complete(account, service.wanted())
        .await?;
    service
        .directory
        .change_password(account, old, &change.new)
        .await
}
