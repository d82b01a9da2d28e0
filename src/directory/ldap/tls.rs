//! Which servers are believed: those with a certificate from a trusted CA, or with exactly a certificate on file.

use openssl::x509::X509;

use super::connection::Connection;
use super::connector::Connector;
use super::transport::Target;
use crate::base::problem::{Code, Result};
use crate::crypto::certificate;
use crate::crypto::key_file::KeyFile;
use crate::system;

/// The certificates that Hallpass accepts from directory servers.
#[derive(Clone)]
pub struct Trust {
    /// Checks the chain and the host name in the usual way.
    verifying: Connector,
    unverified: Connector,
    /// The configured certificates. A server that shows exactly one of them is trusted too.
    on_file: Vec<X509>,
}

impl Trust {
    /// Trusts these authorities or, if there are none, the system's. `own` is the certificate that Hallpass shows.
    pub fn new(authorities: &[X509], own: Option<&KeyFile>) -> Result<Self> {
        Ok(Self {
            verifying: Connector::verifying(authorities, own)?,
            unverified: Connector::unverified(own)?,
            on_file: authorities.to_vec(),
        })
    }

    /// Opens a connection to a server whose certificate verifies, or is pinned.
    pub async fn connect(&self, target: &Target) -> Result<Connection> {
        match Connection::open(target, &self.verifying).await {
            // A Windows controller does not send its CA, so the school may have only the controller's own certificate.
            Err(untrusted)
                if untrusted.code == Code::DirectorySetup && !self.on_file.is_empty() =>
            {
                let connection = Connection::open(target, &self.unverified).await?;
                match connection.certificate() {
                    Some(shown) if self.on_file.contains(&shown) => {
                        unless_expired(&shown).map(|()| connection)
                    }
                    _ => Err(untrusted),
                }
            }
            outcome => outcome,
        }
    }
}

/// Refuses a pinned certificate that has expired. OpenSSL would speak only of its missing CA.
fn unless_expired(pinned: &X509) -> Result<()> {
    if system::now() < certificate::expiry(pinned) {
        return Ok(());
    }
    Err(Code::DirectorySetup.because(
        "its certificate is not trusted (certificate has expired). Renew it on the controller, and \
         put the new one in ca_file, or better its CA's",
    ))
}
