//! Everything with a date by which it must be replaced.

use crate::base::time::{DAY, Time};
use crate::crypto::certificate;
use crate::service::Service;

pub const GATEWAY_SECRET_LASTS: std::time::Duration = DAY.saturating_mul(183);

/// Soonest first.
pub fn of(service: &Service) -> Vec<(Time, String)> {
    let (config, expiry) = (&service.config, certificate::expiry);
    let mut due: Vec<_> = service
        .keys
        .all()
        .map(|key| {
            (
                expiry(key.certificate()),
                format!("The {} signing key", key.state),
            )
        })
        .collect();
    let tls = config
        .operations
        .tls
        .as_ref()
        .and_then(|tls| tls.read().ok());
    due.extend(tls.map(|pair| (expiry(&pair.certificate), "The TLS certificate".to_owned())));
    let authorities = config
        .directory
        .ldap
        .iter()
        .flat_map(|ldap| &ldap.authorities);
    due.extend(authorities.map(|own| {
        (
            expiry(own),
            format!("The directory's {}", certificate::name(own.subject_name())),
        )
    }));
    for app in service.apps() {
        let changed = app
            .link()
            .ok()
            .and_then(|link| link.secret_changed)
            .filter(|_| app.kind == "gateway");
        due.extend(changed.map(|at| {
            (
                at + GATEWAY_SECRET_LASTS,
                format!("The secret of {}", app.name),
            )
        }));
        if let Some(provider) = app.saml().and_then(|saml| saml.provider.as_ref()) {
            let certificates = provider
                .signing_certificates
                .iter()
                .chain(&provider.encryption_certificates);
            due.extend(
                certificates
                    .map(expiry)
                    .min()
                    .map(|at| (at, format!("The certificate of {}", app.name))),
            );
            due.extend(
                provider
                    .valid_until
                    .map(|at| (at, format!("The metadata of {}", app.name))),
            );
        }
    }
    due.sort();
    due
}
