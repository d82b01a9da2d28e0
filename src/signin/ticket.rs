//! Sealed values that carry a step from one page to the next: for one browser, and for a quarter of an hour.

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Client;
use crate::problem::{Code, Result};
use crate::service::Service;
use crate::system;
use crate::time::{MINUTE, Time};

pub(super) fn seal(service: &Service, client: &Client, purpose: &str, value: &impl Serialize) -> Result<String> {
    service.keys.master.seal(&bound(client, purpose), &(system::now() + MINUTE * 15, value), system::random()?)
}

pub(super) fn open<T: DeserializeOwned>(service: &Service, client: &Client, purpose: &str, sealed: &str) -> Result<T> {
    let opened: Option<(Time, T)> = service.keys.master.open(&bound(client, purpose), sealed);
    let current = opened.filter(|(until, _)| system::now() < *until).map(|(_, value)| value);
    current.ok_or_else(|| Code::StaleForm.because("the page was out of date, or from another browser"))
}

fn bound(client: &Client, purpose: &str) -> String {
    format!("ticket: {purpose}: {}", client.browser_token)
}
