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
use super::query::Query;
use super::tls::Trust;
use crate::base::problem::{Code, Problem, Result};
use crate::base::time::{MINUTE, SECOND};
use crate::config::LdapConfig;
use crate::directory::account::Verdict;

const MOST_BINDS_AT_ONCE: usize = 16;

pub struct Controllers {
    config: LdapConfig,
    all: Vec<Controller>,
    /// Made on first use: OpenSSL is slow to load the system's authorities.
    tls: OnceLock<Result<Trust>>,
    /// Connections outlive the web worker that first needed them.
    runtime: Handle,
    binds: Semaphore,
}

struct Controller {
    url: Url,
    /// Bound as the reader, and shared by all searches.
    reader: tokio::sync::Mutex<Option<Arc<Connection>>>,
    /// Each serves one person's bind at a time.
    spare: Mutex<Vec<Connection>>,
    outage: Mutex<Option<(Instant, Problem)>>,
    reader_rejected: Mutex<Option<(Instant, Problem)>>,
    /// A probe can only show that searches work, so after a failed bind others go first for a while.
    bind_failed: Mutex<Option<Instant>>,
}

/// A connection for one person's bind, known to have been alive a moment ago.
pub struct Lease<'a> {
    pub connection: Connection,
    index: usize,
    _turn: Option<SemaphorePermit<'a>>,
}

impl Controllers {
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
        self.search(&Query::entry("", &["1.1"])).await?;
        let first = self
            .healthy_first()
            .into_iter()
            .next()
            .ok_or_else(|| Code::Internal.because("no controller"))?;
        Ok(self.reader(first.1).await?.0)
    }

    pub async fn search_only(self: &Arc<Self>, index: usize, query: &Query) -> Result<Vec<Entry>> {
        let outcome = self
            .search_at(
                self.all
                    .get(index)
                    .ok_or_else(|| Code::Internal.because("no such controller"))?,
                query,
            )
            .await;
        // Only the server's own entry speaks for its health: a missing base is the configuration's fault.
        outcome.inspect_err(|problem| {
            drop(
                query
                    .base
                    .is_empty()
                    .then(|| self.mark_down(index, problem.clone())),
            )
        })
    }

    pub async fn certificate(&self, index: usize) -> Option<X509> {
        self.reader(self.all.get(index)?)
            .await
            .ok()?
            .0
            .certificate()
            .await
    }

    /// Each server, with the reason if it is being passed over.
    pub fn health(&self) -> Vec<(String, Option<String>)> {
        let outage = |one: &Controller| {
            lock(&one.outage)
                .as_ref()
                .map(|(_, problem)| problem.cause.clone())
        };
        self.all
            .iter()
            .map(|one| (one.url.to_string(), outage(one)))
            .collect()
    }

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

    /// Keeps the connection if its exchange went through, and otherwise passes the controller over from now on.
    pub fn give_back<T>(self: &Arc<Self>, lease: Lease<'_>, outcome: Result<T>) -> Result<T> {
        match (self.all.get(lease.index), &outcome) {
            (Some(controller), Ok(_)) => lock(&controller.spare).push(lease.connection),
            (Some(controller), Err(_)) => *lock(&controller.bind_failed) = Some(Instant::now()),
            (None, _) => {}
        }
        outcome.map_err(|problem| self.mark_down(lease.index, problem))
    }

    pub fn is_hanging(&self) -> bool {
        self.all.iter().all(|one| {
            lock(&one.outage)
                .as_ref()
                .is_some_and(|(_, problem)| problem.cause == NO_ANSWER)
        })
    }

    fn healthy_first(&self) -> Vec<(usize, &Controller)> {
        let mut ordered: Vec<_> = self.all.iter().enumerate().collect();
        ordered.sort_by_cached_key(|(_, one)| {
            (
                lock(&one.outage).is_some(),
                lock(&one.bind_failed).is_some_and(|at| at.elapsed() < MINUTE * 5),
            )
        });
        ordered
    }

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
                    if !(reused && std::mem::take(&mut may_retry)) {
                        return Err(problem);
                    }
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
            .filter(|(at, _)| *at > asked_at)
        {
            return Err(problem.clone());
        }
        let connection = self.connect(controller).await?;
        self.bind_reader(controller, &connection).await?;
        Ok((reader.insert(Arc::new(connection)).clone(), false))
    }

    /// Retrying a wrong password at each sign-in would lock the reader account, so the next try waits out AD's window.
    async fn bind_reader(&self, controller: &Controller, connection: &Connection) -> Result<()> {
        if let Some((_, problem)) = lock(&controller.reader_rejected)
            .as_ref()
            .filter(|(at, _)| at.elapsed() < MINUTE * 61)
        {
            return Err(problem.clone());
        }
        let result = connection
            .bind(&self.config.bind_user, &self.config.bind_password)
            .await?;
        let user = &self.config.bind_user;
        match (result.rc, verdict(self.config.flavour, &result)) {
            (0, _) => Ok(()),
            (_, Some(Verdict::RightBut(code))) => Err(Code::DirectorySetup.because(format!(
                "bind_user {user} is turned away: {}",
                code.message()
            ))),
            (_, Some(Verdict::Locked)) => {
                Err(Code::DirectorySetup.because(format!("bind_user {user} is locked; unlock it")))
            }
            (34 | 49, _) => {
                let cure = "check bind_user and bind_password, then reload Hallpass";
                let problem = Code::DirectorySetup
                    .because(format!("it rejects the password of {user}: {cure}"));
                Err(lock(&controller.reader_rejected)
                    .insert((Instant::now(), problem))
                    .1
                    .clone())
            }
            _ => Err(unexpected("a bind", &result)),
        }
    }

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

    async fn connect(&self, controller: &Controller) -> Result<Connection> {
        let trust = self
            .tls
            .get_or_init(|| Trust::new(&self.config.authorities))
            .clone()?;
        let (url, flavour, timeout) = (
            controller.url.clone(),
            self.config.flavour,
            self.config.timeout,
        );
        self.runtime
            .spawn(async move { trust.connect(&url, flavour, timeout).await })
            .await?
    }

    /// Returns the problem with the controller's name in it.
    fn mark_down(self: &Arc<Self>, index: usize, problem: Problem) -> Problem {
        let Some(controller) = self.all.get(index) else {
            return problem;
        };
        let named = problem
            .code
            .because(format!("{}: {}", controller.url, problem.cause));
        if lock(&controller.outage)
            .replace((Instant::now(), problem))
            .is_none()
        {
            tracing::warn!(
                code = named.code.id(),
                "passing over {}",
                crate::base::text::one_line(&named.cause)
            );
            self.runtime
                .spawn(watch_for_return(Arc::downgrade(self), index));
        }
        named
    }
}

/// In the background, so that no sign-in waits on a controller that is still dead.
async fn watch_for_return(controllers: Weak<Controllers>, index: usize) {
    let mut pause = SECOND;
    loop {
        tokio::time::sleep(pause).await;
        pause = Duration::min(pause * 2, SECOND * 15);
        let Some(controllers) = controllers.upgrade() else {
            return;
        };
        let Some(controller) = controllers
            .all
            .get(index)
            .filter(|one| lock(&one.outage).is_some())
        else {
            return;
        };
        let base = controllers
            .config
            .user_bases
            .first()
            .map_or("", String::as_str);
        if let Err(problem) = controllers
            .search_at(controller, &Query::entry(base, &["1.1"]))
            .await
        {
            controllers.mark_down(index, problem);
        }
    }
}

fn combined(problems: Vec<Problem>) -> Problem {
    let is_setup = problems
        .iter()
        .all(|problem| problem.code == Code::DirectorySetup);
    let causes: Vec<String> = problems.into_iter().map(|problem| problem.cause).collect();
    if is_setup {
        Code::DirectorySetup
    } else {
        Code::DirectoryDown
    }
    .because(causes.join("; "))
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
