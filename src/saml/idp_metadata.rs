//! Hallpass's own metadata (metadata 2.4.3).

use super::name_id::{EMAIL, PERSISTENT, TRANSIENT, UNSPECIFIED};
use super::names::{HTTP_POST, HTTP_REDIRECT, METADATA, PROTOCOL};
use crate::base::problem::Result;
use crate::xml::{DSIG, Element, key_info};

#[derive(Debug, Clone, Default)]
pub struct IdentityProvider {
    pub entity_id: String,
    pub sso_url: String,
    pub slo_url: String,
}

impl IdentityProvider {
    /// Some apps read only the first certificate, so the one in use goes first.
    pub fn metadata(&self, certificates_base64: &[&str]) -> Result<String> {
        let key = |certificate: &&str| {
            Element::new("md:KeyDescriptor")
                .attribute("use", "signing")
                .child(key_info(certificate))
        };
        let services = |name, url: &str| {
            [HTTP_REDIRECT, HTTP_POST].map(|uri| {
                Element::new(name)
                    .attribute("Binding", uri)
                    .attribute("Location", url)
            })
        };
        let role = Element::new("md:IDPSSODescriptor")
            .attribute("protocolSupportEnumeration", PROTOCOL)
            .children(certificates_base64.iter().map(key))
            .children(services("md:SingleLogoutService", &self.slo_url))
            .children(
                [TRANSIENT, PERSISTENT, EMAIL, UNSPECIFIED]
                    .map(|uri| Element::new("md:NameIDFormat").text(uri)),
            )
            .children(services("md:SingleSignOnService", &self.sso_url));
        let entity = Element::new("md:EntityDescriptor")
            .attribute("xmlns:md", METADATA)
            .attribute("xmlns:ds", DSIG)
            .attribute("entityID", &self.entity_id)
            .child(role);
        Ok(format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{}\n",
            entity.to_indented_xml()?
        ))
    }
}
