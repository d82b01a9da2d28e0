//! All that a vendor's form asks for.

use openssl::hash::MessageDigest;
use serde::Serialize;

use crate::base::problem::Result;
use crate::crypto::certificate;
use crate::service::Service;

/// What a vendor needs in order to trust Hallpass as a SAML identity provider.
#[derive(Serialize)]
pub struct VendorDetails {
    pub entity_id: String,
    pub metadata_url: String,
    pub sso_url: String,
    pub slo_url: String,
    /// The signing certificate, as PEM.
    pub certificate: String,
    pub certificate_expires: String,
    pub sha256_fingerprint: String,
    pub sha1_fingerprint: String,
    /// Hallpass's metadata.
    pub xml: String,
}

impl VendorDetails {
    /// The details for one app, which may have a signing key of its own, or else for any.
    pub fn new(service: &Service, app: Option<&str>) -> Result<Self> {
        let server = &service.config.server;
        let keys = &service.keys;
        let certificate = keys.key_for(app).certificate();
        Ok(Self {
            entity_id: server.idp.entity_id.clone(),
            metadata_url: format!("{}/saml/metadata{}", server.base_url, Self::query(app)),
            sso_url: server.idp.sso_url.clone(),
            slo_url: server.idp.slo_url.clone(),
            certificate: String::from_utf8_lossy(&certificate.to_pem()?).into_owned(),
            certificate_expires: certificate::expiry(certificate).date(),
            sha256_fingerprint: certificate::fingerprint(certificate),
            sha1_fingerprint: certificate::fingerprint_by(certificate, MessageDigest::sha1()),
            xml: server.idp.metadata(&keys.published(app))?,
        })
    }

    /// The query string that makes a metadata URL specific to `app`. Empty without one.
    pub fn query(app: Option<&str>) -> String {
        app.map(|app| format!("?app={app}")).unwrap_or_default()
    }

    /// The short details as labelled lines, for the terminal and the web page.
    pub fn facts(&self) -> [(&'static str, &str); 7] {
        [
            ("Metadata URL", &self.metadata_url),
            ("Entity ID (issuer)", &self.entity_id),
            ("Sign-in URL", &self.sso_url),
            ("Sign-out URL", &self.slo_url),
            ("Certificate expires", &self.certificate_expires),
            ("SHA-256 fingerprint", &self.sha256_fingerprint),
            ("SHA-1 fingerprint", &self.sha1_fingerprint),
        ]
    }
}
