//! Sealed values that a browser carries from one page to the next, so that a visitor costs no stored state.

use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::client::Client;
use crate::base::problem::{Code, Result};
use crate::base::time::Time;
use crate::service::Service;
use crate::system;

const LASTS: Duration = Duration::from_mins(15);

/// Seals a value that any browser may bring back at any time, such as where a person was going.
pub fn seal_lasting(service: &Service, purpose: &str, value: &impl Serialize) -> Result<String> {
    service.keys.master.seal(purpose, value, system::random()?)
}

/// Opens what [`seal_lasting`] sealed for this purpose.
pub fn open_lasting<T: DeserializeOwned>(
    service: &Service,
    purpose: &str,
    sealed: &str,
) -> Option<T> {
    service.keys.master.open(purpose, sealed)
}

/// Seals a value for this browser only, and for a quarter of an hour. A sign-out ends it sooner.
pub(super) fn seal(
    service: &Service,
    client: &Client,
    purpose: &str,
    value: &impl Serialize,
) -> Result<String> {
    seal_lasting(
        service,
        &for_browser(client, purpose),
        &(system::now(), value),
    )
}

/// Opens what [`seal`] sealed for this browser and purpose.
pub(super) fn open<T: DeserializeOwned>(
    service: &Service,
    client: &Client,
    purpose: &str,
    sealed: &str,
) -> Result<T> {
    match open_lasting::<(Time, T)>(service, &for_browser(client, purpose), sealed) {
        Some((made_at, value)) if made_at.is_within(LASTS, system::now()) => Ok(value),
        _ => Err(Code::StaleForm.because("the page was out of date, or from another browser")),
    }
}

fn for_browser(client: &Client, purpose: &str) -> String {
    format!("browser ticket: {purpose}: {}", client.browser_token)
}
