//! One verified TLS connection to one server. Every exchange has a deadline.

use std::collections::HashSet;
use std::time::Duration;

use ldap3::controls::{Control, PagedResults, RawControl};
use ldap3::exop::PasswordModify;
use ldap3::{Ldap, LdapError, LdapResult, Mod, Scope, SearchOptions, SearchResult};
use openssl::x509::X509;
use secrecy::{ExposeSecret, SecretString};
use tokio::task::AbortHandle;

use super::connector::Connector;
use super::entry::Entry;
use super::policy_control;
use super::query::{NO_ATTRIBUTES, Query, any_of, both, equals};
use super::result_code::{
    BUSY, CONFIDENTIALITY_REQUIRED, INSUFFICIENT_ACCESS_RIGHTS, INVALID_DN_SYNTAX, NO_SUCH_OBJECT,
    OPERATIONS_ERROR, REFERRAL, SIZE_LIMIT_EXCEEDED, STRONGER_AUTH_REQUIRED, SUCCESS, UNAVAILABLE,
};
use super::transport::{Target, plain_socket, speak_ldap};
use crate::base::problem::{Code, Problem, Result};
use crate::config::Flavour;

/// The cause that is given when an exchange runs out of time.
pub const NO_ANSWER: &str = "no answer in time";

/// The cause that is given when the server hangs up.
pub const CLOSED: &str = "it closed the connection";
const PAGED_RESULTS_CONTROL: &str = "1.2.840.113556.1.4.319";
/// An answer with more entries than this is taken to have no end.
const MOST_ENTRIES: usize = 100_000;
const PAGE_SIZE: i32 = 500;

/// Why a search gave no answer.
pub enum SearchFailure {
    /// The server or the connection has failed.
    Outage(Problem),
    /// The server is well, and will not answer this query.
    Refused(Problem),
}

impl From<Problem> for SearchFailure {
    fn from(problem: Problem) -> Self {
        Self::Outage(problem)
    }
}

impl From<SearchFailure> for Problem {
    fn from(failure: SearchFailure) -> Self {
        let (SearchFailure::Outage(problem) | SearchFailure::Refused(problem)) = failure;
        problem
    }
}

/// An open connection. Dropping it closes it.
pub struct Connection {
    ldap: Ldap,
    certificate: Option<X509>,
    /// The task that reads and writes the socket.
    driver: AbortHandle,
    flavour: Flavour,
    timeout: Duration,
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.driver.abort();
    }
}

impl Connection {
    /// Connects and sets up TLS.
    pub async fn open(target: &Target, tls: &Connector) -> Result<Self> {
        let opening = tokio::time::timeout(target.timeout / 2, async {
            let socket = plain_socket(target).await.map_err(explain)?;
            let stream = tls
                .secure(socket, target.url.host_str().unwrap_or_default())
                .await?;
            let certificate = stream.ssl().peer_certificate();
            let (ldap, driver) = speak_ldap(stream).await.map_err(explain)?;
            Ok(Self {
                ldap,
                certificate,
                driver,
                flavour: target.flavour,
                timeout: target.timeout,
            })
        });
        opening
            .await
            .map_err(|_| Code::DirectoryDown.because(NO_ANSWER))?
    }

    /// The certificate that the server showed.
    pub fn certificate(&self) -> Option<X509> {
        self.certificate.clone()
    }

    /// Whether the server is known to have hung up.
    pub fn is_closed(&self) -> bool {
        self.ldap.clone().is_closed()
    }

    /// Sends a simple bind. A refusal is in the result, and is not an error.
    pub async fn bind(&self, name: &str, password: &SecretString) -> Result<LdapResult> {
        within(self.timeout, self.send_bind(name, password)).await
    }

    /// As `bind`, for a caller that decides for itself how long to wait.
    pub async fn bind_without_deadline(
        &self,
        name: &str,
        password: &SecretString,
    ) -> Result<LdapResult> {
        self.send_bind(name, password).await.map_err(explain)
    }

    async fn send_bind(
        &self,
        name: &str,
        password: &SecretString,
    ) -> Result<LdapResult, LdapError> {
        let mut ldap = self.with_policy();
        ldap.simple_bind(name, password.expose_secret()).await
    }

    /// Sends a SASL EXTERNAL bind, which asks to be taken for whoever the client certificate names.
    pub async fn bind_externally(&self) -> Result<LdapResult> {
        within(self.timeout, self.ldap.clone().sasl_external_bind()).await
    }

    /// Sends changes to an entry. A refusal is in the result, and is not an error.
    pub async fn modify(&self, dn: &str, changes: Vec<Mod<Vec<u8>>>) -> Result<LdapResult> {
        within(
            self.timeout_for_writes(),
            self.ldap.clone().modify(dn, changes),
        )
        .await
    }

    /// Sends the Password Modify operation of RFC 3062.
    pub async fn modify_password(&self, request: PasswordModify<'_>) -> Result<LdapResult> {
        let answer = within(
            self.timeout_for_writes(),
            self.with_policy().extended(request),
        )
        .await?;
        Ok(answer.1)
    }

    /// A write is never sent a second time, so its answer is worth a longer wait.
    fn timeout_for_writes(&self) -> Duration {
        self.timeout * 2
    }

    /// A handle whose next request asks OpenLDAP to say which rule of its password policy applies.
    fn with_policy(&self) -> Ldap {
        let mut ldap = self.ldap.clone();
        if self.flavour == Flavour::OpenLdap {
            ldap.with_controls(plain_control(policy_control::OID));
        }
        ldap
    }

    /// Whether the server still answers here. Any answer will do.
    pub async fn probe(&self) -> Result<()> {
        let mut ldap = self.ldap.clone();
        within(
            self.timeout / 4,
            ldap.search("", Scope::Base, "(objectClass=*)", NO_ATTRIBUTES),
        )
        .await
        .map(drop)
    }

    /// Runs a search, and gives the whole answer or an error, never a part. Referrals are not followed.
    pub async fn search(&self, query: &Query) -> Result<Vec<Entry>, SearchFailure> {
        let mut entries: Vec<Entry> = Vec::new();
        let mut rest = query.clone();
        // A server's size limit spans all pages. Past it, ask again for what has not come yet.
        loop {
            let known_before = entries.len();
            let was_cut_short = self.pages(&rest, &mut entries).await?;
            if !was_cut_short {
                break;
            }
            let mut seen = HashSet::new();
            entries.retain(|entry| seen.insert(entry.dn.clone()));
            if entries.len() == known_before {
                return Err(refused(
                    "its size limit cuts answers short; raise it for bind_user",
                ));
            }
            let dn_attribute = if self.flavour == Flavour::OpenLdap {
                "entryDN"
            } else {
                "distinguishedName"
            };
            let known = any_of(entries.iter().map(|entry| equals(dn_attribute, &entry.dn)));
            rest.filter = both(&query.filter, &format!("(!{known})"));
        }
        for entry in &mut entries {
            self.finish_ranges(entry).await?;
        }
        Ok(entries)
    }

    /// Adds every page of a query's answer to `entries`. True if a size limit cut the answer short.
    async fn pages(&self, query: &Query, entries: &mut Vec<Entry>) -> Result<bool, SearchFailure> {
        let page_size = self.page_size(query);
        let mut cookie = Vec::new();
        loop {
            let paging = page_size.map(|size| PagedResults { size, cookie });
            let SearchResult(found, result) = self.page(query, paging).await?;
            for raw in found {
                let entry = Entry::read(raw.0)
                    .ok_or_else(|| Code::DirectoryDown.because("it sent a malformed entry"))?;
                entries.push(entry);
            }
            if entries.len() > MOST_ENTRIES {
                return Err(refused("its answer has no end"));
            }
            match result.rc {
                SUCCESS => {}
                SIZE_LIMIT_EXCEEDED => return Ok(!query.is_met_by(entries.len())),
                REFERRAL | NO_SUCH_OBJECT | INSUFFICIENT_ACCESS_RIGHTS if query.optional => {
                    return Ok(false);
                }
                REFERRAL | NO_SUCH_OBJECT | INVALID_DN_SYNTAX => {
                    return Err(refused(&format!(
                        "{} does not exist, or bind_user cannot see it",
                        query.base
                    )));
                }
                _ if is_unable_to_serve(&result) => {
                    return Err(unexpected("a search", &result).into());
                }
                _ => return Err(SearchFailure::Refused(unexpected("a search", &result))),
            }
            cookie = next_page_cookie(&result);
            if cookie.is_empty() {
                return Ok(false);
            }
            if query.is_met_by(entries.len()) {
                // Asking for an empty page frees the rest, which the server would keep (RFC 2696 section 3).
                self.page(query, Some(PagedResults { size: 0, cookie }))
                    .await?;
                return Ok(false);
            }
        }
    }

    /// How many entries to ask for at a time, if not for all at once.
    fn page_size(&self, query: &Query) -> Option<i32> {
        match query.sample_size {
            // Samba ignores a size limit and would send everyone, while sign-ins wait their turn.
            Some(enough) if self.flavour == Flavour::ActiveDirectory => Some(enough.into()),
            _ => query.paged.then_some(PAGE_SIZE),
        }
    }

    /// One exchange of a search.
    async fn page(&self, query: &Query, paging: Option<PagedResults>) -> Result<SearchResult> {
        let mut ldap = self.ldap.clone();
        let controls = paging
            .map(RawControl::from)
            .into_iter()
            .chain(query.control.map(plain_control));
        ldap.with_controls(Vec::from_iter(controls));
        ldap.with_search_options(
            SearchOptions::new().sizelimit(query.sample_size.unwrap_or(0).into()),
        );
        let search = ldap.search(&query.base, query.scope, &query.filter, &query.attributes);
        within(self.timeout, search).await
    }

    /// Fetches the remaining values of attributes that came only in part.
    /// Windows sends 1,500 values at a time, as `memberOf;range=0-1499`.
    async fn finish_ranges(&self, entry: &mut Entry) -> Result<(), SearchFailure> {
        while let Some((name, next)) = entry.unfinished.pop() {
            let range = format!("{name};range={next}-*");
            let query = Query::entry(&entry.dn, &[range.as_str()]);
            let mut found = Vec::new();
            self.pages(&query, &mut found).await?;
            let advances = |rest: &Entry| {
                !rest.bytes(&name).is_empty()
                    && rest.unfinished.iter().all(|(_, index)| *index > next)
            };
            let Some(rest) = found.pop().filter(advances) else {
                let cause = format!("it did not send the rest of {name}");
                return Err(SearchFailure::Refused(Code::DirectoryDown.because(cause)));
            };
            entry.append(rest);
        }
        Ok(())
    }
}

/// A control without a value, which a server that does not know it may ignore.
fn plain_control(oid: &str) -> RawControl {
    RawControl {
        ctype: oid.into(),
        crit: false,
        val: None,
    }
}

fn refused(why: &str) -> SearchFailure {
    SearchFailure::Refused(Code::DirectorySetup.because(why))
}

/// Whether a result says that no search would work on this connection.
fn is_unable_to_serve(result: &LdapResult) -> bool {
    // Windows' number for a connection that is no longer bound.
    let is_unbound = result.rc == OPERATIONS_ERROR && result.text.starts_with("000004DC");
    is_unbound
        || matches!(
            result.rc,
            BUSY | UNAVAILABLE | STRONGER_AUTH_REQUIRED | CONFIDENTIALITY_REQUIRED
        )
}

/// The cookie that asks for the next page. It is empty after the last one.
fn next_page_cookie(result: &LdapResult) -> Vec<u8> {
    let paging = result
        .ctrls
        .iter()
        .find(|Control(_, raw)| raw.ctype == PAGED_RESULTS_CONTROL && raw.val.is_some());
    paging
        .map(|Control(_, raw)| raw.parse::<PagedResults>().cookie)
        .unwrap_or_default()
}

/// The problem for a result that the caller has no use for. `what` names the operation, as in "a bind".
pub fn unexpected(what: &str, result: &LdapResult) -> Problem {
    let said = format!(
        "result {}: {}",
        result.rc,
        result.text.trim_end_matches(['\0', '\n'])
    );
    match result.rc {
        STRONGER_AUTH_REQUIRED | CONFIDENTIALITY_REQUIRED => Code::DirectorySetup.because(format!(
            "the controller demands TLS or signing for {what} ({said}). Name the controller \
             itself in urls, with ldaps://, and not a proxy that removes TLS"
        )),
        _ => Code::DirectoryDown.because(format!("{what} failed with {said}")),
    }
}

/// Runs an exchange with a deadline.
async fn within<T>(
    timeout: Duration,
    exchange: impl Future<Output = Result<T, LdapError>>,
) -> Result<T> {
    let outcome = tokio::time::timeout(timeout, exchange)
        .await
        .map_err(|_| Code::DirectoryDown.because(NO_ANSWER))?;
    outcome.map_err(explain)
}

/// Puts ldap3's error in words that an administrator can act on.
fn explain(error: LdapError) -> Problem {
    match error {
        LdapError::LdapResult { result } => {
            let cure = "give the server a certificate, or use ldaps://";
            Code::DirectorySetup.because(format!(
                "it refuses StartTLS (result {}); {cure}",
                result.rc
            ))
        }
        LdapError::OpSend { .. } | LdapError::ResultRecv { .. } | LdapError::EndOfStream => {
            Code::DirectoryDown.because(CLOSED)
        }
        other => Code::DirectoryDown.because(other.to_string()),
    }
}
