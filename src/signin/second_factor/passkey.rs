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

const SIGN_IN: &str = "passkey sign-in";
const STEP_UP: &str = "passkey step-up";

pub struct Challenge {
    /// JSON for the browser.
    pub options: String,
    pub state: String,
}

/// For the sign-in form. None where passkeys are off.
pub fn challenge_for_anyone(service: &Service, client: &Client) -> Result<Option<Challenge>> {
    let Some(webauthn) = relying_party(service) else {
        return Ok(None);
    };
    let (options, state) = webauthn
        .start_discoverable_authentication()
        .map_err(rejected)?;
    challenge(
        service,
        client,
        SIGN_IN,
        serde_json::to_value(options.public_key)?,
        &state,
    )
}

pub(super) fn challenge_for<'a>(
    service: &Service,
    client: &Client,
    own: impl Iterator<Item = &'a Factor>,
) -> Result<Option<Challenge>> {
    let keys = own
        .map(|factor| open(service, factor))
        .collect::<Result<Vec<_>>>()?;
    let Some(webauthn) = relying_party(service).filter(|_| !keys.is_empty()) else {
        return Ok(None);
    };
    let (mut options, state) = webauthn
        .start_securitykey_authentication(&keys)
        .map_err(rejected)?;
    options.public_key.hints = None;
    challenge(
        service,
        client,
        STEP_UP,
        serde_json::to_value(options.public_key)?,
        &state,
    )
}

/// The ceremony for security keys takes those without a PIN too. Asking for a resident key makes the rest passkeys.
pub(super) fn challenge_to_register<'a>(
    service: &Service,
    client: &Client,
    person: &Person,
    own: impl Iterator<Item = &'a Factor>,
) -> Result<Option<Challenge>> {
    let Some(webauthn) = relying_party(service) else {
        return Ok(None);
    };
    let known = own
        .map(|factor| Ok(open(service, factor)?.cred_id().clone()))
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
    challenge(
        service,
        client,
        &registration_purpose(person.guid),
        options,
        &state,
    )
}

pub(super) fn register(
    service: &Service,
    client: &Client,
    guid: Guid,
    name: &str,
    state: &str,
    credential: &str,
) -> Result<Vec<Statement>> {
    let credential: RegisterPublicKeyCredential = parse(credential)?;
    let opened = ticket::open(service, client, &registration_purpose(guid), state)?;
    let key = enabled(service)?
        .finish_securitykey_registration(&credential, &opened)
        .map_err(rejected)?;
    let factor = new_factor(
        factor_id(key.cred_id()),
        guid,
        PASSKEY,
        name,
        seal(service, guid, &key)?,
    );
    Ok(vec![spend(state), factors::insert(&factor).guard()])
}

pub(super) async fn check(
    service: &Service,
    client: &Client,
    guid: Guid,
    state: &str,
    credential: &str,
) -> Result<()> {
    let credential: PublicKeyCredential = parse(credential)?;
    let opened = ticket::open(service, client, STEP_UP, state)?;
    let result = enabled(service)?
        .finish_securitykey_authentication(&credential, &opened)
        .map_err(rejected)?;
    let factor = service
        .store
        .factor(&factor_id(result.cred_id()))
        .await?
        .filter(|factor| factor.guid == guid);
    record_use(
        service,
        &factor.ok_or_else(|| rejected("it is not one of this person's"))?,
        &result,
        state,
    )
    .await
}

/// Whose passkey this is, once it has proved itself and its holder.
pub(super) async fn identify(
    service: &Service,
    client: &Client,
    state: &str,
    credential: &str,
) -> Result<Guid> {
    let (webauthn, credential) = (enabled(service)?, parse::<PublicKeyCredential>(credential)?);
    let opened = ticket::open(service, client, SIGN_IN, state)?;
    let (claimed, credential_id) = webauthn
        .identify_discoverable_authentication(&credential)
        .map_err(rejected)?;
    let factor = service
        .store
        .factor(&factor_id(credential_id))
        .await?
        .filter(|factor| factor.guid == Guid(claimed));
    let factor = factor.ok_or_else(|| rejected("it is not registered here"))?;
    let key = Credential::from(open(service, &factor)?);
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
    record_use(service, &factor, &result, state)
        .await
        .map(|()| factor.guid)
}

async fn record_use(
    service: &Service,
    factor: &Factor,
    result: &AuthenticationResult,
    state: &str,
) -> Result<()> {
    let mut key = open(service, factor)?;
    key.update_credential(result);
    let update = factors::update_secret(
        &factor.id,
        &seal(service, factor.guid, &key)?,
        system::now(),
    );
    service
        .store
        .commit(vec![spend(state), update])
        .await?
        .then_some(())
        .ok_or_else(|| rejected("this answer has been used already"))
}

/// None where `base_url` is an IP address, which WebAuthn does not allow.
fn relying_party(service: &Service) -> Option<Webauthn> {
    let origin = Url::parse(&service.config.server.base_url).ok()?;
    WebauthnBuilder::new(origin.domain()?, &origin)
        .ok()?
        .rp_name(&service.config.school.name)
        .build()
        .ok()
}

fn enabled(service: &Service) -> Result<Webauthn> {
    relying_party(service)
        .ok_or_else(|| rejected("passkeys are off, because base_url is an IP address"))
}

fn challenge(
    service: &Service,
    client: &Client,
    purpose: &str,
    options: Value,
    state: &impl Serialize,
) -> Result<Option<Challenge>> {
    Ok(Some(Challenge {
        options: options.to_string(),
        state: ticket::seal(service, client, purpose, state)?,
    }))
}

/// A sealed value has one spelling only, so its hash names the challenge.
fn spend(state: &str) -> Statement {
    factors::spend_challenge(&factor_id(state), system::now() + HOUR)
}

fn registration_purpose(guid: Guid) -> String {
    format!("passkey registration {guid}")
}

fn seal(service: &Service, guid: Guid, key: &SecurityKey) -> Result<String> {
    service
        .keys
        .master
        .seal(&format!("passkey {guid}"), key, system::random()?)
}

fn open(service: &Service, factor: &Factor) -> Result<SecurityKey> {
    service
        .keys
        .master
        .open(&format!("passkey {}", factor.guid), &factor.secret)
        .ok_or_else(|| rejected("its record cannot be read"))
}

fn factor_id(credential_id: impl AsRef<[u8]>) -> String {
    hex::encode(openssl::sha::sha256(credential_id.as_ref()))
}

fn parse<T: DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json).map_err(|_| rejected("the browser's answer cannot be read"))
}

fn rejected(why: impl std::fmt::Display) -> Problem {
    Code::PasskeyRejected.because(format!("the passkey: {why}"))
}
