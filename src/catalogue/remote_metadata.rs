//! Fetches apps' metadata from their URLs, and keeps the last good copy.

use std::sync::Arc;
use std::time::Duration;

use ureq::tls::{Certificate, RootCerts, TlsConfig, TlsProvider};

use crate::app::App;
use crate::app::saml::{Remote, SamlApp};
use crate::base::problem::{Code, Result};
use crate::base::text::one_line;
use crate::base::time::{MINUTE, SECOND};
use crate::saml::sp_metadata::{MAX_AGGREGATE, ServiceProvider};
use crate::store::metadata::Fetched;
use crate::store::{Store, announce_change, metadata};
use crate::system;

/// How long a fetch may take while someone waits for a first copy.
const FIRST_COPY_TIMEOUT: Duration = SECOND.saturating_mul(10);
/// How long a fetch may take when nobody is waiting.
const REFRESH_TIMEOUT: Duration = MINUTE.saturating_mul(5);
const CONNECT_TIMEOUT: Duration = SECOND.saturating_mul(10);
/// How long the server may take to start its answer.
const RESPONSE_TIMEOUT: Duration = SECOND.saturating_mul(30);
/// How many redirects are followed from an https address. None is followed from an http one.
const MAX_REDIRECTS: u32 = 5;

/// Which apps [`refresh`] fetches metadata for.
#[derive(Clone, Copy, PartialEq)]
pub enum Which {
    /// Those that have no usable copy.
    WithoutACopy,
    /// Those whose time for another attempt has come.
    Due,
}

/// Fetches an app's metadata if `which` calls for it, and stores the new copy or the failure. `all`
/// are the apps as they are known now, whose entity IDs a first copy may not claim.
pub async fn refresh(store: &Store, app: &App, all: &[Arc<App>], which: Which) -> Result<()> {
    let Some((saml, remote)) = app.remote() else {
        return Ok(());
    };
    let known = store.fetched_metadata(&remote.source_key).await?;
    let is_wanted = match which {
        Which::WithoutACopy => !has_usable_copy(saml, &known),
        Which::Due => known.tried_at + wait_before_next_fetch(remote, &known) <= system::now(),
    };
    if !is_wanted {
        return Ok(());
    }
    let timeout = match which {
        Which::WithoutACopy => FIRST_COPY_TIMEOUT,
        Which::Due => REFRESH_TIMEOUT,
    };
    let entity_id = known.provider.as_ref().map(|old| old.entity_id.as_str());
    let outcome = fetch(saml, remote, entity_id, timeout)
        .await
        .and_then(|fresh| refuse_clash(app, fresh, all))
        .map_err(|why| one_line(&why));
    if let Err(why) = &outcome {
        tracing::warn!(
            code = Code::BadMetadata.id(),
            app = app.id,
            "the metadata was not refreshed: {why}"
        );
    }
    let to_save = outcome.as_ref().map_err(String::as_str);
    let mut changes = vec![metadata::save(&remote.source_key, to_save, system::now())?];
    let has_changed = outcome.is_ok_and(|fresh| Some(fresh) != known.provider);
    if has_changed {
        changes.push(announce_change());
    }
    store.commit(changes).await?;
    Ok(())
}

/// Whether there is a stored copy, with the keys that the app's settings call for.
fn has_usable_copy(saml: &SamlApp, known: &Fetched) -> bool {
    let copy = known.provider.as_ref();
    copy.is_some_and(|provider| saml.can_serve(provider).is_ok())
}

/// How long after the last attempt the next is due: `metadata_refresh` at most.
/// A failure shortens it to a minute, and an expiry to half the time left, or a minute if that is more.
fn wait_before_next_fetch(remote: &Remote, known: &Fetched) -> Duration {
    if !known.failure.is_empty() {
        return remote.refresh.min(MINUTE);
    }
    let copy = known.provider.as_ref();
    let Some(expiry) = copy.and_then(|provider| provider.valid_until) else {
        return remote.refresh;
    };
    let halfway = expiry.since(known.tried_at) / 2;
    remote.refresh.min(halfway.max(MINUTE))
}

/// Returns fresh metadata for `app`, unless it claims the entity ID of another app in `all`.
fn refuse_clash(
    app: &App,
    fresh: ServiceProvider,
    all: &[Arc<App>],
) -> Result<ServiceProvider, String> {
    match app.with_provider(fresh.clone()).clash_among(all) {
        Some(clash) => Err(format!("it {clash}")),
        None => Ok(fresh),
    }
}

/// Fetches metadata that this app can use, or says why not. `known_as` is the entity ID that it
/// must still have.
pub async fn fetch(
    saml: &SamlApp,
    remote: &Remote,
    known_as: Option<&str>,
    timeout: Duration,
) -> Result<ServiceProvider, String> {
    let remote = remote.clone();
    let read = move || {
        let bytes = download(&remote, timeout)?;
        ServiceProvider::read(&bytes, &remote.selection)
    };
    let provider = tokio::task::spawn_blocking(read)
        .await
        .map_err(|error| error.to_string())??;
    provider
        .check_current(system::now())
        .map_err(|problem| problem.cause)?;
    // Otherwise one vendor could take over another's entity ID, and be sent assertions that open the other.
    if known_as.is_some_and(|known| known != provider.entity_id) {
        return Err(format!(
            "its entity ID changed to {}; if that is intended, set entity_id",
            provider.entity_id
        ));
    }
    saml.can_serve(&provider)?;
    Ok(provider)
}

/// The authorities to trust for TLS: those of the settings, or else the system's.
fn root_certificates(remote: &Remote) -> RootCerts {
    let mut roots = Vec::new();
    for authority in &remote.authorities {
        if let Ok(der) = authority.to_der() {
            roots.push(Certificate::from_der(&der).to_owned());
        }
    }
    if roots.is_empty() {
        RootCerts::PlatformVerifier
    } else {
        RootCerts::new_with_certs(&roots)
    }
}

/// Downloads the document, blocking the thread for `timeout` at most.
fn download(remote: &Remote, timeout: Duration) -> Result<Vec<u8>, String> {
    let tls = TlsConfig::builder()
        .provider(TlsProvider::NativeTls)
        .root_certs(root_certificates(remote))
        .build();
    let is_https = remote.url.starts_with("https:");
    let agent = ureq::Agent::config_builder()
        .tls_config(tls)
        .https_only(is_https)
        .max_redirects(if is_https { MAX_REDIRECTS } else { 0 })
        .timeout_connect(Some(CONNECT_TIMEOUT))
        .timeout_recv_response(Some(RESPONSE_TIMEOUT))
        .timeout_global(Some(timeout))
        .user_agent(concat!("Hallpass/", env!("CARGO_PKG_VERSION")))
        .build()
        .new_agent();
    let body = agent.get(&remote.url).call().and_then(|mut answer| {
        answer
            .body_mut()
            .with_config()
            .limit(MAX_AGGREGATE)
            .read_to_vec()
    });
    body.map_err(|error| match error {
        ureq::Error::BodyExceedsLimit(_) => "it is larger than the limit of 200 MiB".to_owned(),
        other => format!("it cannot be fetched ({other})"),
    })
}
