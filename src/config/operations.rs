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

#[derive(Clone)]
pub struct Operations {
    pub tls: Option<Tls>,
    pub json_log: bool,
    pub metrics_listen: Option<SocketAddr>,
    pub audit_retention: Duration,
}

#[derive(Clone)]
pub struct Tls {
    pub certificate: PathBuf,
    /// The same file, for PFX and for PEM that holds both.
    pub key: PathBuf,
    password: SecretString,
}

impl Operations {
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
        section.checked("certificate", tls.read()).map(|_| tls)
    }

    /// From the files as they are now.
    pub fn read(&self) -> Result<KeyFile, String> {
        let (key, certificate) = self.bytes()?;
        let separate = (self.key != self.certificate).then_some(certificate.as_slice());
        KeyFile::read(&key, separate, self.password.expose_secret())
            .map_err(|why| format!("{}: {why}", self.key.display()))
    }

    pub fn bytes(&self) -> Result<(Vec<u8>, Vec<u8>), String> {
        let read = |path: &Path| system::read_file(path, 1 << 20);
        Ok((read(&self.key)?, read(&self.certificate)?))
    }
}
