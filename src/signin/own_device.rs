//! "This is my own device": a browser that keeps a reserve of attempts, and may skip the second factor for a while.

use std::time::Duration;

use super::client::Client;
use crate::audit::{Event, Kind};
use crate::base::problem::Result;
use crate::base::time::Time;
use crate::crypto::seal::token_hash;
use crate::person::{Guid, Person};
use crate::service::Service;
pub use crate::store::own_devices::OwnDevice;
use crate::store::{Statement, own_devices};
use crate::system;

/// How long a device stays a person's own without their signing in on it.
pub const REMEMBERED_FOR: Duration = Duration::from_hours(180 * 24);
const MOST_DEVICES: u32 = 10;

/// A person's own devices, the most recently used first.
pub async fn list(service: &Service, guid: Guid) -> Result<Vec<OwnDevice>> {
    service
        .store
        .own_devices(guid, system::now() - REMEMBERED_FOR)
        .await
}

/// Whether a device is the browser that is asking.
pub fn is_this_browser(device: &OwnDevice, client: &Client) -> bool {
    client
        .device_token
        .as_ref()
        .is_some_and(|token| token_hash(token) == device.token_hash)
}

/// Forgets one of the signed-in person's devices.
pub async fn forget(service: &Service, client: &Client, person: &Person, id: &str) -> Result<()> {
    let event = Event::from(client.address).by(person);
    let delete = own_devices::delete(person.guid, id);
    event
        .commit(
            &service.store,
            Kind::Account,
            "forgot an own device",
            vec![delete],
        )
        .await
        .map(drop)
}

/// This browser, if it is the person's own.
pub(super) async fn this_one(
    service: &Service,
    client: &Client,
    guid: Guid,
) -> Result<Option<OwnDevice>> {
    if client.device_token.is_none() {
        return Ok(None);
    }
    Ok(list(service, guid)
        .await?
        .into_iter()
        .find(|device| is_this_browser(device, client)))
}

/// Whether this person may go without their second factor on this device, where the school allows that for `length`.
pub(super) fn may_skip_factor(
    device: &OwnDevice,
    person: &Person,
    length: Duration,
    now: Time,
) -> bool {
    let is_same_password =
        !device.skip_stamp.is_empty() && device.skip_stamp == person.password_stamp;
    is_same_password
        && !length.is_zero()
        && device.factor_at.is_some_and(|at| at.is_within(length, now))
}

/// Marks this browser as the person's own. Returns its new cookie, and the statements to commit.
/// The cookie is always new, so that one which somebody copied or planted before is worthless.
pub(super) fn mark(
    client: &Client,
    person: &Person,
    proved_factor: bool,
    now: Time,
) -> Result<(String, Vec<Statement>)> {
    let token = system::random_hex::<32>()?;
    let device = OwnDevice {
        id: system::random_hex::<8>()?,
        token_hash: token_hash(&token),
        browser: client.browser_name(),
        address: client.address.to_string(),
        marked_at: now,
        used_at: now,
        factor_at: proved_factor.then_some(now),
        skip_stamp: if proved_factor {
            person.password_stamp.clone()
        } else {
            String::new()
        },
    };
    let mut statements = Vec::new();
    if let Some(old) = &client.device_token {
        statements.push(own_devices::change_token(
            &token_hash(old),
            &device.token_hash,
        ));
    }
    statements.extend([
        own_devices::save(person.guid, &device),
        own_devices::keep_latest(person.guid, MOST_DEVICES),
    ]);
    Ok((token, statements))
}

/// The statement that keeps this browser remembered, if it has the cookie.
pub(super) fn touch(client: &Client, guid: Guid, now: Time) -> Option<Statement> {
    Some(own_devices::touch(
        guid,
        &token_hash(client.device_token.as_ref()?),
        now,
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::time::DAY;
    use crate::testing::{NOW, person};

    #[test]
    fn when_the_second_factor_may_be_skipped() {
        let pat = Person {
            password_stamp: "today's".into(),
            ..person(&[])
        };
        let cases = [
            (Some(NOW - DAY * 6), "today's", 7, true),
            (Some(NOW - DAY * 8), "today's", 7, false),
            (Some(NOW), "today's", 0, false),
            (Some(NOW + DAY), "today's", 7, false),
            (None, "today's", 7, false),
            (Some(NOW), "an older one", 7, false),
            (Some(NOW), "", 7, false),
        ];
        for (factor_at, stamp, days, expected) in cases {
            let device = OwnDevice {
                factor_at,
                skip_stamp: stamp.into(),
                ..OwnDevice::default()
            };
            assert_eq!(
                may_skip_factor(&device, &pat, DAY * days, NOW),
                expected,
                "{device:?}, {days}"
            );
        }
    }
}
