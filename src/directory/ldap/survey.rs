//! A first look at a directory, before there is a configuration.

use std::net::IpAddr;
use std::time::Duration;

use futures_util::future::join_all;
use openssl::x509::X509;
use secrecy::{ExposeSecret, SecretString};
use url::Url;

use super::bind_result::{BindAnswer, classify, codes_of};
use super::connection::Connection;
use super::connector::Connector;
use super::controllers::Listing;
use super::entry::Entry;
use super::query::{NO_ATTRIBUTES, Query, any_of, both, equals};
use super::result_code::INVALID_DN_SYNTAX;
use super::tls::Trust;
use super::transport::Target;
use crate::base::problem::{Code, Result};
use crate::base::text::stray_marks;
use crate::base::time::SECOND;
use crate::config::{Flavour, Servers};
use crate::directory::account::Verdict;
use crate::person::Dn;
use crate::system::dns;

/// The OID by which a server says that it is Active Directory.
const ACTIVE_DIRECTORY_CAPABILITY: &str = "1.2.840.113556.1.4.800";
/// Active Directory's accounts that are not disabled.
const IS_ENABLED: &str = "(!(userAccountControl:1.2.840.113556.1.4.803:=2))";
/// How many groups within a group are looked into for its members.
const MOST_NESTED_GROUPS: usize = 20;
const TIMEOUT: Duration = SECOND.saturating_mul(10);

/// What setup learns about a directory.
pub struct Survey {
    pub flavour: Flavour,
    /// The directory's base DN.
    pub root: String,
    /// The reader account's name, in the form that the directory accepted.
    pub bind_user: String,
    /// The DNs of the organizational units, in no order.
    pub units: Vec<String>,
    /// The certificate authorities that the domain publishes.
    pub authorities: Vec<X509>,
    /// How to ask again. No connection is kept, since a person may take long over an answer.
    access: (Url, Trust, SecretString),
}

/// The server's certificate, for a person to judge. Nothing is sent over this connection.
pub async fn peek(url: &Url) -> Result<X509> {
    let connection = Connection::open(&target(url).await?, &Connector::unverified(None)?).await?;
    connection
        .certificate()
        .ok_or_else(|| Code::DirectorySetup.because("it shows no certificate"))
}

/// Checks that a TLS connection can be made with these authorities.
pub async fn is_trusted(url: &Url, authorities: &[X509]) -> Result<()> {
    Trust::new(authorities, None)?
        .connect(&target(url).await?)
        .await
        .map(drop)
}

impl Survey {
    /// Connects, binds as `user`, and reads what setup needs.
    pub async fn take(
        url: &Url,
        authorities: &[X509],
        user: &str,
        password: &SecretString,
    ) -> Result<Self> {
        let trust = Trust::new(authorities, None)?;
        let connection = trust.connect(&target(url).await?).await?;
        let wanted = [
            "supportedCapabilities",
            "defaultNamingContext",
            "namingContexts",
            "configurationNamingContext",
        ];
        let server = connection
            .search(&Query::entry("", &wanted))
            .await?
            .pop()
            .unwrap_or_default();
        let is_active_directory = server
            .texts("supportedCapabilities")
            .any(|oid| oid == ACTIVE_DIRECTORY_CAPABILITY);
        let flavour = if is_active_directory {
            Flavour::ActiveDirectory
        } else {
            Flavour::OpenLdap
        };
        let root = server
            .text("defaultNamingContext")
            .or(server.text("namingContexts"));
        let root = root
            .ok_or_else(|| Code::DirectorySetup.because("it does not tell its base DN"))?
            .to_owned();

        let is_bare_name = !user.contains(['@', '\\', '=']);
        let bind_user = match Dn::parse(&root) {
            Some(root) if is_active_directory && is_bare_name => {
                format!("{user}@{}", root.dns_domain())
            }
            _ => user.to_owned(),
        };
        check_bind(&connection, flavour, &bind_user, password).await?;

        let units = units(&connection, &root).await?;
        let configuration = server.text("configurationNamingContext").unwrap_or(&root);
        let authorities = published_authorities(&connection, configuration).await?;
        Ok(Self {
            flavour,
            root,
            bind_user,
            units,
            authorities,
            access: (url.clone(), trust, password.clone()),
        })
    }

    /// Whether there is an entry with this DN.
    pub async fn has_entry(&self, dn: &str) -> Result<bool> {
        Ok(!self.find(Query::entry(dn, NO_ATTRIBUTES)).await?.is_empty())
    }

    /// The DNs of the groups with this name, anywhere in the directory.
    pub async fn groups_named(&self, name: &str) -> Result<Vec<String>> {
        let kinds = ["group", "groupOfNames", "groupOfUniqueNames", "posixGroup"]
            .map(|kind| equals("objectClass", kind));
        let filter = format!("(&{}{})", any_of(kinds), equals("cn", name));
        self.find(Query::subtree(&self.root, &filter, NO_ATTRIBUTES))
            .await
    }

    /// Whether it is known that a group has no enabled member beneath any of `bases`. Only Active Directory can tell.
    pub async fn has_no_member_within(&self, group: &str, bases: &[String]) -> bool {
        let Some(groups) = self.with_nested_groups(group).await else {
            return false;
        };
        let as_primary = groups
            .iter()
            .filter_map(|group| group.text("primaryGroupToken"));
        let listed = groups.iter().map(|group| equals("memberOf", &group.dn));
        let is_member = any_of(listed.chain(as_primary.map(|id| equals("primaryGroupID", id))));
        let filter = both(&is_member, IS_ENABLED);
        for base in bases {
            let found = self
                .find(Query::subtree(base, &filter, NO_ATTRIBUTES).sample(1))
                .await;
            if !found.is_ok_and(|members| members.is_empty()) {
                return false;
            }
        }
        self.flavour == Flavour::ActiveDirectory
    }

    /// A group and those within it, unless they are many or cannot be read. The directory's own rule
    /// for nested groups would keep a large Samba domain busy for many seconds.
    async fn with_nested_groups(&self, group: &str) -> Option<Vec<Entry>> {
        let attributes = ["primaryGroupToken"];
        let mut groups = self.entries(Query::entry(group, &attributes)).await.ok()?;
        for next in 0..=MOST_NESTED_GROUPS {
            let Some(outer) = groups.get(next) else {
                return Some(groups).filter(|groups| !groups.is_empty());
            };
            let filter = both("(objectClass=group)", &equals("memberOf", &outer.dn));
            let mut inner = self
                .entries(Query::subtree(&self.root, &filter, &attributes))
                .await
                .ok()?;
            inner.retain(|found| groups.iter().all(|known| known.dn != found.dn));
            groups.extend(inner);
        }
        None
    }

    async fn find(&self, query: Query) -> Result<Vec<String>> {
        let entries = self.entries(query).await?;
        Ok(entries.into_iter().map(|entry| entry.dn).collect())
    }

    async fn entries(&self, query: Query) -> Result<Vec<Entry>> {
        let (url, trust, password) = &self.access;
        let connection = trust.connect(&target(url).await?).await?;
        check_bind(&connection, self.flavour, &self.bind_user, password).await?;
        Ok(connection.search(&query.optional()).await?)
    }
}

/// The servers that a domain's SRV records name, and that take a connection now.
pub async fn servers_of(domain: &str) -> Result<Vec<Url>> {
    let servers = Servers::OfDomain(domain.to_owned());
    let listing =
        Listing::look_up(&servers, Flavour::ActiveDirectory, &[], &Listing::default()).await;
    if let Some(why) = listing.failure {
        return Err(Code::DirectorySetup.because(why));
    }
    let all: Vec<Url> = listing
        .servers
        .into_iter()
        .map(|server| server.url)
        .collect();
    let outcomes = join_all(all.iter().map(peek)).await;
    let answering = all
        .iter()
        .zip(outcomes)
        .filter(|(_, outcome)| outcome.is_ok());
    let answering: Vec<Url> = answering.map(|(url, _)| url.clone()).collect();
    // With none, the next step says what is wrong with the first.
    Ok(if answering.is_empty() { all } else { answering })
}

/// The first address of a server that takes a connection, or else its first.
async fn target(url: &Url) -> Result<Target> {
    let host = url.host_str().unwrap_or_default();
    let found = dns::addresses(&[], host).await;
    let addresses = found
        .map_err(|failure| Code::DirectoryDown.because(failure.about(host)))?
        .records;
    let at = |address: &IpAddr| Target {
        url: url.clone(),
        address: *address,
        flavour: Flavour::ActiveDirectory,
        timeout: TIMEOUT,
    };
    if addresses.len() > 1 {
        for target in addresses.iter().map(at) {
            if Connection::open(&target, &Connector::unverified(None)?)
                .await
                .is_ok()
            {
                return Ok(target);
            }
        }
    }
    addresses
        .first()
        .map(at)
        .ok_or_else(|| Code::Internal.because("a name has no address"))
}

/// Binds as the reader account, and says why if the directory refuses.
async fn check_bind(
    connection: &Connection,
    flavour: Flavour,
    bind_user: &str,
    password: &SecretString,
) -> Result<()> {
    let result = connection.bind(bind_user, password).await?;
    let why = match classify(flavour, &result) {
        BindAnswer::Verdict(Verdict::Right) => return Ok(()),
        BindAnswer::Verdict(Verdict::Barred(Code::Locked)) => "the account is locked",
        BindAnswer::Verdict(Verdict::RightBut(code) | Verdict::Barred(code)) => code.message(),
        BindAnswer::Verdict(_) => "the name or the password is wrong",
        _ if result.rc == INVALID_DN_SYNTAX => "this directory needs the account's whole DN",
        BindAnswer::NotChecked(problem) | BindAnswer::Unknown(problem) => return Err(problem),
    };
    let marks = stray_marks(password.expose_secret())
        .map(|marks| format!(". The password {marks}"))
        .unwrap_or_default();
    Err(Code::DirectorySetup.because(format!(
        "it does not accept {bind_user}: {why} ({}){marks}",
        codes_of(&result)
    )))
}

/// The DNs of the organizational units beneath `root`.
async fn units(connection: &Connection, root: &str) -> Result<Vec<String>> {
    let query = Query::subtree(root, "(objectClass=organizationalUnit)", NO_ATTRIBUTES);
    Ok(connection
        .search(&query.paged())
        .await?
        .into_iter()
        .map(|entry| entry.dn)
        .collect())
}

/// The CA certificates that are published under the naming context `configuration`.
async fn published_authorities(connection: &Connection, configuration: &str) -> Result<Vec<X509>> {
    let services = format!("CN=Public Key Services,CN=Services,{configuration}");
    let query = Query::subtree(&services, "(cACertificate=*)", &["cACertificate"]).optional();
    let entries = connection.search(&query).await?;
    let mut authorities: Vec<X509> = entries
        .iter()
        .flat_map(|entry| entry.bytes("cACertificate"))
        .filter_map(|der| X509::from_der(der).ok())
        .collect();
    authorities.sort();
    authorities.dedup();
    Ok(authorities)
}
