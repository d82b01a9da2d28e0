//! Fetches apps' metadata from their URLs, and keeps the last good copy.

use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::download::download;
use crate::app::App;
use crate::app::saml::{Remote, SamlApp};
use crate::base::problem::{Code, Result};
use crate::base::text::one_line;
use crate::base::time::{MINUTE, SECOND};
use crate::saml::sp_metadata::{Edition, Reading, Selection, ServiceProvider};
use crate::store::metadata::{self, Fetched};
use crate::store::{Statement, Store, announce_change, notes};
use crate::system;

/// How long a fetch may take while someone waits for a first copy.
const FIRST_COPY_TIMEOUT: Duration = SECOND.saturating_mul(10);
/// How long a fetch may take when nobody is waiting.
const REFRESH_TIMEOUT: Duration = MINUTE.saturating_mul(5);

/// Which apps [`Source::refresh`] fetches metadata for.
#[derive(Clone, Copy, PartialEq)]
pub enum Which {
    /// Those that have no usable copy.
    WithoutACopy,
    /// Those whose time for another attempt has come.
    Due,
}

/// What is remembered of the latest sound document at a URL, whether or not it listed the app.
#[derive(Default, Serialize, Deserialize)]
pub struct Seen {
    pub edition: Edition,
    /// The entity ID that the app has had there.
    entity_id: Option<String>,
}

impl Seen {
    pub async fn load(store: &Store, remote: &Remote) -> Result<Self> {
        Ok(store
            .note(&Self::note_of(remote))
            .await?
            .unwrap_or_default())
    }

    /// Forgets the dates, so that an app which is added again starts afresh.
    pub fn forget(remote: &Remote) -> Result<Statement> {
        notes::save(&Self::note_of(remote), &Self::default())
    }

    fn note_of(remote: &Remote) -> String {
        format!("metadata {}", remote.source_key)
    }
}

/// Apps whose metadata is in one document, which is fetched and parsed once for them all.
pub struct Source<'a>(pub Vec<(&'a App, &'a SamlApp, &'a Remote)>);

impl<'a> Source<'a> {
    /// The sources of those apps whose metadata is at a URL.
    pub fn of_each(apps: impl IntoIterator<Item = &'a Arc<App>>) -> Vec<Self> {
        let mut sources: Vec<Self> = Vec::new();
        for app in apps {
            let Some((saml, remote)) = app.remote() else {
                continue;
            };
            let is_shared = |(_, _, other): &(_, _, &Remote)| {
                other.url == remote.url && other.authorities == remote.authorities
            };
            match sources
                .iter_mut()
                .find(|source| source.0.iter().any(is_shared))
            {
                Some(source) => source.0.push((app, saml, remote)),
                None => sources.push(Self(vec![(app, saml, remote)])),
            }
        }
        sources
    }

    /// Fetches the document. What it says of each app has yet to pass [`judge`].
    pub async fn read(&self, timeout: Duration) -> Vec<Result<Reading, String>> {
        read(
            self.0
                .iter()
                .map(|(_, _, remote)| Remote::clone(remote))
                .collect(),
            timeout,
        )
        .await
    }

    /// Fetches the document if `which` calls for that for any of the apps, and stores each one's new copy or failure.
    /// `all` are the apps as they are known now, whose entity IDs a first copy may not claim.
    pub async fn refresh(&self, store: &Store, all: &[Arc<App>], which: Which) -> Result<()> {
        let mut is_wanted = false;
        for (_, saml, remote) in &self.0 {
            let known = store.fetched_metadata(&remote.source_key).await?;
            is_wanted |= match which {
                Which::WithoutACopy => !has_usable_copy(saml, &known),
                Which::Due => {
                    known.tried_at + wait_before_next_fetch(remote, &known) <= system::now()
                }
            };
        }
        if !is_wanted {
            return Ok(());
        }
        let timeout = match which {
            Which::WithoutACopy => FIRST_COPY_TIMEOUT,
            Which::Due => REFRESH_TIMEOUT,
        };
        for (member, reading) in self.0.iter().zip(self.read(timeout).await) {
            keep(store, *member, reading, all).await?;
        }
        Ok(())
    }
}

/// Downloads the one document that these share, and looks for each of their apps in it.
async fn read(remotes: Vec<Remote>, timeout: Duration) -> Vec<Result<Reading, String>> {
    let selections: Vec<Selection> = remotes
        .iter()
        .map(|remote| remote.selection.clone())
        .collect();
    let Some(first) = remotes.first().cloned() else {
        return Vec::new();
    };
    let work = move || Ok(Reading::for_each(&download(&first, timeout)?, &selections));
    let outcome = tokio::task::spawn_blocking(work)
        .await
        .unwrap_or_else(|error| Err(error.to_string()));
    outcome.unwrap_or_else(|why| remotes.iter().map(|_| Err(why.clone())).collect())
}

/// Stores an app's new copy, or why there is none.
async fn keep(
    store: &Store,
    (app, saml, remote): (&App, &SamlApp, &Remote),
    reading: Result<Reading, String>,
    all: &[Arc<App>],
) -> Result<()> {
    let known = store.fetched_metadata(&remote.source_key).await?;
    let seen = Seen::load(store, remote).await?;
    let entity_id = known
        .provider
        .as_ref()
        .map(|old| &old.entity_id)
        .or(seen.entity_id.as_ref());
    let outcome = reading.and_then(|reading| {
        judge(
            reading,
            saml,
            remote,
            entity_id.map(String::as_str),
            seen.edition,
        )
    });
    let (key, now) = (&remote.source_key, system::now());
    let mut changes = Vec::new();
    let copy = match outcome.and_then(|fresh| refuse_clash(app, fresh, all)) {
        Ok(Reading {
            provider, edition, ..
        }) => {
            let entity_id = provider
                .as_ref()
                .ok()
                .map(|fresh| &fresh.entity_id)
                .or(entity_id)
                .cloned();
            changes.push(notes::save(
                &Seen::note_of(remote),
                &Seen { edition, entity_id },
            )?);
            changes.push(match &provider {
                Ok(fresh) => metadata::save(key, Ok(fresh), now)?,
                Err(why) => metadata::withdraw(key, &complain(app, &no_longer_listed(why)), now),
            });
            provider.ok()
        }
        Err(why) => {
            changes.push(metadata::save(key, Err(&complain(app, &why)), now)?);
            known.provider.clone()
        }
    };
    if copy != known.provider {
        changes.push(announce_change());
    }
    store.commit(changes).await?;
    Ok(())
}

/// Logs why a fetch gave no copy, and returns that as one line.
fn complain(app: &App, why: &str) -> String {
    let why = one_line(why);
    tracing::warn!(
        code = Code::BadMetadata.id(),
        app = app.id,
        "the metadata was not refreshed: {why}"
    );
    why
}

/// The words for an app that a sound list leaves out.
pub fn no_longer_listed(why: &str) -> String {
    format!("{why}, so the app counts as removed from that list")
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
fn refuse_clash(app: &App, fresh: Reading, all: &[Arc<App>]) -> Result<Reading, String> {
    match fresh
        .provider
        .iter()
        .find_map(|provider| app.with_provider(provider.clone()).clash_among(all))
    {
        Some(clash) => Err(format!("it {clash}")),
        None => Ok(fresh),
    }
}

/// Fetches a first copy of an app's metadata, or says why there is none.
pub async fn fetch(
    saml: &SamlApp,
    remote: &Remote,
    timeout: Duration,
) -> Result<ServiceProvider, String> {
    let reading = read(vec![remote.clone()], timeout).await.pop();
    let reading = reading.unwrap_or_else(|| Err("it was not fetched".into()))?;
    judge(reading, saml, remote, None, Edition::default())?.provider
}

/// Passes a document that is current, and in which the app is usable if it is there at all.
/// `known_as` is the entity ID that it must still have. A signed one must be no older than `seen`.
pub fn judge(
    reading: Reading,
    saml: &SamlApp,
    remote: &Remote,
    known_as: Option<&str>,
    seen: Edition,
) -> Result<Reading, String> {
    let (now, is_signed) = (system::now(), !remote.selection.signers.is_empty());
    if let Some(until) = reading.edition.valid_until.filter(|until| *until <= now) {
        return Err(format!(
            "the metadata expired on {}; check this server's clock, then tell the vendor",
            until.iso()
        ));
    }
    // An old signature stays good, so whoever can serve the file could bring back a key or an app that was withdrawn.
    if is_signed && reading.edition.is_older_than(seen, now) {
        return Err(format!(
            "it is older ({}) than a copy that was fetched before ({}). If the federation confirms \
that it is current, remove the app and add it again",
            reading.edition.in_words(),
            seen.in_words()
        ));
    }
    let provider = match &reading.provider {
        Ok(provider) => provider,
        // That is a slip, not a withdrawal, so the last good copy stays.
        Err(why) if reading.is_entry_faulty => return Err(why.clone()),
        Err(_) => return Ok(reading),
    };
    // Otherwise one vendor could take over another's entity ID, and be sent assertions that open the other.
    if known_as.is_some_and(|known| known != provider.entity_id) {
        return Err(format!(
            "its entity ID changed to {}; if that is intended, set entity_id",
            provider.entity_id
        ));
    }
    let fault = match provider.check_current(now) {
        Err(_) if reading.is_list => Some(("its entry has expired".to_owned(), true)),
        Err(expired) => Some((expired.cause, false)),
        Ok(()) => saml
            .can_serve(provider)
            .err()
            .map(|why| (why, reading.is_list && is_signed)),
    };
    match fault {
        None => Ok(reading),
        // A federation also withdraws an app by ending its entry, or by taking its key out.
        Some((why, true)) => Ok(Reading {
            provider: Err(why),
            ..reading
        }),
        Some((why, false)) => Err(why),
    }
}
