//! Typed codes: from an authenticator app, or for recovery. Each works once.

use super::Factors;
use crate::base::problem::{Code, Result};
use crate::crypto::totp;
use crate::person::Guid;
use crate::service::Service;
use crate::signin::Client;
use crate::signin::throttle::Permit;
use crate::store::Statement;
use crate::store::factors::{self, Factor, RECOVERY, TOTP};
use crate::system;

const RECOVERY_LETTERS: usize = 12;
/// Crockford's base32, which leaves out the letters that are misread.
const ALPHABET: &[u8; 32] = b"0123456789abcdefghjkmnpqrstvwxyz";

pub(super) async fn check(
    service: &Service,
    client: &Client,
    own: &Factors,
    guid: Guid,
    typed: &str,
) -> Result<&'static str> {
    let (code, now) = (tidy(typed), system::now());
    let permit = Permit::for_code(service, client, guid, code.len() == RECOVERY_LETTERS).await?;
    let from_app = own.of_kind(TOTP).find_map(|factor| {
        let step = totp::step_of(
            service
                .keys
                .master
                .open(&seed_purpose(guid), &factor.secret)?,
            &code,
            now,
        )?;
        Some((
            "authenticator app",
            factors::use_step(&factor.id, step, now),
        ))
    });
    let (method, use_up) = match from_app {
        Some(found) => found,
        None => (
            "recovery code",
            factors::delete(guid, &recovery_id(service, guid, &code)?),
        ),
    };
    let is_right = service.store.commit(vec![use_up]).await?;
    service
        .store
        .commit(if is_right {
            permit.succeeded()
        } else {
            permit.failed(now)
        })
        .await?;
    is_right
        .then_some(method)
        .ok_or_else(|| Code::WrongFactor.because("the code is wrong, or has been used"))
}

/// Gives the person with this name ten recovery codes, with no proof asked. It is for the demo's administrator.
pub async fn give_recovery_codes(service: &Service, username: &str) -> Result<Vec<String>> {
    let account = service
        .directory
        .find_named(username, service.wanted())
        .await?;
    let (codes, statements) = new_recovery_codes(service, account.person.guid)?;
    service.store.commit(statements).await?;
    Ok(codes)
}

/// Ten codes of sixty bits, and the statements that put them in place of any earlier ones.
pub(super) fn new_recovery_codes(
    service: &Service,
    guid: Guid,
) -> Result<(Vec<String>, Vec<Statement>)> {
    let (mut codes, mut statements) = (Vec::new(), vec![factors::delete_recovery_codes(guid)]);
    for _ in 0..10 {
        let letters = |part: &[u8]| {
            part.iter()
                .filter_map(|byte| ALPHABET.get(usize::from(byte % 32)))
                .map(|letter| char::from(*letter))
                .collect()
        };
        let code = system::random::<RECOVERY_LETTERS>()?
            .chunks(4)
            .map(letters)
            .collect::<Vec<String>>()
            .join("-");
        statements.push(factors::insert(&new_factor(
            recovery_id(service, guid, &tidy(&code))?,
            guid,
            RECOVERY,
            "",
            String::new(),
        )));
        codes.push(code);
    }
    Ok((codes, statements))
}

pub(super) fn new_factor(id: String, guid: Guid, kind: &str, name: &str, secret: String) -> Factor {
    let now = system::now();
    Factor {
        id,
        guid,
        kind: kind.into(),
        name: name.into(),
        secret,
        last_step: 0,
        created_at: now,
        used_at: now,
    }
}

/// A seed opens only for its own person, so rows cannot be moved from one to another.
pub(super) fn seed_purpose(guid: Guid) -> String {
    format!("totp seed {guid}")
}

pub(super) fn tidy(typed: &str) -> String {
    let kept: String = typed
        .chars()
        .filter(char::is_ascii_alphanumeric)
        .take(64)
        .collect();
    kept.to_ascii_lowercase()
        .replace('o', "0")
        .replace(['i', 'l'], "1")
}

fn recovery_id(service: &Service, guid: Guid, code: &str) -> Result<String> {
    service
        .keys
        .master
        .token("recovery code", &[&guid.raw(), code.as_bytes()])
}
