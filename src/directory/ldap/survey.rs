//! A first look at a directory, before there is a configuration.

use std::time::Duration;

use ldap3::Scope;
use openssl::x509::X509;
use secrecy::SecretString;
use url::Url;

use super::bind_result::verdict;
use super::connection::{Connection, unexpected};
use super::query::{NO_ATTRIBUTES, Query};
use super::result_code::INVALID_DN_SYNTAX;
use super::tls::Trust;
use crate::base::problem::{Code, Result};
use crate::base::time::SECOND;
use crate::config::Flavour;
use crate::directory::account::Verdict;
use crate::person::Dn;

/// The OID by which a server says that it is Active Directory.
const ACTIVE_DIRECTORY_CAPABILITY: &str = "1.2.840.113556.1.4.800";
const TIMEOUT: Duration = SECOND.saturating_mul(10);

/// What setup learns about a directory.
pub struct Survey {
    pub flavour: Flavour,
    /// The directory's base DN.
    pub root: String,
    /// The reader account's name, in the form that the directory accepted.
    pub bind_user: String,
    /// The DNs of the organizational units directly under `root`.
    pub units: Vec<String>,
    /// The certificate authorities that the domain publishes.
    pub authorities: Vec<X509>,
}

/// The server's certificate, for a person to judge. Nothing is sent over this connection.
pub async fn peek(url: &Url) -> Result<X509> {
    let connection =
        Connection::open(url, Trust::unverified()?, Flavour::OpenLdap, TIMEOUT).await?;
    connection
        .certificate()
        .await
        .ok_or_else(|| Code::DirectorySetup.because("it shows no certificate"))
}

/// Checks that a TLS connection can be made with these authorities.
pub async fn is_trusted(url: &Url, authorities: &[X509]) -> Result<()> {
    Trust::new(authorities)?
        .connect(url, Flavour::OpenLdap, TIMEOUT)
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
        let connection = Trust::new(authorities)?
            .connect(url, Flavour::ActiveDirectory, TIMEOUT)
            .await?;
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

        let units = top_units(&connection, &root).await?;
        let configuration = server.text("configurationNamingContext").unwrap_or(&root);
        let authorities = published_authorities(&connection, configuration).await?;
        Ok(Self {
            flavour,
            root,
            bind_user,
            units,
            authorities,
        })
    }
}

/// Binds as the reader account, and says why if the directory refuses.
async fn check_bind(
    connection: &Connection,
    flavour: Flavour,
    bind_user: &str,
    password: &SecretString,
) -> Result<()> {
    let result = connection.bind(bind_user, password).await?;
    let why = match verdict(flavour, &result) {
        Some(Verdict::Right) => return Ok(()),
        Some(Verdict::RightBut(code)) => code.message(),
        Some(Verdict::Locked) => "the account is locked",
        Some(Verdict::Wrong) => "the name or the password is wrong",
        None if result.rc == INVALID_DN_SYNTAX => "this directory needs the account's whole DN",
        None => return Err(unexpected("a bind", &result)),
    };
    Err(Code::DirectorySetup.because(format!("it does not accept {bind_user}: {why}")))
}

/// The DNs of the organizational units directly under `root`, sorted.
async fn top_units(connection: &Connection, root: &str) -> Result<Vec<String>> {
    let query = Query {
        scope: Scope::OneLevel,
        ..Query::subtree(root, "(objectClass=organizationalUnit)", NO_ATTRIBUTES)
    };
    let entries = connection.search(&query.paged()).await?;
    let mut units: Vec<String> = entries.into_iter().map(|entry| entry.dn).collect();
    units.sort();
    Ok(units)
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
