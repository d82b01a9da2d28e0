//! Typed codes: from an authenticator app, or for recovery. Each works once.

use super::Factors;
use crate::base::problem::{Code, Result};
use crate::base::time::Time;
use crate::crypto::totp;
use crate::person::Guid;
use crate::service::Service;
use crate::signin::Client;
use crate::signin::throttle::Permit;
use crate::store::Statement;
use crate::store::factors::{self, Factor, RECOVERY, TOTP};
use crate::system;

/// How many recovery codes a person is given at a time.
const RECOVERY_CODES: usize = 10;
/// The length of a recovery code, without its hyphens.
const RECOVERY_LETTERS: usize = 12;
/// How many letters stand between a recovery code's hyphens.
const LETTERS_PER_GROUP: usize = 4;
/// The most letters and digits of a typed code that are looked at.
const LONGEST_TYPED_CODE: usize = 64;
/// Crockford's base32, which leaves out the letters that are misread.
const ALPHABET: &[u8; 32] = b"0123456789abcdefghjkmnpqrstvwxyz";

/// Checks a typed code and uses it up, within the throttle's limits.
/// Returns which kind of code it was, in words for the audit trail.
pub(super) async fn check(
    service: &Service,
    client: &Client,
    enrolled: &Factors,
    guid: Guid,
    typed: &str,
) -> Result<&'static str> {
    let code = tidy(typed);
    let now = system::now();
    let is_recovery_code = code.len() == RECOVERY_LETTERS;
    let permit = Permit::for_code(service, client, guid, is_recovery_code).await?;
    let from_app = enrolled
        .of_kind(TOTP)
        .find_map(|factor| use_app_code(service, guid, factor, &code, now));
    let (method, use_up) = match from_app {
        Some(use_up) => ("authenticator app", use_up),
        None => {
            let id = recovery_id(service, guid, &code)?;
            ("recovery code", factors::delete(guid, &id))
        }
    };
    // Either statement is a guard, which stops the commit if there is nothing to use up.
    let is_right = service.store.commit(vec![use_up]).await?;
    if !is_right {
        service.store.commit(permit.failed(now)).await?;
        return Err(Code::WrongFactor.because("the code is wrong, or has been used"));
    }
    service.store.commit(permit.succeeded()).await?;
    Ok(method)
}

/// The statement that uses up `code`, if this authenticator app shows it at about `now`.
fn use_app_code(
    service: &Service,
    guid: Guid,
    factor: &Factor,
    code: &str,
    now: Time,
) -> Option<Statement> {
    let seed = service
        .keys
        .master
        .open(&seed_purpose(guid), &factor.secret)?;
    let step = totp::step_of(seed, code, now)?;
    Some(factors::use_step(&factor.id, step, now))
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
    let mut codes = Vec::new();
    let mut statements = vec![factors::delete_recovery_codes(guid)];
    for _ in 0..RECOVERY_CODES {
        let code = random_recovery_code()?;
        let id = recovery_id(service, guid, &tidy(&code))?;
        let factor = new_factor(id, guid, RECOVERY, "", String::new());
        statements.push(factors::insert(&factor));
        codes.push(code);
    }
    Ok((codes, statements))
}

/// A new recovery code, such as `7k2m-x9qd-04tb`.
fn random_recovery_code() -> Result<String> {
    let bytes = system::random::<RECOVERY_LETTERS>()?;
    let groups: Vec<String> = bytes.chunks(LETTERS_PER_GROUP).map(to_letters).collect();
    Ok(groups.join("-"))
}

/// One letter of the alphabet for each byte, chosen by its low five bits.
fn to_letters(bytes: &[u8]) -> String {
    bytes
        .iter()
        .filter_map(|byte| ALPHABET.get(usize::from(byte % 32)))
        .map(|letter| char::from(*letter))
        .collect()
}

/// The record of a factor of any kind that is being added now.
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
        place: String::new(),
        is_announced: false,
    }
}

/// The purpose that an authenticator app's seed is sealed for. It names the person, so rows cannot
/// be moved from one to another.
pub(super) fn seed_purpose(guid: Guid) -> String {
    format!("totp seed {guid}")
}

/// A typed code in its standard form: lower case, without separators, and with the letters that
/// look like 0 and 1 read as those digits.
pub(super) fn tidy(typed: &str) -> String {
    let kept: String = typed
        .chars()
        .filter(char::is_ascii_alphanumeric)
        .take(LONGEST_TYPED_CODE)
        .collect();
    kept.to_ascii_lowercase()
        .replace('o', "0")
        .replace(['i', 'l'], "1")
}

/// The ID that a recovery code is stored under: a keyed hash, so the code itself is never kept.
fn recovery_id(service: &Service, guid: Guid, code: &str) -> Result<String> {
    service
        .keys
        .master
        .token("recovery code", &[&guid.raw(), code.as_bytes()])
}
