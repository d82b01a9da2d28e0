//! Signing in with a name and a password.

use std::time::{Duration, Instant};

use secrecy::{ExposeSecret, SecretString};

use super::client::Client;
use super::queue::PasswordQueue;
use super::reading::whole_person;
use super::revoke;
use super::session::{self, Intent, Proved, Tokens};
use super::throttle::Permit;
use crate::audit::Event;
use crate::base::problem::{Code, Problem, Result};
use crate::directory::{Account, Found, Login, Verdict};
use crate::person::{Person, Proof};
use crate::service::Service;
use crate::store::Statement;
use crate::system;

pub(super) const LONGEST_PASSWORD: usize = 1024;
/// Every wrong answer takes at least this long, which hides the small differences between their paths.
const WRONG_ANSWER_TAKES: Duration = Duration::from_millis(250);

/// A name and a password, as typed.
pub struct Credentials {
    login: Login,
    pub(super) password: SecretString,
}

/// What came of a right password.
pub enum PasswordOutcome {
    SignedIn(Box<Tokens>, Person),
    /// Nobody is signed in until the password has been changed. The problem says why.
    NewPasswordFirst(Person, Problem),
}

/// A password that the directory has found right.
pub(super) struct RightPassword {
    pub account: Account,
    /// What still stands in the account's way.
    pub obstacle: Option<Code>,
    /// The statements that give the attempt's places back to the throttle.
    pub settlement: Vec<Statement>,
}

impl Credentials {
    /// Refuses what is empty or too long, before it costs an attempt.
    pub fn new(username: &str, password: SecretString) -> Result<Self> {
        if password.expose_secret().len() > LONGEST_PASSWORD {
            return Err(
                Code::TooLarge.saying("The password is longer than the limit of 1,024 bytes.")
            );
        }
        if username.trim().is_empty() || password.expose_secret().is_empty() {
            return Err(Code::WrongPassword.saying("Enter both your username and your password."));
        }
        Ok(Self {
            login: Login::parse(username)?,
            password,
        })
    }

    /// The same name, with another password.
    pub(super) fn with_password(self, password: SecretString) -> Self {
        Self { password, ..self }
    }
}

/// Signs a person in with their password.
pub async fn with_password(
    service: &Service,
    queue: &PasswordQueue,
    client: &Client,
    credentials: &Credentials,
    intent: Intent,
) -> Result<PasswordOutcome> {
    let right = check(service, queue, client, credentials).await?;
    sign_in(service, client, right, Proof::PASSWORD, intent).await
}

/// Starts the sign-in that a right password has earned, unless the account's state forbids it.
pub(super) async fn sign_in(
    service: &Service,
    client: &Client,
    right: RightPassword,
    proof: Proof,
    intent: Intent,
) -> Result<PasswordOutcome> {
    let RightPassword {
        account,
        obstacle,
        mut settlement,
    } = right;
    let person = match obstacle {
        Some(code) => Err(code.because(format!("right password, but: {}", code.message()))),
        None => whole_person(service, &account).await,
    };
    let problem = match person {
        Ok(person) => {
            let proved = Proved {
                proof,
                intent,
                reason: "password",
                changes: settlement,
            };
            let tokens = session::start(service, client, person, proved).await?;
            return Ok(PasswordOutcome::SignedIn(tokens.into(), account.person));
        }
        Err(problem) => problem,
    };
    if account.is_closed() {
        settlement.extend(revoke::sign_ins(account.person.guid));
    }
    service.store.commit(settlement).await?;
    let problem = Event::from(client.address)
        .by(&account.person)
        .refuse(&service.store, problem)
        .await;
    if problem.code.needs_new_password() && service.config.password.change {
        return Ok(PasswordOutcome::NewPasswordFirst(account.person, problem));
    }
    Err(problem)
}

/// Checks a password, within the throttle's limits. A wrong one is counted and recorded.
pub(super) async fn check(
    service: &Service,
    queue: &PasswordQueue,
    client: &Client,
    credentials: &Credentials,
) -> Result<RightPassword> {
    if queue.is_flooded(Instant::now()) {
        let refusal = Permit::refuse_early(service, client, &credentials.login).await;
        refusal.inspect_err(|_| queue.note_throttled(Instant::now()))?;
    }
    let mut turn = queue.take_turn().await?;
    let started = Instant::now();
    let found = service
        .directory
        .find(&credentials.login, service.wanted())
        .await?;
    // A name without an account is never recorded: it is often a password in the wrong box.
    let (account, mut event) = match &found {
        Found::One(account) => (
            Some(&**account),
            Event::from(client.address).about(&account.person),
        ),
        Found::Nobody(_) => (None, Event::from(client.address)),
    };

    let problem = match Permit::for_password(service, client, &credentials.login, account).await {
        Err(problem) => problem,
        Ok(permit) => {
            match ask_directory(service, queue, &found, &permit, &credentials.password).await {
                Ok((account, obstacle)) => {
                    return Ok(RightPassword {
                        account: account.clone(),
                        obstacle,
                        settlement: permit.succeeded(),
                    });
                }
                Err(outage) if outage.code.http_status() >= 500 => {
                    service.store.commit(permit.undecided()).await?;
                    outage
                }
                Err(wrong) => {
                    service.store.commit(permit.failed(system::now())).await?;
                    event = event.counted();
                    wrong
                }
            }
        }
    };

    turn.finish_work();
    if problem.code == Code::Throttled {
        queue.note_throttled(Instant::now());
    }
    let problem = event.refuse(&service.store, problem).await;
    if problem.code == Code::WrongPassword {
        tokio::time::sleep(WRONG_ANSWER_TAKES.saturating_sub(started.elapsed())).await;
    }
    Err(problem)
}

/// The account and what stands in its way, only if the password is right.
async fn ask_directory<'a>(
    service: &Service,
    queue: &PasswordQueue,
    found: &'a Found,
    permit: &Permit,
    password: &SecretString,
) -> Result<(&'a Account, Option<Code>)> {
    // Directories report a lockout whatever the password, so only a browser that the owner has used is told of it.
    let discreet = |code: Code| {
        if permit.is_known_browser() {
            code
        } else {
            Code::WrongPassword
        }
    };
    let locked = || discreet(Code::Locked).because("the account is locked in the directory");
    let untried = match found {
        Found::One(account) if permit.may_try => {
            let started = Instant::now();
            let verdict = service.directory.check_password(account, password).await?;
            queue.note_check(started.elapsed());
            return match verdict {
                Verdict::Right => Ok((account, None)),
                Verdict::RightBut(code) => Ok((account, Some(code))),
                Verdict::Wrong => Err(Code::WrongPassword.because("wrong password")),
                Verdict::Locked => Err(locked()),
            };
        }
        Found::One(account) if account.obstacle == Some(Code::Locked) => locked(),
        Found::One(_) => discreet(Code::Throttled)
            .because("not tried: the account is close to locking in the directory"),
        Found::Nobody(why) => Code::WrongPassword.because(why),
    };
    tokio::time::sleep(queue.usual_check()).await;
    Err(untried)
}
