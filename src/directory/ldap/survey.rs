//! A first look at a directory, before there is a configuration.

use ldap3::Scope;
use openssl::x509::X509;
use secrecy::SecretString;
use url::Url;

use super::bind_result::verdict;
use super::connection::{Connection, unexpected};
use super::entry::Entry;
use super::query::Query;
use super::tls::Trust;
use crate::base::problem::{Code, Result};
use crate::base::time::SECOND;
use crate::config::Flavour;
use crate::directory::account::Verdict;
use crate::person::Dn;

const ACTIVE_DIRECTORY_CAPABILITY: &str = "1.2.840.113556.1.4.800";

pub struct Survey {
    pub flavour: Flavour,
    pub root: String,
    /// As it was accepted.
    pub bind_user: String,
    /// The OUs at the top.
    pub units: Vec<String>,
    /// The certificate authorities that the domain publishes.
    pub authorities: Vec<X509>,
}

/// The server's certificate, for a person to judge. Nothing is sent over this connection.
pub async fn peek(url: &Url) -> Result<X509> {
    let connection =
        Connection::open(url, Trust::unverified()?, Flavour::OpenLdap, SECOND * 10).await?;
    connection
        .certificate()
        .await
        .ok_or_else(|| Code::DirectorySetup.because("it shows no certificate"))
}

pub async fn is_trusted(url: &Url, authorities: &[X509]) -> Result<()> {
    Trust::new(authorities)?
        .connect(url, Flavour::OpenLdap, SECOND * 10)
        .await
        .map(drop)
}

impl Survey {
    pub async fn take(
        url: &Url,
        authorities: &[X509],
        user: &str,
        password: &SecretString,
    ) -> Result<Self> {
        let connection = Trust::new(authorities)?
            .connect(url, Flavour::ActiveDirectory, SECOND * 10)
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

        let bind_user = match Dn::parse(&root)
            .filter(|_| is_active_directory && !user.contains(['@', '\\', '=']))
        {
            Some(root) => format!("{user}@{}", root.dns_domain()),
            None => user.to_owned(),
        };
        let result = connection.bind(&bind_user, password).await?;
        let refused = |why: &str| {
            Err(Code::DirectorySetup.because(format!("it does not accept {bind_user}: {why}")))
        };
        match verdict(flavour, &result) {
            Some(Verdict::Right) => {}
            Some(Verdict::RightBut(code)) => return refused(code.message()),
            Some(Verdict::Locked) => return refused("the account is locked"),
            Some(Verdict::Wrong) => return refused("the name or the password is wrong"),
            None if result.rc == 34 => {
                return refused("this directory needs the account's whole DN");
            }
            None => return Err(unexpected("a bind", &result)),
        }

        let top = Query {
            scope: Scope::OneLevel,
            ..Query::subtree(&root, "(objectClass=organizationalUnit)", &["1.1"])
        };
        let mut units: Vec<String> = connection
            .search(&top.paged())
            .await?
            .into_iter()
            .map(|entry| entry.dn)
            .collect();
        units.sort();
        let services = format!(
            "CN=Public Key Services,CN=Services,{}",
            server.text("configurationNamingContext").unwrap_or(&root)
        );
        let published = connection
            .search(&Query::subtree(&services, "(cACertificate=*)", &["cACertificate"]).optional())
            .await?;
        let certificates = published
            .iter()
            .flat_map(|entry: &Entry| entry.bytes("cACertificate"));
        let mut authorities: Vec<X509> = certificates
            .filter_map(|der| X509::from_der(der).ok())
            .collect();
        authorities.sort();
        authorities.dedup();
        Ok(Self {
            flavour,
            root,
            bind_user,
            units,
            authorities,
        })
    }
}
