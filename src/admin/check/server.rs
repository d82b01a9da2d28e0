//! Checks the signing keys, TLS, and how the server listens.

use super::findings::{Findings, Level};
use crate::base::problem::Code;
use crate::config::Config;
use crate::crypto::certificate;
use crate::service::Service;

pub(super) fn examine(findings: &mut Findings, config: &Config, service: Option<&Service>) {
    for key in service.iter().flat_map(|service| service.keys.all()) {
        let cure = "start a rollover with `hallpass keys next`";
        findings.certificate(
            &format!("keys ({})", key.state),
            key.certificate(),
            90,
            Level::Warning,
            cure,
        );
    }
    match &config.operations.tls {
        Some(tls) => {
            let Some(pair) = findings.checked("tls.certificate", tls.read().map_err(|why| Code::Setup.because(why)))
            else {
                return;
            };
            findings.certificate("tls.certificate", &pair.certificate, 21, Level::Error, "renew it");
            if !certificate::is_for(&pair.certificate, &config.server.host) {
                let names = certificate::host_names(&pair.certificate).join(", ");
                findings.add(
                    Level::Error,
                    "tls.certificate",
                    format!("is for [{names}]; get one for {}", config.server.host),
                );
            }
        }
        None if config.server.is_https() && config.server.trusted_proxies.is_empty() => findings.add(
            Level::Warning,
            "server.trusted_proxies",
            "without [tls] a proxy must stand in front; list it here, or everyone shares its address and its limits",
        ),
        None => {}
    }
    if config.server.database.is_some() && config.directory.users_file.is_some() {
        findings.add(
            Level::Warning,
            "directory.users_file",
            "is not shared through PostgreSQL; with several nodes, put it on shared storage",
        );
    }
    if config.operations.tls.is_none() && !config.server.listen.ip().is_loopback() {
        findings.add(
            Level::Warning,
            "server.listen",
            "passwords cross the network unencrypted; set [tls], or listen on 127.0.0.1",
        );
    }
}
