//! Where the details of a SAML app come from: a file, a URL, or the settings themselves.

use std::time::Duration;

use openssl::x509::X509;

use crate::app::saml::MetadataFiles;
use crate::base::address::secure_url;
use crate::base::settings::Section;
use crate::base::time::{DAY, HOUR, SECOND};
use crate::crypto::certificate;
use crate::saml::binding::Binding;
use crate::saml::sp_metadata::{Consumer, LogoutService, Reading, Selection, ServiceProvider};

/// An app's metadata, or where to get it.
pub(super) enum MetadataSource {
    /// Read from a file, or given in the settings.
    Known(Box<ServiceProvider>),
    /// Looked up in a file that lists many apps.
    Listed(Box<ListEntry>),
    /// To be fetched from a URL.
    Remote(Remote),
}

/// What a list in a file has for one of the configuration file's apps. The list's publisher may drop or spoil the
/// entry at any time, so a fault in it is no fault of the configuration, which would stop every app.
pub(super) struct ListEntry {
    path: String,
    entity_id: String,
    provider: Result<ServiceProvider, String>,
}

impl ListEntry {
    /// The app's metadata, if there is some that passes `check`.
    pub fn usable(
        self,
        check: impl FnOnce(&ServiceProvider) -> Result<(), String>,
    ) -> Result<ServiceProvider, Unlisted> {
        self.provider
            .and_then(|provider| check(&provider).map(|()| provider))
            .map_err(|why| Unlisted {
                entity_id: self.entity_id,
                why: format!("{}: {why}", self.path),
            })
    }
}

/// An app that cannot be opened, because the list in its metadata file has no usable entry for it.
#[derive(Debug, Clone)]
pub struct Unlisted {
    pub entity_id: String,
    pub why: String,
}

impl Unlisted {
    /// The cause, the effect and the cure, for the administrator.
    pub fn remark(&self) -> String {
        format!(
            "{}. The app cannot be opened. Check its settings; if they are right, ask whoever publishes \
             the list, or remove the app",
            self.why
        )
    }
}

/// How to fetch an app's metadata from a URL.
#[derive(Debug, Clone)]
pub struct Remote {
    pub url: String,
    pub selection: Selection,
    /// The certificate authorities to trust for TLS. Empty means the system's.
    pub authorities: Vec<X509>,
    /// How often to fetch it again.
    pub refresh: Duration,
    /// Names the stored copy. It covers what the copy was checked against, so that stricter settings discard it.
    pub source_key: String,
}

/// Reads `metadata` and the keys that go with it, or else the details that are given by hand.
pub(super) fn configure(
    section: &mut Section<'_>,
    insecure_sha1: bool,
    files: &mut MetadataFiles,
) -> Option<MetadataSource> {
    let ignores_expiry = section.flag("ignore_valid_until", false);
    if section.has("acs_url") && !section.has("metadata") {
        return by_hand(section).map(|provider| MetadataSource::Known(provider.into()));
    }
    let has_signer = section.has("metadata_signer");
    let signers = section
        .file("metadata_signer", certificate::read_all)
        .unwrap_or_default();
    let selection = Selection {
        entity_id: section.text("entity_id"),
        signers,
        insecure_sha1,
    };
    let authorities = section
        .file("metadata_ca_file", certificate::read_all)
        .unwrap_or_default();
    let refresh = section.duration("metadata_refresh", HOUR, SECOND..=DAY * 7);
    let hint = "name the vendor's metadata (a file or an https URL), or give entity_id and acs_url";
    let source = section.require("metadata", hint).text("metadata")?;
    if has_signer && selection.signers.is_empty() {
        // The signer could not be read, and the metadata must not be used unchecked.
        return None;
    }
    if ignores_expiry && has_signer {
        section.fault(
            "ignore_valid_until",
            "cannot be true with metadata_signer: the date is how a federation withdraws an old \
             copy",
        );
    }
    if source.contains("://") {
        if ignores_expiry && !has_signer {
            section.fault(
                "ignore_valid_until",
                "is for a file; download the metadata, and name that",
            );
        }
        let url = section.may_fetch().and_then(|()| secure_url(&source));
        section.checked("metadata", url)?;
        let source_key = source_key(&source, &selection);
        return Some(MetadataSource::Remote(Remote {
            url: source,
            selection,
            authorities,
            refresh,
            source_key,
        }));
    }
    let reading = files.reading(section, &source, &selection);
    let Reading {
        mut provider,
        is_list,
        ..
    } = section.checked("metadata", reading)?;
    if let Ok(provider) = &mut provider {
        provider.valid_until.take_if(|_| ignores_expiry);
    }
    if let Some(entity_id) = selection.entity_id
        && is_list
        && files.is_named(&source, &entity_id)
    {
        return Some(MetadataSource::Listed(Box::new(ListEntry {
            path: source,
            entity_id,
            provider,
        })));
    }
    let provider = provider.map_err(|why| format!("{source}: {why}"));
    Some(MetadataSource::Known(
        section.checked("metadata", provider)?.into(),
    ))
}

/// Works out [`Remote::source_key`]: a digest of the URL and of what the metadata is checked against.
fn source_key(url: &str, selection: &Selection) -> String {
    let entity_id = selection.entity_id.as_deref().unwrap_or("*");
    let signers: Vec<String> = selection
        .signers
        .iter()
        .map(certificate::fingerprint)
        .collect();
    let signers = signers.join(",");
    let checks = format!("{url} {entity_id} {signers} {}", selection.insecure_sha1);
    hex::encode(openssl::sha::sha256(checks.as_bytes()))
}

/// Reads the keys that stand in for metadata: `entity_id`, `acs_url`, `certificate` and `slo_url`.
fn by_hand(section: &mut Section<'_>) -> Option<ServiceProvider> {
    let entity_id = section
        .require(
            "entity_id",
            "give the vendor's entity ID (or \"identifier\")",
        )
        .text("entity_id");
    let urls = section.each_non_empty("acs_url", |url| secure_url(url).map(|_| url.to_owned()));
    let certificates = section
        .file("certificate", certificate::read_all)
        .unwrap_or_default();
    let logout = section.url("slo_url").map(|url| LogoutService {
        binding: Binding::Redirect,
        response_url: url.clone(),
        url,
    });
    let leaf = Vec::from_iter(certificate::leaf(&certificates));
    // The vendor's own number for an only address is not known, so it answers to any.
    let is_only = urls.len() == 1;
    let consumers = urls.into_iter().zip(0..).map(|(url, index)| Consumer {
        url,
        index: (!is_only).then_some(index),
    });
    Some(ServiceProvider {
        entity_id: entity_id?,
        consumers: consumers.collect(),
        logout,
        signing_certificates: leaf.clone(),
        encryption_certificates: leaf,
        ..ServiceProvider::default()
    })
}
