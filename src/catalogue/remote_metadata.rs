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
use crate::store::{Store, announce_change, metadata};
use crate::system;

#[derive(Clone, Copy, PartialEq)]
pub enum Which {
    WithoutACopy,
    Due,
}

/// `all` are the apps as they are known now, whose entity IDs a first copy may not claim.
pub async fn refresh(store: &Store, app: &App, all: &[Arc<App>], which: Which) -> Result<()> {
    let Some((saml, remote)) = app.remote() else {
        return Ok(());
    };
    let known = store.fetched_metadata(&remote.source_key).await?;
    let until_expiry = known
        .provider
        .as_ref()
        .and_then(|own| own.valid_until)
        .map(|until| until.since(known.tried_at));
    let urgency = if known.failure.is_empty() {
        until_expiry.map_or(Duration::MAX, |left| left / 2)
    } else {
        MINUTE
    };
    let is_wanted = match which {
        Which::WithoutACopy => known
            .provider
            .as_ref()
            .is_none_or(|own| saml.can_serve(own).is_err()),
        Which::Due => known.tried_at + remote.refresh.min(urgency.max(MINUTE)) <= system::now(),
    };
    if !is_wanted {
        return Ok(());
    }
    // Someone is waiting for a first copy; a refresh may take its time.
    let patience = if which == Which::Due {
        MINUTE * 5
    } else {
        SECOND * 10
    };
    let entity_id = known.provider.as_ref().map(|old| old.entity_id.as_str());
    let outcome = fetch(saml, remote, entity_id, patience)
        .await
        .and_then(|fresh| {
            let candidate = app.with_provider(fresh.clone());
            candidate
                .clash_among(all)
                .map_or(Ok(fresh), |clash| Err(format!("it {clash}")))
        });
    let outcome = outcome.map_err(|why| one_line(&why));
    if let Err(why) = &outcome {
        tracing::warn!(
            code = Code::BadMetadata.id(),
            app = app.id,
            "the metadata was not refreshed: {why}"
        );
    }
    let mut changes = vec![metadata::save(
        &remote.source_key,
        outcome.as_ref().map_err(String::as_str),
        system::now(),
    )?];
    changes.extend(
        outcome
            .is_ok_and(|fresh| Some(fresh) != known.provider)
            .then(announce_change),
    );
    store.commit(changes).await.map(drop)
}

/// Metadata that this app can use, or why not.
pub async fn fetch(
    saml: &SamlApp,
    remote: &Remote,
    known_as: Option<&str>,
    patience: Duration,
) -> Result<ServiceProvider, String> {
    let own = remote.clone();
    let read = move || ServiceProvider::read(&download(&own, patience)?, &own.selection);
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
    saml.can_serve(&provider).map(|()| provider)
}

fn download(remote: &Remote, patience: Duration) -> Result<Vec<u8>, String> {
    let own: Vec<_> = remote
        .authorities
        .iter()
        .filter_map(|one| Some(Certificate::from_der(&one.to_der().ok()?).to_owned()))
        .collect();
    let roots = if own.is_empty() {
        RootCerts::PlatformVerifier
    } else {
        RootCerts::new_with_certs(&own)
    };
    let is_https = remote.url.starts_with("https:");
    let agent = ureq::Agent::config_builder()
        .tls_config(
            TlsConfig::builder()
                .provider(TlsProvider::NativeTls)
                .root_certs(roots)
                .build(),
        )
        .https_only(is_https)
        .max_redirects(if is_https { 5 } else { 0 })
        .timeout_connect(Some(SECOND * 10))
        .timeout_recv_response(Some(SECOND * 30))
        .timeout_global(Some(patience))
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
