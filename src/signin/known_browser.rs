//! A sealed cookie that lists who has signed in on a browser. It earns a small allowance of attempts, and no access.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Client;
use crate::base::problem::Result;
use crate::base::time::Time;
use crate::crypto::seal::MasterKey;
use crate::person::Guid;
use crate::system;

pub const REMEMBERED_FOR: Duration = Duration::from_hours(180 * 24);
const PURPOSE: &str = "known browser";
const MOST_PEOPLE: usize = 12;

#[derive(Default, Serialize, Deserialize)]
struct Known {
    id: String,
    people: Vec<(Guid, Time)>,
}

/// The browser's own ID, if this person has signed in on it.
pub(super) fn id_for(master: &MasterKey, client: &Client, guid: Guid, now: Time) -> Option<String> {
    let known = read(master, client)?;
    known
        .people
        .iter()
        .any(|(own, at)| *own == guid && *at + REMEMBERED_FOR > now)
        .then_some(known.id)
}

pub(super) fn is_known(master: &MasterKey, client: &Client) -> bool {
    read(master, client).is_some()
}

pub(super) fn remember(
    master: &MasterKey,
    client: &Client,
    guid: Guid,
    now: Time,
) -> Result<String> {
    let mut known = match read(master, client) {
        Some(known) => known,
        None => Known {
            id: system::random_hex::<8>()?,
            people: Vec::new(),
        },
    };
    known.people.retain(|(own, _)| *own != guid);
    known.people.insert(0, (guid, now));
    known.people.truncate(MOST_PEOPLE);
    master.seal(PURPOSE, &known, system::random()?)
}

fn read(master: &MasterKey, client: &Client) -> Option<Known> {
    master.open(PURPOSE, client.known_token.as_ref()?)
}
