//! Which servers are believed: those with a certificate from a trusted CA, or with exactly a certificate on file.

use std::time::Duration;

use native_tls::{Certificate, Protocol, TlsConnector, TlsConnectorBuilder};
use openssl::x509::X509;
use url::Url;

use super::connection::Connection;
use crate::base::problem::{Code, Result};
use crate::config::Flavour;
use crate::crypto::certificate;
use crate::system;

#[derive(Clone)]
pub struct Trust {
    verifying: TlsConnector,
    on_file: Vec<X509>,
}

impl Trust {
    /// With no authorities, the system's are used.
    pub fn new(authorities: &[X509]) -> Result<Self> {
        let mut builder = TlsConnector::builder();
        builder.disable_built_in_roots(!authorities.is_empty());
        for authority in authorities {
            builder
                .add_root_certificate(Certificate::from_der(&authority.to_der()?).map_err(failed)?);
        }
        Ok(Self {
            verifying: finish(&mut builder)?,
            on_file: authorities.to_vec(),
        })
    }

    /// Whoever uses this must judge the certificate before sending anything.
    pub fn unverified() -> Result<TlsConnector> {
        finish(
            TlsConnector::builder()
                .danger_accept_invalid_certs(true)
                .disable_built_in_roots(true),
        )
    }

    pub async fn connect(
        &self,
        url: &Url,
        flavour: Flavour,
        timeout: Duration,
    ) -> Result<Connection> {
        match Connection::open(url, self.verifying.clone(), flavour, timeout).await {
            // A Windows controller does not send its CA, so the school may have only the controller's own certificate.
            Err(untrusted)
                if untrusted.code == Code::DirectorySetup && !self.on_file.is_empty() =>
            {
                let connection =
                    Connection::open(url, Self::unverified()?, flavour, timeout).await?;
                let is_pinned = |own: X509| {
                    self.on_file.contains(&own) && system::now() < certificate::expiry(&own)
                };
                connection
                    .certificate()
                    .await
                    .is_some_and(is_pinned)
                    .then_some(connection)
                    .ok_or(untrusted)
            }
            outcome => outcome,
        }
    }
}

fn finish(builder: &mut TlsConnectorBuilder) -> Result<TlsConnector> {
    builder
        .min_protocol_version(Some(Protocol::Tlsv12))
        .build()
        .map_err(failed)
}

fn failed(error: native_tls::Error) -> crate::base::problem::Problem {
    Code::DirectorySetup.because(format!("TLS: {error}"))
}
