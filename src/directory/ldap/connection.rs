//! One verified TLS connection to one server. Every exchange has a deadline.

use std::collections::HashSet;
use std::time::Duration;

use ldap3::controls::{Control, PagedResults, RawControl};
use ldap3::exop::PasswordModify;
use ldap3::{
    Ldap, LdapConnAsync, LdapConnSettings, LdapError, LdapResult, Mod, Scope, SearchOptions,
    StdStream,
};
use native_tls::TlsConnector;
use openssl::x509::X509;
use secrecy::{ExposeSecret, SecretString};
use tokio::task::AbortHandle;
use url::Url;

use super::entry::Entry;
use super::query::{Query, any_of, both, equals};
use crate::base::problem::{Code, Problem, Result};
use crate::config::Flavour;

pub const NO_ANSWER: &str = "no answer in time";
pub const PASSWORD_POLICY_CONTROL: &str = "1.3.6.1.4.1.42.2.27.8.5.1";
const PAGED_RESULTS_CONTROL: &str = "1.2.840.113556.1.4.319";
const MOST_ENTRIES: usize = 100_000;

pub struct Connection {
    ldap: Ldap,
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
    /// `ldap://` means StartTLS. There is no way to go without TLS.
    pub async fn open(
        url: &Url,
        tls: TlsConnector,
        flavour: Flavour,
        timeout: Duration,
    ) -> Result<Self> {
        let connect = async {
            let port = url
                .port()
                .unwrap_or(if url.scheme() == "ldaps" { 636 } else { 389 });
            let socket = tokio::net::TcpStream::connect(format!(
                "{}:{port}",
                url.host_str().unwrap_or_default()
            ))
            .await?;
            socket.set_nodelay(true)?;
            let settings = LdapConnSettings::new()
                .set_connector(tls)
                .set_starttls(url.scheme() == "ldap");
            LdapConnAsync::from_url_with_settings(
                settings.set_std_stream(StdStream::Tcp(socket.into_std()?)),
                url,
            )
            .await
        };
        let (driver, ldap) = within(timeout / 2, connect).await?;
        Ok(Self {
            ldap,
            driver: tokio::spawn(driver.drive()).abort_handle(),
            flavour,
            timeout,
        })
    }

    pub async fn certificate(&self) -> Option<X509> {
        X509::from_der(&self.ldap.clone().get_peer_certificate().await.ok()??).ok()
    }

    pub async fn bind(&self, name: &str, password: &SecretString) -> Result<LdapResult> {
        within(
            self.timeout,
            self.with_policy()
                .simple_bind(name, password.expose_secret()),
        )
        .await
    }

    pub async fn modify(&self, dn: &str, changes: Vec<Mod<Vec<u8>>>) -> Result<LdapResult> {
        within(self.timeout, self.ldap.clone().modify(dn, changes)).await
    }

    /// RFC 3062.
    pub async fn modify_password(&self, request: PasswordModify<'_>) -> Result<LdapResult> {
        Ok(within(self.timeout, self.with_policy().extended(request))
            .await?
            .1)
    }

    /// Asks OpenLDAP to say which rule of its password policy applies.
    fn with_policy(&self) -> Ldap {
        let mut ldap = self.ldap.clone();
        if self.flavour == Flavour::OpenLdap {
            ldap.with_controls(RawControl {
                ctype: PASSWORD_POLICY_CONTROL.into(),
                crit: false,
                val: None,
            });
        }
        ldap
    }

    /// Whether the server still answers here. Any answer will do.
    pub async fn probe(&self) -> Result<()> {
        let mut ldap = self.ldap.clone();
        within(
            self.timeout / 4,
            ldap.search("", Scope::Base, "(objectClass=*)", ["1.1"]),
        )
        .await
        .map(drop)
    }

    /// The whole answer or an error, never a part. Referrals are not followed.
    pub async fn search(&self, query: &Query) -> Result<Vec<Entry>> {
        let mut entries: Vec<Entry> = Vec::new();
        let mut rest = query.clone();
        // A server's size limit spans all pages. Past it, ask again for what has not come yet.
        while let (known, true) = (entries.len(), self.pages(&rest, &mut entries).await?) {
            let mut seen = HashSet::new();
            entries.retain(|entry| seen.insert(entry.dn.clone()));
            if entries.len() == known {
                return Err(Code::DirectorySetup
                    .because("its size limit cuts answers short; raise it for bind_user"));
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

    /// True if a size limit ended the answer.
    async fn pages(&self, query: &Query, entries: &mut Vec<Entry>) -> Result<bool> {
        let mut cookie = Vec::new();
        loop {
            let mut ldap = self.ldap.clone();
            if query.paged {
                ldap.with_controls(PagedResults { size: 500, cookie });
            }
            ldap.with_search_options(SearchOptions::new().sizelimit(query.sample.into()));
            let search = ldap.search(&query.base, query.scope, &query.filter, &query.attributes);
            let ldap3::SearchResult(found, result) = within(self.timeout, search).await?;
            for entry in found {
                entries.push(
                    Entry::read(entry.0)
                        .ok_or_else(|| Code::DirectoryDown.because("it sent a malformed entry"))?,
                );
            }
            match result.rc {
                _ if entries.len() > MOST_ENTRIES => {
                    return Err(Code::DirectorySetup.because("its answer has no end"));
                }
                0 => {}
                4 => return Ok(!query.sample),
                10 | 32 | 50 if query.optional => return Ok(false),
                10 | 32 | 34 => {
                    return Err(Code::DirectorySetup.because(format!(
                        "{} does not exist, or bind_user cannot see it",
                        query.base
                    )));
                }
                _ => return Err(unexpected("a search", &result)),
            }
            let paging = result
                .ctrls
                .iter()
                .find(|Control(_, raw)| raw.ctype == PAGED_RESULTS_CONTROL && raw.val.is_some());
            cookie = paging
                .map(|Control(_, raw)| raw.parse::<PagedResults>().cookie)
                .unwrap_or_default();
            if cookie.is_empty() {
                return Ok(false);
            }
        }
    }

    /// Windows sends 1,500 values at a time, as `memberOf;range=0-1499`.
    async fn finish_ranges(&self, entry: &mut Entry) -> Result<()> {
        while let Some((name, next)) = entry.unfinished.pop() {
            let mut found = Vec::new();
            self.pages(
                &Query::entry(&entry.dn, &[&format!("{name};range={next}-*")]),
                &mut found,
            )
            .await?;
            let advances = |rest: &Entry| {
                !rest.bytes(&name).is_empty() && rest.unfinished.iter().all(|(_, at)| *at > next)
            };
            let rest = found.pop().filter(advances);
            entry.append(rest.ok_or_else(|| {
                Code::DirectoryDown.because(format!("it did not send the rest of {name}"))
            })?);
        }
        Ok(())
    }
}

pub fn unexpected(what: &str, result: &LdapResult) -> Problem {
    let said = format!(
        "result {}: {}",
        result.rc,
        result.text.trim_end_matches(['\0', '\n'])
    );
    match result.rc {
        8 | 13 => Code::DirectorySetup.because(format!(
            "the controller demands TLS or signing for {what} ({said}). Name the controller itself in urls, \
             with ldaps://, and not a proxy that removes TLS"
        )),
        _ => Code::DirectoryDown.because(format!("{what} failed with {said}")),
    }
}

async fn within<T>(
    timeout: Duration,
    exchange: impl Future<Output = Result<T, LdapError>>,
) -> Result<T> {
    let outcome = tokio::time::timeout(timeout, exchange)
        .await
        .map_err(|_| Code::DirectoryDown.because(NO_ANSWER))?;
    outcome.map_err(|error| match error {
        LdapError::NativeTLS { source } if source.to_string().contains("verify failed") => {
            let detail = source.to_string();
            let reason = detail.rsplit_once('(').map_or(detail.as_str(), |(_, reason)| reason.trim_end_matches(')'));
            Code::DirectorySetup.because(format!(
                "its certificate is not trusted ({reason}). ca_file must hold the CA that issued it, \
                 and urls must use a name that is in it"
            ))
        }
        LdapError::LdapResult { result } => Code::DirectorySetup.because(format!(
            "it refuses StartTLS (result {}); give the server a certificate, or use ldaps://",
            result.rc
        )),
        LdapError::OpSend { .. } | LdapError::ResultRecv { .. } | LdapError::EndOfStream => {
            Code::DirectoryDown.because("it closed the connection")
        }
        other => Code::DirectoryDown.because(other.to_string()),
    })
}
