//! `[tls]`, `[log]`, `[metrics]` and `[audit]`.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use secrecy::{ExposeSecret, SecretString};

use super::files::Files;
use super::server::socket;
use crate::base::settings::Section;
use crate::base::time::DAY;
use crate::crypto::key_file::KeyFile;
use crate::system;

/// The largest key or certificate file that is read, in bytes.
const MAX_TLS_FILE: u64 = 1 << 20;

/// The settings for running the server.
#[derive(Clone)]
pub struct Operations {
    /// The files to serve TLS with. None if Hallpass does not do TLS itself.
    pub tls: Option<Tls>,
    pub json_log: bool,
    /// Where metrics are served. None means that they are off.
    pub metrics_listen: Option<SocketAddr>,
    /// How long audit events are kept.
    pub audit_retention: Duration,
}

/// The files that hold the server's TLS certificate and key.
#[derive(Clone)]
pub struct Tls {
    pub certificate: PathBuf,
    /// The private key's file. It is the certificate's, for PFX and for PEM that holds both.
    pub key: PathBuf,
    /// The password of the PFX or the key. Empty if there is none.
    password: SecretString,
}

impl Operations {
    /// Reads the four tables from the top level of the file.
    pub(super) fn configure(root: &mut Section<'_>, files: &Files, is_https: bool) -> Self {
        Self {
            tls: root
                .value("tls")
                .and_then(|table| Tls::configure(root.nested("tls", table), files, is_https)),
            json_log: root
                .table("log")
                .choice("format", &[("text", false), ("json", true)])
                .unwrap_or(false),
            metrics_listen: root.table("metrics").parsed("listen", socket),
            audit_retention: root
                .table("audit")
                .duration("retention", DAY * 400, DAY..=DAY * 3660),
        }
    }
}

impl Tls {
    /// Reads `[tls]`, and checks that the files that it names can be used.
    fn configure(mut section: Section<'_>, files: &Files, is_https: bool) -> Option<Self> {
        let certificate = section
            .require("certificate", "name a PEM or PFX file")
            .text("certificate");
        let key = section.text("key").or(certificate.clone());
        let password = section.secret("password").unwrap_or_default();
        if !is_https {
            section.fault("", "is set, so server.base_url must start with https://");
        }
        let tls = Self {
            certificate: files.path(&certificate?),
            key: files.path(&key?),
            password,
        };
        section.checked("certificate", tls.read())?;
        Some(tls)
    }

    /// Reads the key and certificates from the files as they are now.
    pub fn read(&self) -> Result<KeyFile, String> {
        let (key, certificate) = self.bytes()?;
        let separate = (self.key != self.certificate).then_some(certificate.as_slice());
        KeyFile::read(&key, separate, self.password.expose_secret())
            .map_err(|why| format!("{}: {why}", self.key.display()))
    }

    /// The contents of the key's file and of the certificate's, in that order.
    pub fn bytes(&self) -> Result<(Vec<u8>, Vec<u8>), String> {
        let read = |path: &Path| system::read_file(path, MAX_TLS_FILE);
        Ok((read(&self.key)?, read(&self.certificate)?))
    }
}
