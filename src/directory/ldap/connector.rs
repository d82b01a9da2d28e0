//! The TLS handshake with a directory server.
//!
//! OpenSSL is set up here by hand. The libraries that wrap it read all of the system's authorities first, even to
//! trust none of them, and that takes longer than the rest of starting up.

use std::net::IpAddr;
use std::pin::Pin;

use openssl::ssl::{
    Ssl, SslContext, SslContextBuilder, SslMethod, SslMode, SslOptions, SslVerifyMode, SslVersion,
};
use openssl::x509::X509;
use openssl::x509::verify::X509CheckFlags;
use tokio::net::TcpStream;
use tokio_openssl::SslStream;

use crate::base::problem::{Code, Problem, Result};
use crate::crypto::key_file::KeyFile;

/// OpenSSL's usual ciphers, less those that are broken or that need no certificate.
const CIPHERS: &str = "DEFAULT:!aNULL:!eNULL:!aDSS:!PSK:!SRP:!MD5:!RC4:!DES:!3DES:!IDEA:!SEED";

/// Sets up TLS 1.2 or later.
#[derive(Clone)]
pub struct Connector(SslContext);

impl Connector {
    /// A connector that demands a certificate from these authorities or, if there are none, the system's.
    pub fn verifying(authorities: &[X509], own: Option<&KeyFile>) -> Result<Self> {
        let mut builder = settings(own, SslVerifyMode::PEER)?;
        if authorities.is_empty() {
            builder.set_default_verify_paths()?;
        }
        for authority in authorities {
            builder.cert_store_mut().add_cert(authority.clone())?;
        }
        Ok(Self(builder.build()))
    }

    /// A connector that accepts any certificate. The caller must judge it before sending anything.
    pub fn unverified(own: Option<&KeyFile>) -> Result<Self> {
        Ok(Self(settings(own, SslVerifyMode::NONE)?.build()))
    }

    /// Shakes hands with a server, whose certificate must be for `host`.
    pub async fn secure(&self, socket: TcpStream, host: &str) -> Result<SslStream<TcpStream>> {
        let mut ssl = Ssl::new(&self.0)?;
        ssl.param_mut()
            .set_hostflags(X509CheckFlags::NO_PARTIAL_WILDCARDS);
        match host.trim_matches(['[', ']']).parse::<IpAddr>() {
            Ok(address) => ssl.param_mut().set_ip(address)?,
            // With an empty name, OpenSSL would check none.
            Err(_) if host.is_empty() => {
                return Err(Code::DirectorySetup.because("its URL has no host"));
            }
            Err(_) => {
                ssl.param_mut().set_host(host)?;
                ssl.set_hostname(host)?;
            }
        }
        let mut stream = SslStream::new(ssl, socket)?;
        match Pin::new(&mut stream).connect().await {
            Ok(()) => Ok(stream),
            Err(error) => Err(explain(
                &error.to_string(),
                stream.ssl().verify_result().error_string(),
            )),
        }
    }
}

fn settings(own: Option<&KeyFile>, verification: SslVerifyMode) -> Result<SslContextBuilder> {
    let mut builder = SslContext::builder(SslMethod::tls_client())?;
    builder.set_verify(verification);
    builder.set_min_proto_version(Some(SslVersion::TLS1_2))?;
    builder.set_cipher_list(CIPHERS)?;
    builder.set_options(SslOptions::ALL | SslOptions::NO_COMPRESSION);
    // What a socket that does not block needs, and no buffers for a connection that is idle.
    builder.set_mode(
        SslMode::ACCEPT_MOVING_WRITE_BUFFER
            | SslMode::ENABLE_PARTIAL_WRITE
            | SslMode::RELEASE_BUFFERS,
    );
    builder.set_read_ahead(true);
    if let Some(own) = own {
        let unusable = |error| Code::DirectorySetup.because(format!("TLS: {error}"));
        builder
            .set_certificate(&own.certificate)
            .map_err(unusable)?;
        builder.set_private_key(&own.private).map_err(unusable)?;
        for authority in &own.chain {
            builder
                .add_extra_chain_cert(authority.clone())
                .map_err(unusable)?;
        }
    }
    Ok(builder)
}

/// Puts a failed handshake in words that an administrator can act on. `verdict` is OpenSSL's, on the certificate.
fn explain(error: &str, verdict: &str) -> Problem {
    if error.contains("verify failed") {
        let cure = certificate_cure(verdict);
        Code::DirectorySetup.because(format!(
            "its certificate is not trusted ({verdict}). {cure}"
        ))
    } else if error.contains("alert") {
        let hint = "It may want a client certificate, or another one: see client_certificate";
        Code::DirectorySetup.because(format!("it refuses the TLS connection ({error}). {hint}"))
    } else {
        Code::DirectoryDown.because(format!("TLS error: {error}"))
    }
}

/// The cure for OpenSSL's reason to distrust a server's certificate.
fn certificate_cure(reason: &str) -> &'static str {
    if reason.contains("mismatch") {
        "It is for another name: urls must use a name that is in it, such as the controller's full DNS \
         name, and DNS must give that server's own address"
    } else if reason.contains("digest") {
        "It, or a CA above it, is signed with SHA-1. Set the CA to SHA-256, and issue that certificate again"
    } else if reason.contains("too weak") || reason.contains("too small") {
        "Its key, or a CA's above it, is too short. Issue that certificate again with 2,048 bits or more"
    } else if reason.contains("expired") {
        "Renew it on the controller or, if it is the CA's certificate that has expired, put the \
         new one in ca_file"
    } else if reason.contains("not yet valid") {
        "Check this server's clock"
    } else if reason.contains("purpose") {
        "Issue it again from a template that allows Server Authentication"
    } else if reason.starts_with("self") && !reason.contains("chain") {
        "If it has been replaced, run `sudo hallpass init` and choose Directory; else ca_file must \
         hold the CA that issued it"
    } else {
        "ca_file must hold the CA that issued it, and each CA above that one. If it holds the server's own \
         certificate, that has been replaced"
    }
}
