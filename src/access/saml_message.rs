//! The heading of each SAML message that this installation sends.

use crate::base::problem::Result;
use crate::base::time::Time;
use crate::saml::Envelope;
use crate::service::Service;
use crate::system;

/// The envelope of a message from this installation.
pub(super) fn envelope<'a>(
    service: &'a Service,
    id: &'a str,
    destination: &'a str,
    in_response_to: Option<&'a str>,
    now: Time,
) -> Envelope<'a> {
    Envelope {
        id,
        issuer: &service.config.server.idp.entity_id,
        destination,
        in_response_to,
        now,
    }
}

/// A new ID of 160 random bits (core 1.3.4).
pub(super) fn message_id() -> Result<String> {
    Ok(format!("_{}", system::random_hex::<20>()?))
}
