//! One server at one address: its connections, and a memory of how it has been answering.

use std::net::IpAddr;
use std::sync::{Arc, Mutex, Weak};
use std::time::{Duration, Instant};

use openssl::x509::X509;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use url::Url;

use super::reader_login::ReaderLogin;
use super::role::{self, Role};
use crate::base::problem::{Problem, Result};
use crate::base::text::one_line;
use crate::base::time::{MINUTE, SECOND};
use crate::config::Flavour;
use crate::directory::ldap::connection::{Connection, SearchFailure};
use crate::directory::ldap::entry::Entry;
use crate::directory::ldap::query::{NO_ATTRIBUTES, Query};
use crate::system::lock;

const MOST_BINDS_AT_ONCE: usize = 16;
/// How long other controllers go first after a bind has failed on one. A probe shows only that searches work.
const FAILED_BIND_PENALTY: Duration = MINUTE;
/// The longest wait between probes of a controller that is down.
const LONGEST_PROBE_PAUSE: Duration = SECOND.saturating_mul(15);

/// The shortest time between two renewals of the reader's connection.
const SHORTEST_RENEWAL: Duration = SECOND;
/// No firewall forgets a connection that has been idle for less than this.
const BRIEFLY_IDLE: Duration = SECOND.saturating_mul(10);

pub struct Controller {
    pub url: Url,
    pub address: IpAddr,
    login: Arc<ReaderLogin>,
    /// The connection that is bound as the reader account, and shared by all searches.
    reader: tokio::sync::Mutex<Option<Arc<Connection>>>,
    /// Idle connections, with when each last answered. Each serves one person's bind at a time.
    spare: Mutex<Vec<(Instant, Connection)>>,
    binds: Arc<Semaphore>,
    memory: Mutex<Memory>,
}

#[derive(Default)]
struct Memory {
    /// When and why it last failed, while it is being passed over.
    outage: Option<(Instant, Problem)>,
    /// When and why a person's bind failed, if the latest did.
    failed_bind: Option<(Instant, Problem)>,
    /// Since when it has owed an answer, and given none to anybody.
    silent_since: Option<Instant>,
    /// When it last answered a search.
    searched_at: Option<Instant>,
    /// When the reader's connection was last dropped on purpose.
    renewed_at: Option<Instant>,
    /// Its role, with when that was read.
    role: Option<(Instant, Role)>,
}

impl Controller {
    pub(super) fn new(url: Url, address: IpAddr, login: Arc<ReaderLogin>) -> Arc<Self> {
        Arc::new(Self {
            url,
            address,
            login,
            reader: tokio::sync::Mutex::default(),
            spare: Mutex::default(),
            binds: Arc::new(Semaphore::new(MOST_BINDS_AT_ONCE)),
            memory: Mutex::default(),
        })
    }

    /// Why it is being passed over, if it is.
    pub fn outage(&self) -> Option<Problem> {
        let memory = lock(&self.memory);
        memory.outage.as_ref().map(|(_, problem)| problem.clone())
    }

    /// Whether it has kept someone waiting for so long that others had better not queue behind them.
    pub(super) fn is_stalled(&self) -> bool {
        let patience = self.login.config.timeout / 4;
        lock(&self.memory)
            .silent_since
            .is_some_and(|since| since.elapsed() > patience)
    }

    /// Why the latest bind failed, if it did so lately.
    pub(super) fn failed_bind(&self) -> Option<Problem> {
        let (failed_at, problem) = lock(&self.memory).failed_bind.clone()?;
        (failed_at.elapsed() < FAILED_BIND_PENALTY).then(|| self.named(&problem))
    }

    /// Its role as last read. None until it has been.
    pub fn role(&self) -> Option<Role> {
        lock(&self.memory).role.clone().map(|(_, role)| role)
    }

    /// Whether it is known to be a read-only controller.
    pub fn is_read_only(&self) -> bool {
        self.role().is_some_and(|role| role.is_read_only)
    }

    /// Reads its role, unless that was done within a minute. Only Active Directory has roles.
    pub async fn learn_role(self: &Arc<Self>) -> Result<()> {
        let is_fresh = |(read_at, _): &(Instant, Role)| read_at.elapsed() < MINUTE;
        if self.login.config.flavour != Flavour::ActiveDirectory
            || lock(&self.memory).role.as_ref().is_some_and(is_fresh)
        {
            return Ok(());
        }
        let server = self
            .entry(Query::entry("", role::SERVER_ATTRIBUTES))
            .await?;
        let root = server.text("defaultNamingContext").unwrap_or_default();
        let domain = self
            .entry(Query::entry(root, role::DOMAIN_ATTRIBUTES))
            .await?;
        let settings = server.text("dsServiceName").unwrap_or_default();
        let settings = self
            .entry(Query::entry(settings, &[role::IS_READ_ONLY]))
            .await?;
        lock(&self.memory).role = Some((Instant::now(), Role::read(&server, &domain, &settings)));
        Ok(())
    }

    /// The one entry that a query finds here. It is empty if the entry is missing or hidden.
    pub async fn entry(self: &Arc<Self>, query: Query) -> Result<Entry> {
        Ok(self
            .search(&query.optional())
            .await?
            .pop()
            .unwrap_or_default())
    }

    /// Searches as the reader. A refusal is the query's fault, and does not count against the controller.
    pub async fn search(self: &Arc<Self>, query: &Query) -> Result<Vec<Entry>> {
        self.expect_answer();
        // On the heap, or every request's future would have room for a search, many times over.
        let outcome = match Box::pin(self.search_with_retry(query)).await {
            Ok(entries) => Ok(entries),
            Err(SearchFailure::Refused(problem)) => Err(problem),
            Err(SearchFailure::Outage(problem)) => return Err(self.mark_down(problem)),
        };
        let mut memory = lock(&self.memory);
        memory.silent_since = None;
        memory.searched_at = Some(Instant::now());
        if memory.outage.take().is_some() {
            tracing::info!("the directory at {} is answering again", self.url);
        }
        outcome
    }

    /// The reader's connection, just shown to work, for a write that must be sent only once.
    pub async fn live_reader(self: &Arc<Self>) -> Result<Arc<Connection>> {
        self.search(&Query::entry("", NO_ATTRIBUTES)).await?;
        Ok(self.reader().await?.0)
    }

    /// Drops the reader's connection, unless that has been done a moment ago. True if it was dropped.
    pub(super) async fn renew_reader(&self) -> bool {
        let was_renewed = |at: Instant| at.elapsed() < SHORTEST_RENEWAL;
        if lock(&self.memory).renewed_at.is_some_and(was_renewed) {
            return false;
        }
        lock(&self.memory).renewed_at = Some(Instant::now());
        self.reader.lock().await.take().is_some()
    }

    /// Binds as the reader on a connection of its own, and leaves the shared one as it is.
    pub async fn try_reader_afresh(&self) -> Result<()> {
        self.login
            .connect_as_reader(&self.url, self.address)
            .await
            .map(drop)
    }

    /// The certificate that it shows, if the reader can connect to it.
    pub async fn certificate(&self) -> Option<X509> {
        self.reader().await.ok()?.0.certificate()
    }

    /// A connection for one person's bind, and its place among the binds under way.
    /// Each bind may count towards a lockout, so the connection must be known to work.
    pub(super) async fn lend(
        self: &Arc<Self>,
    ) -> Result<(Connection, Option<OwnedSemaphorePermit>)> {
        let asked_at = Instant::now();
        let turn = self.binds.clone().acquire_owned().await.ok();
        self.check_no_outage_since(asked_at)?;
        self.expect_answer();
        let connection = self
            .live_connection()
            .await
            .map_err(|problem| self.mark_down(problem))?;
        Ok((connection, turn))
    }

    /// How long one exchange may take.
    pub(super) fn timeout(&self) -> Duration {
        self.login.config.timeout
    }

    /// Keeps a leased connection for the next bind.
    pub(super) fn keep_spare(&self, connection: Connection) {
        lock(&self.spare).push((Instant::now(), connection));
    }

    /// Notes that a person's bind has been answered.
    pub(super) fn note_bind_answered(&self) {
        let mut memory = lock(&self.memory);
        (memory.silent_since, memory.failed_bind) = (None, None);
    }

    /// Notes that a person's bind has failed, and gives the problem back. The controller is passed over from now on.
    pub(super) fn note_bind_failed(self: &Arc<Self>, problem: Problem) -> Problem {
        lock(&self.memory).failed_bind = Some((Instant::now(), problem.clone()));
        self.mark_down(problem)
    }

    /// Returns once it has stopped answering altogether. It asks again and again, since a server that is
    /// shutting down closes its connections before it stops taking new ones.
    pub(super) async fn until_gone(&self) {
        while let Ok(connection) = self.login.connect(&self.url, self.address).await
            && connection.probe().await.is_ok()
        {
            tokio::time::sleep(self.timeout() / 4).await;
        }
    }

    /// The problem, with this controller's URL before its cause.
    pub fn named(&self, problem: &Problem) -> Problem {
        problem
            .code
            .because(format!("{}: {}", self.label(), problem.cause))
    }

    /// Its URL, and its address if the URL does not show that.
    fn label(&self) -> String {
        let (url, address) = (self.url.to_string(), self.address.to_string());
        if url.contains(&address) {
            url
        } else {
            format!("{url} at {address}")
        }
    }

    /// If a connection that was open already fails, the search is tried once more on a new one.
    async fn search_with_retry(&self, query: &Query) -> Result<Vec<Entry>, SearchFailure> {
        let mut may_retry = true;
        loop {
            let (connection, was_open) = self.reader().await?;
            let outcome = connection.search(query).await;
            if !matches!(outcome, Err(SearchFailure::Outage(_))) {
                return outcome;
            }
            self.reader
                .lock()
                .await
                .take_if(|current| Arc::ptr_eq(current, &connection));
            // What broke this connection may have broken those too.
            lock(&self.spare).clear();
            if !was_open || !may_retry {
                return outcome;
            }
            may_retry = false;
        }
    }

    /// The shared connection, and whether it was open already.
    async fn reader(&self) -> Result<(Arc<Connection>, bool)> {
        let asked_at = Instant::now();
        let mut reader = self.reader.lock().await;
        if let Some(connection) = &*reader {
            return Ok((connection.clone(), true));
        }
        self.check_no_outage_since(asked_at)?;
        let connection = self
            .login
            .connect_as_reader(&self.url, self.address)
            .await?;
        Ok((reader.insert(Arc::new(connection)).clone(), false))
    }

    /// Those who queued behind a failed attempt share its answer, rather than each waiting in turn.
    fn check_no_outage_since(&self, asked_at: Instant) -> Result<()> {
        match &lock(&self.memory).outage {
            Some((failed_at, problem)) if *failed_at > asked_at => Err(problem.clone()),
            _ => Ok(()),
        }
    }

    /// A spare connection that still answers, or else a new one. A spare needs no test if it was in use a moment
    /// ago, and the server has just answered on the reader's connection.
    async fn live_connection(&self) -> Result<Connection> {
        let spare = lock(&self.spare).pop();
        if let Some((used_at, connection)) = spare {
            let has_just_answered = lock(&self.memory)
                .searched_at
                .is_some_and(|at| at.elapsed() < SECOND);
            let is_known_to_work =
                has_just_answered && used_at.elapsed() < BRIEFLY_IDLE && !connection.is_closed();
            if is_known_to_work || connection.probe().await.is_ok() {
                return Ok(connection);
            }
            // The newest is dead, so the older ones are too.
            lock(&self.spare).clear();
        }
        self.login.connect(&self.url, self.address).await
    }

    fn expect_answer(&self) {
        lock(&self.memory)
            .silent_since
            .get_or_insert_with(Instant::now);
    }

    /// Passes it over until it answers again, and gives the problem back.
    fn mark_down(self: &Arc<Self>, problem: Problem) -> Problem {
        lock(&self.spare).clear();
        let earlier_outage = lock(&self.memory)
            .outage
            .replace((Instant::now(), problem.clone()));
        if earlier_outage.is_none() {
            tracing::warn!(
                code = problem.code.id(),
                "passing over {}",
                one_line(&self.named(&problem).cause)
            );
            self.start_watching();
        }
        problem
    }

    fn start_watching(self: &Arc<Self>) {
        self.login
            .runtime
            .spawn(watch_for_return(Arc::downgrade(self)));
    }
}

/// Probes a controller that is down, with growing pauses, until it answers.
/// This runs in the background, so that no sign-in waits on a controller that is still dead.
async fn watch_for_return(controller: Weak<Controller>) {
    let mut pause = SECOND;
    loop {
        tokio::time::sleep(pause).await;
        pause = Duration::min(pause * 2, LONGEST_PROBE_PAUSE);
        let Some(controller) = controller
            .upgrade()
            .filter(|controller| controller.outage().is_some())
        else {
            return;
        };
        let base = controller
            .login
            .config
            .user_bases
            .first()
            .map_or("", String::as_str);
        let _ = controller.search(&Query::entry(base, NO_ATTRIBUTES)).await;
    }
}
