//! Passkeys and security keys (WebAuthn). A challenge travels sealed, for one browser, and is answered once.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use webauthn_rs::prelude::{
    AuthenticationResult, Credential, Passkey, PublicKeyCredential, RegisterPublicKeyCredential,
    SecurityKey, Url, Webauthn, WebauthnBuilder,
};

use super::codes::new_factor;
use crate::base::problem::{Code, Problem, Result};
use crate::base::time::HOUR;
use crate::person::{Guid, Person};
use crate::service::Service;
use crate::signin::{Client, ticket};
use crate::store::Statement;
use crate::store::factors::{self, Factor, PASSKEY};
use crate::system;

/// The purpose that a challenge is sealed for when a passkey stands in for the password.
const SIGN_IN: &str = "passkey sign-in";
/// The purpose that a challenge is sealed for when a key is the second factor.
const STEP_UP: &str = "passkey step-up";

/// The start of a WebAuthn ceremony, as a page carries it.
pub struct Challenge {
    /// JSON for the browser.
    pub options: String,
    /// The server's side of the ceremony, sealed. It comes back with the browser's answer.
    pub state: String,
}

/// A challenge that any passkey may answer, for the sign-in form. None where passkeys are off.
pub fn challenge_for_anyone(service: &Service, client: &Client) -> Result<Option<Challenge>> {
    let Some(webauthn) = relying_party(service) else {
        return Ok(None);
    };
    let (options, state) = webauthn
        .start_discoverable_authentication()
        .map_err(rejected)?;
    let options = serde_json::to_value(options.public_key)?;
    seal_challenge(service, client, SIGN_IN, options, &state).map(Some)
}

/// A challenge that only one of a person's `registered` keys may answer, as their second factor.
/// None if they have no keys, or where passkeys are off.
pub(super) fn challenge_for<'a>(
    service: &Service,
    client: &Client,
    registered: impl Iterator<Item = &'a Factor>,
) -> Result<Option<Challenge>> {
    let keys = registered
        .map(|factor| open_key(service, factor))
        .collect::<Result<Vec<_>>>()?;
    if keys.is_empty() {
        return Ok(None);
    }
    let Some(webauthn) = relying_party(service) else {
        return Ok(None);
    };
    let (mut options, state) = webauthn
        .start_securitykey_authentication(&keys)
        .map_err(rejected)?;
    options.public_key.hints = None;
    let options = serde_json::to_value(options.public_key)?;
    seal_challenge(service, client, STEP_UP, options, &state).map(Some)
}

/// A challenge to register a key other than those `registered`. None where passkeys are off. It
/// uses the ceremony for security keys, which takes those without a PIN too. Asking for a resident
/// key makes the rest passkeys.
pub(super) fn challenge_to_register<'a>(
    service: &Service,
    client: &Client,
    purpose: &str,
    person: &Person,
    registered: impl Iterator<Item = &'a Factor>,
) -> Result<Option<Challenge>> {
    let Some(webauthn) = relying_party(service) else {
        return Ok(None);
    };
    let known = registered
        .map(|factor| Ok(open_key(service, factor)?.cred_id().clone()))
        .collect::<Result<_>>()?;
    let started = webauthn.start_securitykey_registration(
        person.guid.0,
        &person.username,
        &person.display_name(),
        Some(known),
        None,
        None,
    );
    let (options, state) = started.map_err(rejected)?;
    let mut options = serde_json::to_value(options.public_key)?;
    if let Some(options) = options.as_object_mut() {
        options.insert(
            "authenticatorSelection".into(),
            json!({ "residentKey": "preferred", "userVerification": "preferred" }),
        );
        options.retain(|name, _| !matches!(name.as_str(), "hints" | "extensions"));
    }
    seal_challenge(service, client, purpose, options, &state).map(Some)
}

/// Verifies the answer to [`challenge_to_register`]. Returns the factor to store.
pub(super) fn register(
    service: &Service,
    client: &Client,
    purpose: &str,
    guid: Guid,
    name: &str,
    state: &str,
    credential: &str,
) -> Result<Factor> {
    let credential: RegisterPublicKeyCredential = parse(credential)?;
    let opened = ticket::open(service, client, purpose, state)?;
    let key = enabled(service)?
        .finish_securitykey_registration(&credential, &opened)
        .map_err(rejected)?;
    let sealed = seal_key(service, guid, &key)?;
    Ok(new_factor(
        factor_id(key.cred_id()),
        guid,
        PASSKEY,
        name,
        sealed,
    ))
}

/// Verifies the answer to [`challenge_for`], which must come from one of this person's keys.
pub(super) async fn check(
    service: &Service,
    client: &Client,
    guid: Guid,
    state: &str,
    credential: &str,
) -> Result<()> {
    let credential: PublicKeyCredential = parse(credential)?;
    let mut opened: Value = ticket::open(service, client, STEP_UP, state)?;
    if let Some(Value::Array(keys)) = opened.pointer_mut("/ast/credentials") {
        for flag in keys
            .iter_mut()
            .filter_map(|key| key.get_mut("backup_eligible"))
        {
            *flag = is_backup_eligible(&credential).into();
        }
    }
    let result = enabled(service)?
        .finish_securitykey_authentication(&credential, &serde_json::from_value(opened)?)
        .map_err(rejected)?;
    let stored = service.store.factor(&factor_id(result.cred_id())).await?;
    let Some(factor) = stored.filter(|factor| factor.guid == guid) else {
        return Err(rejected("it is not one of this person's"));
    };
    record_use(service, &factor, &result, state).await
}

/// Verifies the answer to [`challenge_for_anyone`], and returns whose passkey it is. The passkey
/// must have verified its holder, as with a PIN or a fingerprint.
pub(super) async fn identify(
    service: &Service,
    client: &Client,
    state: &str,
    credential: &str,
) -> Result<Guid> {
    let webauthn = enabled(service)?;
    let credential: PublicKeyCredential = parse(credential)?;
    let opened = ticket::open(service, client, SIGN_IN, state)?;
    let (claimed, credential_id) = webauthn
        .identify_discoverable_authentication(&credential)
        .map_err(rejected)?;
    let stored = service.store.factor(&factor_id(credential_id)).await?;
    let Some(factor) = stored.filter(|factor| factor.guid == Guid(claimed)) else {
        return Err(rejected("it is not registered here"));
    };
    let mut key = Credential::from(open_key(service, &factor)?);
    key.backup_eligible = is_backup_eligible(&credential);
    // Whoever finds a key that had no PIN can give it one.
    if !key.user_verified {
        return Err(
            Code::PasskeyRejected.saying("That security key works only after your password.")
        );
    }
    let result = webauthn
        .finish_discoverable_authentication_v2(&credential, opened, Passkey::from(key))
        .map_err(rejected)?;
    if !result.user_verified() {
        return Err(rejected("it did not verify its user"));
    }
    record_use(service, &factor, &result, state).await?;
    Ok(factor.guid)
}

/// Spends the challenge and stores the key's new counter. It fails if the challenge was spent.
async fn record_use(
    service: &Service,
    factor: &Factor,
    result: &AuthenticationResult,
    state: &str,
) -> Result<()> {
    let mut key = open_key(service, factor)?;
    key.update_credential(result);
    let sealed = seal_key(service, factor.guid, &key)?;
    let update = factors::update_secret(&factor.id, &sealed, system::now());
    let is_first_use = service.store.commit(vec![spend(state), update]).await?;
    if !is_first_use {
        return Err(rejected("this answer has been used already"));
    }
    Ok(())
}

/// Hallpass as a WebAuthn relying party. None where `base_url` is an IP address, which WebAuthn
/// does not allow.
fn relying_party(service: &Service) -> Option<Webauthn> {
    let origin = Url::parse(&service.config.server.base_url).ok()?;
    WebauthnBuilder::new(origin.domain()?, &origin)
        .ok()?
        .rp_name(&service.config.school.name)
        .build()
        .ok()
}

/// The relying party, or a refusal where passkeys are off.
fn enabled(service: &Service) -> Result<Webauthn> {
    relying_party(service)
        .ok_or_else(|| rejected("passkeys are off, because base_url is an IP address"))
}

/// Pairs the browser's options with the state, sealed for this browser and this purpose.
fn seal_challenge(
    service: &Service,
    client: &Client,
    purpose: &str,
    options: Value,
    state: &impl Serialize,
) -> Result<Challenge> {
    Ok(Challenge {
        options: options.to_string(),
        state: ticket::seal(service, client, purpose, state)?,
    })
}

/// Whether an answer says that its key can be backed up. A key gains that when a phone starts to
/// sync its passkeys, and the library then refuses it for differing from its record. So the record
/// is made to agree. The flag is among what the key signs.
fn is_backup_eligible(answer: &PublicKeyCredential) -> bool {
    const FLAGS_AT: usize = 32;
    const BACKUP_ELIGIBLE: u8 = 1 << 3;
    let flags = answer.response.authenticator_data.get(FLAGS_AT);
    flags.is_some_and(|flags| flags & BACKUP_ELIGIBLE != 0)
}

/// The guard that lets a challenge be answered only once. A sealed value has one spelling only, so
/// its hash names the challenge.
fn spend(state: &str) -> Statement {
    factors::spend_challenge(&factor_id(state), system::now() + HOUR)
}

/// Seals a key's record for the store. It opens only for the same person.
fn seal_key(service: &Service, guid: Guid, key: &SecurityKey) -> Result<String> {
    service
        .keys
        .master
        .seal(&format!("passkey {guid}"), key, system::random()?)
}

/// Opens what [`seal_key`] sealed.
fn open_key(service: &Service, factor: &Factor) -> Result<SecurityKey> {
    service
        .keys
        .master
        .open(&format!("passkey {}", factor.guid), &factor.secret)
        .ok_or_else(|| rejected("its record cannot be read"))
}

/// The ID that a credential is stored under: the SHA-256 of its own ID, in hex.
fn factor_id(credential_id: impl AsRef<[u8]>) -> String {
    hex::encode(openssl::sha::sha256(credential_id.as_ref()))
}

fn parse<T: DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json).map_err(|_| rejected("the browser's answer cannot be read"))
}

fn rejected(why: impl std::fmt::Display) -> Problem {
    Code::PasskeyRejected.because(format!("the passkey: {why}"))
}
