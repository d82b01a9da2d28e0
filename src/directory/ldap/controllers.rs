//! Several servers as one: reused connections, failover, and a memory of which are down.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, Weak};
use std::time::{Duration, Instant};

use openssl::x509::X509;
use tokio::runtime::Handle;
use tokio::sync::{Semaphore, SemaphorePermit};
use url::Url;

use super::bind_result::verdict;
use super::connection::{Connection, NO_ANSWER, unexpected};
use super::entry::Entry;
use super::query::{NO_ATTRIBUTES, Query};
use super::result_code::{INVALID_CREDENTIALS, INVALID_DN_SYNTAX, SUCCESS};
use super::tls::Trust;
use crate::base::problem::{Code, Problem, Result};
use crate::base::text::one_line;
use crate::base::time::{MINUTE, SECOND};
use crate::config::LdapConfig;
use crate::directory::account::Verdict;

const MOST_BINDS_AT_ONCE: usize = 16;
/// How long other controllers go first after a bind has failed on one.
const FAILED_BIND_PENALTY: Duration = MINUTE.saturating_mul(5);
/// How long the reader's password is not tried again, once it has been rejected.
const REJECTED_READER_PAUSE: Duration = MINUTE.saturating_mul(61);
/// The longest wait between probes of a controller that is down.
const LONGEST_PROBE_PAUSE: Duration = SECOND.saturating_mul(15);

/// All the configured servers. Work goes to the first healthy one.
pub struct Controllers {
    config: LdapConfig,
    all: Vec<Controller>,
    /// Which certificates to accept. Made on first use: OpenSSL is slow to load the system's authorities.
    tls: OnceLock<Result<Trust>>,
    /// The runtime that connections live on, so that they outlive the web worker that first needed them.
    runtime: Handle,
    /// Limits how many leases are out at once.
    binds: Semaphore,
}

/// One server, with its connections and its recent failures.
struct Controller {
    url: Url,
    /// The connection that is bound as the reader account, and shared by all searches.
    reader: tokio::sync::Mutex<Option<Arc<Connection>>>,
    /// Idle connections. Each serves one person's bind at a time.
    spare: Mutex<Vec<Connection>>,
    /// When and why it last failed, while it is being passed over.
    outage: Mutex<Option<(Instant, Problem)>>,
    /// When it last rejected the reader's password, with the problem to report.
    reader_rejected: Mutex<Option<(Instant, Problem)>>,
    /// When an exchange on a leased connection last failed.
    /// A probe can only show that searches work, so after a failed bind others go first for a while.
    bind_failed: Mutex<Option<Instant>>,
}

/// A connection for one person's bind, known to have been alive a moment ago.
pub struct Lease<'a> {
    pub connection: Connection,
    index: usize,
    _turn: Option<SemaphorePermit<'a>>,
}

impl Controller {
    /// Whether it is being passed over.
    fn is_down(&self) -> bool {
        lock(&self.outage).is_some()
    }

    /// Why it is being passed over, if it is.
    fn outage_cause(&self) -> Option<String> {
        lock(&self.outage)
            .as_ref()
            .map(|(_, problem)| problem.cause.clone())
    }

    fn failed_a_bind_lately(&self) -> bool {
        lock(&self.bind_failed).is_some_and(|failed_at| failed_at.elapsed() < FAILED_BIND_PENALTY)
    }
}

impl Controllers {
    /// Prepares the servers, without connecting to any.
    pub fn new(config: &LdapConfig) -> Arc<Self> {
        let controller = |url: &Url| Controller {
            url: url.clone(),
            reader: Default::default(),
            spare: Mutex::default(),
            outage: Mutex::default(),
            reader_rejected: Mutex::default(),
            bind_failed: Mutex::default(),
        };
        Arc::new(Self {
            all: config.urls.iter().map(controller).collect(),
            config: config.clone(),
            tls: OnceLock::new(),
            runtime: Handle::current(),
            binds: Semaphore::new(MOST_BINDS_AT_ONCE),
        })
    }

    /// Searches as the reader, trying each controller until one answers.
    pub async fn search(self: &Arc<Self>, query: &Query) -> Result<Vec<Entry>> {
        let mut problems = Vec::new();
        for (index, controller) in self.healthy_first() {
            match self.search_at(controller, query).await {
                Ok(entries) => return Ok(entries),
                Err(problem) => problems.push(self.mark_down(index, problem)),
            }
        }
        Err(combined(problems))
    }

    /// The reader's connection, just shown to work, for a write that must be sent only once.
    pub async fn live_reader(self: &Arc<Self>) -> Result<Arc<Connection>> {
        self.search(&Query::entry("", NO_ATTRIBUTES)).await?;
        let Some((_, controller)) = self.healthy_first().into_iter().next() else {
            return Err(Code::Internal.because("no controller"));
        };
        let (connection, _) = self.reader(controller).await?;
        Ok(connection)
    }

    /// Searches one controller, without failing over to another.
    pub async fn search_only(self: &Arc<Self>, index: usize, query: &Query) -> Result<Vec<Entry>> {
        let Some(controller) = self.all.get(index) else {
            return Err(Code::Internal.because("no such controller"));
        };
        let outcome = self.search_at(controller, query).await;
        // Only the server's own entry speaks for its health: a missing base is the configuration's fault.
        if let Err(problem) = &outcome
            && query.base.is_empty()
        {
            self.mark_down(index, problem.clone());
        }
        outcome
    }

    /// The certificate that one controller shows, if the reader can connect to it.
    pub async fn certificate(&self, index: usize) -> Option<X509> {
        let controller = self.all.get(index)?;
        let (connection, _) = self.reader(controller).await.ok()?;
        connection.certificate().await
    }

    /// Each server, with the reason if it is being passed over.
    pub fn health(&self) -> Vec<(String, Option<String>)> {
        self.all
            .iter()
            .map(|controller| (controller.url.to_string(), controller.outage_cause()))
            .collect()
    }

    /// Lends a connection for one person's bind. Return it with [`Controllers::give_back`].
    /// A bind is never sent twice, since each may count towards a lockout. So the connection is tested first.
    pub async fn lease(self: &Arc<Self>) -> Result<Lease<'_>> {
        let turn = self.binds.acquire().await.ok();
        let mut problems = Vec::new();
        for (index, controller) in self.healthy_first() {
            match self.live_connection(controller).await {
                Ok(connection) => {
                    return Ok(Lease {
                        connection,
                        index,
                        _turn: turn,
                    });
                }
                Err(problem) => problems.push(self.mark_down(index, problem)),
            }
        }
        Err(combined(problems))
    }

    /// Ends a lease. Keeps the connection if its exchange went through, and otherwise passes the controller
    /// over from now on.
    pub fn give_back<T>(self: &Arc<Self>, lease: Lease<'_>, outcome: Result<T>) -> Result<T> {
        match (self.all.get(lease.index), &outcome) {
            (Some(controller), Ok(_)) => lock(&controller.spare).push(lease.connection),
            (Some(controller), Err(_)) => *lock(&controller.bind_failed) = Some(Instant::now()),
            (None, _) => {}
        }
        outcome.map_err(|problem| self.mark_down(lease.index, problem))
    }

    /// Whether every controller is down for not answering in time.
    pub fn is_hanging(&self) -> bool {
        self.all
            .iter()
            .all(|controller| controller.outage_cause().as_deref() == Some(NO_ANSWER))
    }

    /// The controllers in the order in which to try them, each with its index.
    fn healthy_first(&self) -> Vec<(usize, &Controller)> {
        let mut ordered: Vec<_> = self.all.iter().enumerate().collect();
        ordered.sort_by_cached_key(|(_, controller)| {
            (controller.is_down(), controller.failed_a_bind_lately())
        });
        ordered
    }

    /// Searches one controller. If a connection that was open already fails, it tries once more on a new one.
    async fn search_at(&self, controller: &Controller, query: &Query) -> Result<Vec<Entry>> {
        let mut may_retry = true;
        loop {
            let (connection, reused) = self.reader(controller).await?;
            match connection.search(query).await {
                Err(problem) if problem.code == Code::DirectoryDown => {
                    controller
                        .reader
                        .lock()
                        .await
                        .take_if(|current| Arc::ptr_eq(current, &connection));
                    if !reused || !may_retry {
                        return Err(problem);
                    }
                    may_retry = false;
                }
                Err(problem) => return Err(problem),
                Ok(entries) => {
                    if lock(&controller.outage).take().is_some() {
                        tracing::info!("the directory at {} is answering again", controller.url);
                    }
                    return Ok(entries);
                }
            }
        }
    }

    /// The shared connection, and whether it was open already.
    async fn reader(&self, controller: &Controller) -> Result<(Arc<Connection>, bool)> {
        let asked_at = Instant::now();
        let mut reader = controller.reader.lock().await;
        if let Some(connection) = &*reader {
            return Ok((connection.clone(), true));
        }
        // Those who queued behind a failed attempt share its answer, rather than each waiting in turn.
        if let Some((_, problem)) = lock(&controller.outage)
            .as_ref()
            .filter(|(failed_at, _)| *failed_at > asked_at)
        {
            return Err(problem.clone());
        }
        let connection = self.connect(controller).await?;
        self.bind_reader(controller, &connection).await?;
        Ok((reader.insert(Arc::new(connection)).clone(), false))
    }

    /// Binds a new connection as the reader account.
    /// Retrying a wrong password at each sign-in would lock the reader account, so the next try waits out AD's window.
    async fn bind_reader(&self, controller: &Controller, connection: &Connection) -> Result<()> {
        if let Some((_, problem)) = lock(&controller.reader_rejected)
            .as_ref()
            .filter(|(rejected_at, _)| rejected_at.elapsed() < REJECTED_READER_PAUSE)
        {
            return Err(problem.clone());
        }
        let result = connection
            .bind(&self.config.bind_user, &self.config.bind_password)
            .await?;
        let user = &self.config.bind_user;
        match (result.rc, verdict(self.config.flavour, &result)) {
            (SUCCESS, _) => Ok(()),
            (_, Some(Verdict::RightBut(code))) => Err(Code::DirectorySetup.because(format!(
                "bind_user {user} is turned away: {}",
                code.message()
            ))),
            (_, Some(Verdict::Locked)) => {
                Err(Code::DirectorySetup.because(format!("bind_user {user} is locked; unlock it")))
            }
            (INVALID_DN_SYNTAX | INVALID_CREDENTIALS, _) => {
                let cure = "check bind_user and bind_password, then reload Hallpass";
                let problem = Code::DirectorySetup
                    .because(format!("it rejects the password of {user}: {cure}"));
                *lock(&controller.reader_rejected) = Some((Instant::now(), problem.clone()));
                Err(problem)
            }
            _ => Err(unexpected("a bind", &result)),
        }
    }

    /// A spare connection that still answers, or else a new one.
    async fn live_connection(&self, controller: &Controller) -> Result<Connection> {
        let spare = lock(&controller.spare).pop();
        if let Some(connection) = spare {
            if connection.probe().await.is_ok() {
                return Ok(connection);
            }
            // The newest is dead, so the older ones are too.
            lock(&controller.spare).clear();
        }
        self.connect(controller).await
    }

    /// Opens a new connection, on the runtime where connections live.
    async fn connect(&self, controller: &Controller) -> Result<Connection> {
        let trust = self
            .tls
            .get_or_init(|| Trust::new(&self.config.authorities))
            .clone()?;
        let url = controller.url.clone();
        let flavour = self.config.flavour;
        let timeout = self.config.timeout;
        self.runtime
            .spawn(async move { trust.connect(&url, flavour, timeout).await })
            .await?
    }

    /// Passes a controller over until it answers again. Returns the problem with the controller's URL in it.
    fn mark_down(self: &Arc<Self>, index: usize, problem: Problem) -> Problem {
        let Some(controller) = self.all.get(index) else {
            return problem;
        };
        let named = problem
            .code
            .because(format!("{}: {}", controller.url, problem.cause));
        let earlier_outage = lock(&controller.outage).replace((Instant::now(), problem));
        if earlier_outage.is_none() {
            tracing::warn!(
                code = named.code.id(),
                "passing over {}",
                one_line(&named.cause)
            );
            self.runtime
                .spawn(watch_for_return(Arc::downgrade(self), index));
        }
        named
    }
}

/// Probes a controller that is down, with growing pauses, until it answers.
/// This runs in the background, so that no sign-in waits on a controller that is still dead.
async fn watch_for_return(controllers: Weak<Controllers>, index: usize) {
    let mut pause = SECOND;
    loop {
        tokio::time::sleep(pause).await;
        pause = Duration::min(pause * 2, LONGEST_PROBE_PAUSE);
        let Some(controllers) = controllers.upgrade() else {
            return;
        };
        let Some(controller) = controllers
            .all
            .get(index)
            .filter(|controller| controller.is_down())
        else {
            return;
        };
        let base = controllers
            .config
            .user_bases
            .first()
            .map_or("", String::as_str);
        if let Err(problem) = controllers
            .search_at(controller, &Query::entry(base, NO_ATTRIBUTES))
            .await
        {
            controllers.mark_down(index, problem);
        }
    }
}

/// One problem for the failures of all controllers. It blames the setup only if each of them does.
fn combined(problems: Vec<Problem>) -> Problem {
    let is_setup = problems
        .iter()
        .all(|problem| problem.code == Code::DirectorySetup);
    let code = if is_setup {
        Code::DirectorySetup
    } else {
        Code::DirectoryDown
    };
    let causes: Vec<String> = problems.into_iter().map(|problem| problem.cause).collect();
    code.because(causes.join("; "))
}

/// Locks a mutex, even a poisoned one.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
