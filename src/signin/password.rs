//! Signing in with a name and a password.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use secrecy::{ExposeSecret, SecretString};

use super::queue::{self, Turn};
use super::throttle::Permit;
use super::{Client, Tokens, session};
use crate::audit::Event;
use crate::directory::{Account, Found, Login, Verdict};
use crate::person::{Person, Proof};
use crate::problem::{Code, Problem, Result};
use crate::service::Service;
use crate::store::Statement;

pub(super) const LONGEST_PASSWORD: usize = 1024;
/// Every wrong answer takes at least this long, which hides the small differences between their paths.
const WRONG_ANSWER_TAKES: Duration = Duration::from_millis(250);
/// How long the directory has lately taken over a password, in microseconds. Attempts that skip it wait as long.
static USUAL_CHECK: AtomicU64 = AtomicU64::new(0);

pub struct Credentials {
    login: Login,
    pub(super) password: SecretString,
}

pub enum Entry {
    SignedIn(Box<Tokens>, Person),
    /// The password is right, and nobody is signed in until it has been changed.
    NewPasswordFirst(Person, Problem),
}

impl Credentials {
    pub fn new(username: &str, password: SecretString) -> Result<Self> {
        if password.expose_secret().len() > LONGEST_PASSWORD {
            return Err(Code::TooLarge.saying("The password is longer than the limit of 1,024 bytes."));
        }
        if username.trim().is_empty() || password.expose_secret().is_empty() {
            return Err(Code::WrongPassword.saying("Enter both your username and your password."));
        }
        Ok(Self { login: Login::parse(username)?, password })
    }

    pub(super) fn with_password(self, password: SecretString) -> Self {
        Self { password, ..self }
    }
}

pub async fn with_password(service: &Service, client: &Client, credentials: &Credentials) -> Result<Entry> {
    enter(service, client, credentials, Proof { password: true, ..Proof::default() }).await
}

pub(super) async fn enter(
    service: &Service,
    client: &Client,
    credentials: &Credentials,
    proof: Proof,
) -> Result<Entry> {
    let (account, obstacle, settled) = prove(service, client, credentials).await?;
    let person = match obstacle {
        Some(code) => Err(code.because(format!("right password, but: {}", code.message()))),
        None => service.directory.complete(&account, &service.wanted).await,
    };
    match person {
        Ok(person) => Ok(Entry::SignedIn(
            session::start(service, client, person, proof, "password", settled).await?.into(),
            account.person,
        )),
        Err(problem) => {
            service.store.commit(settled).await?;
            let problem = Event::from(client.address).by(&account.person).refuse(&service.store, problem).await;
            match problem.code.needs_new_password() && service.config.password.change {
                true => Ok(Entry::NewPasswordFirst(account.person, problem)),
                false => Err(problem),
            }
        }
    }
}

/// The account whose password this is, what still stands in its way, and the statements that settle the throttle.
pub(super) async fn prove(
    service: &Service,
    client: &Client,
    credentials: &Credentials,
) -> Result<(Account, Option<Code>, Vec<Statement>)> {
    if queue::is_hammered() {
        Permit::refuse_early(service, client, &credentials.login).await.inspect_err(|_| queue::note_throttled())?;
    }
    let mut turn = Turn::take().await?;
    let started = Instant::now();
    let found = service.directory.find(&credentials.login, &service.wanted).await?;
    // A name without an account is never recorded: it is often a password in the wrong box.
    let (account, mut event) = match &found {
        Found::One(account) => (Some(&**account), Event::from(client.address).about(&account.person)),
        Found::Nobody(_) => (None, Event::from(client.address)),
    };
    let problem = match Permit::for_password(service, client, &credentials.login, account).await {
        Err(problem) => problem,
        Ok(permit) => match (attempt(service, &found, &permit, &credentials.password).await, account) {
            (Ok(obstacle), Some(account)) => return Ok((account.clone(), obstacle, permit.succeeded())),
            (Err(problem), _) if problem.code.http_status() >= 500 => {
                service.store.commit(permit.undecided()).await?;
                problem
            }
            (outcome, _) => {
                service.store.commit(permit.failed()).await?;
                event = event.counted();
                outcome.err().unwrap_or_else(|| Code::WrongPassword.because("no account"))
            }
        },
    };
    turn.finish_work();
    if problem.code == Code::Throttled {
        queue::note_throttled();
    }
    let problem = event.refuse(&service.store, problem).await;
    if problem.code == Code::WrongPassword {
        tokio::time::sleep(WRONG_ANSWER_TAKES.saturating_sub(started.elapsed())).await;
    }
    Err(problem)
}

/// `Ok` only if the password is right.
async fn attempt(service: &Service, found: &Found, permit: &Permit, password: &SecretString) -> Result<Option<Code>> {
    // Directories report a lockout whatever the password, so only the owner's own browser is told of it.
    let discreet =
        |code: Code, cause: &str| if permit.is_known_browser() { code } else { Code::WrongPassword }.because(cause);
    let account = match found {
        Found::Nobody(why) => return untried(Code::WrongPassword.because(why)).await,
        Found::One(account) if permit.may_try => account,
        Found::One(account) if account.obstacle == Some(Code::Locked) => {
            return untried(discreet(Code::Locked, "the account is locked in the directory")).await;
        }
        Found::One(_) => {
            return untried(discreet(Code::Throttled, "not tried: the account is close to locking in the directory"))
                .await;
        }
    };
    let started = Instant::now();
    let verdict = service.directory.check_password(account, password).await?;
    let took = u64::try_from(started.elapsed().as_micros()).unwrap_or(u64::MAX);
    let usual = USUAL_CHECK.load(Ordering::Relaxed);
    USUAL_CHECK.store(if usual == 0 { took } else { usual / 2 + took / 2 }, Ordering::Relaxed);
    match verdict {
        Verdict::Right => Ok(None),
        Verdict::RightBut(code) => Ok(Some(code)),
        Verdict::Wrong => Err(Code::WrongPassword.because("wrong password")),
        Verdict::Locked => Err(discreet(Code::Locked, "the account is locked in the directory")),
    }
}

async fn untried(problem: Problem) -> Result<Option<Code>> {
    tokio::time::sleep(Duration::from_micros(USUAL_CHECK.load(Ordering::Relaxed))).await;
    Err(problem)
}
