//! `[server]`.

use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::path::PathBuf;

use ipnet::IpNet;
use secrecy::{ExposeSecret, SecretString};

use super::files::Files;
use crate::base::address::secure_url;
use crate::base::settings::Section;
use crate::saml::idp_metadata::IdentityProvider;

#[derive(Clone)]
pub struct Server {
    /// Scheme, host and port, without a final slash.
    pub base_url: String,
    pub host: String,
    pub idp: IdentityProvider,
    pub listen: SocketAddr,
    pub data_dir: PathBuf,
    /// None means SQLite in `data_dir`.
    pub database: Option<SecretString>,
    pub trusted_proxies: Vec<IpNet>,
}

impl Server {
    pub(super) fn configure(mut section: Section<'_>, files: &Files) -> Self {
        section.require(
            "base_url",
            r#"give the address that people will use, such as "https://sso.school.example""#,
        );
        let (base_url, host) = section.parsed("base_url", origin).unwrap_or_default();
        let database = section.secret("database");
        if database.as_ref().is_some_and(|url| {
            !["postgres://", "postgresql://"]
                .iter()
                .any(|start| url.expose_secret().starts_with(start))
        }) {
            section.fault(
                "database",
                "must be a postgres:// URL; leave it out for SQLite",
            );
        }
        Self {
            database,
            idp: IdentityProvider {
                entity_id: section
                    .text("entity_id")
                    .unwrap_or_else(|| format!("{base_url}/saml/metadata")),
                sso_url: format!("{base_url}/saml/sso"),
                slo_url: format!("{base_url}/saml/slo"),
            },
            listen: section
                .parsed("listen", socket)
                .unwrap_or(SocketAddr::new(Ipv4Addr::LOCALHOST.into(), 8080)),
            data_dir: files.path(&section.text("data_dir").unwrap_or_else(|| "data".into())),
            trusted_proxies: section.each("trusted_proxies", network).unwrap_or_default(),
            base_url,
            host,
        }
    }

    pub fn is_https(&self) -> bool {
        self.base_url.starts_with("https:")
    }
}

pub fn origin(text: &str) -> Result<(String, String), String> {
    let url = secure_url(text)?;
    if url.path() != "/" || url.query().is_some() || url.fragment().is_some() {
        return Err(
            "must be a host without a path: Hallpass needs a name of its own, such as sso.school.example".into()
        );
    }
    Ok((
        url.origin().ascii_serialization(),
        url.host_str().unwrap_or_default().to_owned(),
    ))
}

pub(super) fn socket(text: &str) -> Result<SocketAddr, String> {
    let first = text
        .to_socket_addrs()
        .ok()
        .and_then(|mut addresses| addresses.next());
    first.ok_or_else(|| {
        format!(r#"{text:?} is not an address and port, such as "127.0.0.1:8080" or "0.0.0.0:443""#)
    })
}

pub(super) fn network(text: &str) -> Result<IpNet, String> {
    let network = text
        .parse()
        .or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
    network.map_err(|_| {
        format!(r#"{text:?} is not an IP address or a network, such as "10.1.0.0/16""#)
    })
}
