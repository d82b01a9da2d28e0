//! Where the details of a SAML app come from: a file, a URL, or the settings themselves.

use std::time::Duration;

use openssl::x509::X509;

use crate::base::address::secure_url;
use crate::base::settings::Section;
use crate::base::time::{DAY, HOUR, SECOND};
use crate::crypto::certificate;
use crate::saml::binding::Binding;
use crate::saml::sp_metadata::{
    Consumer, LogoutService, MAX_AGGREGATE, Selection, ServiceProvider,
};

pub(super) enum MetadataSource {
    Known(ServiceProvider),
    Remote(Remote),
}

#[derive(Debug, Clone)]
pub struct Remote {
    pub url: String,
    pub selection: Selection,
    /// For TLS. Empty means the system's.
    pub authorities: Vec<X509>,
    pub refresh: Duration,
    /// Names the stored copy. It covers what the copy was checked against, so that stricter settings discard it.
    pub source_key: String,
}

pub(super) fn configure(section: &mut Section<'_>, insecure_sha1: bool) -> Option<MetadataSource> {
    if section.has("acs_url") && !section.has("metadata") {
        return by_hand(section).map(MetadataSource::Known);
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
    let source = section
        .require("metadata", hint)
        .text("metadata")
        .filter(|_| !has_signer || !selection.signers.is_empty())?;
    if source.contains("://") {
        section.checked(
            "metadata",
            section.may_fetch().and_then(|()| secure_url(&source)),
        )?;
        let signers: Vec<String> = selection
            .signers
            .iter()
            .map(certificate::fingerprint)
            .collect();
        let checks = format!(
            "{source} {} {} {insecure_sha1}",
            selection.entity_id.as_deref().unwrap_or("*"),
            signers.join(",")
        );
        let source_key = hex::encode(openssl::sha::sha256(checks.as_bytes()));
        return Some(MetadataSource::Remote(Remote {
            url: source,
            selection,
            authorities,
            refresh,
            source_key,
        }));
    }
    let bytes = section.checked("metadata", section.read_file(&source, MAX_AGGREGATE))?;
    let provider =
        ServiceProvider::read(&bytes, &selection).map_err(|why| format!("{source}: {why}"));
    section
        .checked("metadata", provider)
        .map(MetadataSource::Known)
}

fn by_hand(section: &mut Section<'_>) -> Option<ServiceProvider> {
    let entity_id = section
        .require(
            "entity_id",
            "give the vendor's entity ID (or \"identifier\")",
        )
        .text("entity_id");
    let urls = section.each_of_some("acs_url", |url| secure_url(url).map(|_| url.to_owned()));
    let certificates = section
        .file("certificate", certificate::read_all)
        .unwrap_or_default();
    let logout = section.url("slo_url").map(|url| LogoutService {
        binding: Binding::Redirect,
        response_url: url.clone(),
        url,
    });
    // The rest of a chain is not the app's own key.
    let own: Vec<X509> = certificates.into_iter().take(1).collect();
    Some(ServiceProvider {
        entity_id: entity_id?,
        consumers: urls
            .into_iter()
            .zip(0..)
            .map(|(url, index)| Consumer {
                url,
                index: Some(index),
            })
            .collect(),
        logout,
        signing_certificates: own.clone(),
        encryption_certificates: own,
        ..ServiceProvider::default()
    })
}
