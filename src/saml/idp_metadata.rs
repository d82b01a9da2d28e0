//! Hallpass's own metadata (metadata 2.4.3).

use super::name_id::{EMAIL, PERSISTENT, TRANSIENT, UNSPECIFIED};
use super::names::{HTTP_POST, HTTP_REDIRECT, METADATA, PROTOCOL};
use crate::base::problem::Result;
use crate::xml::{DSIG, Element, key_info};

/// The name and addresses that apps know Hallpass by.
#[derive(Debug, Clone, Default)]
pub struct IdentityProvider {
    pub entity_id: String,
    /// Where apps send sign-in requests.
    pub sso_url: String,
    /// Where apps send logout messages.
    pub slo_url: String,
}

impl IdentityProvider {
    /// Writes the metadata document. Some apps read only the first certificate, so pass the one in
    /// use first.
    pub fn metadata(&self, certificates_base64: &[&str]) -> Result<String> {
        let keys = certificates_base64.iter().copied().map(key_descriptor);
        let name_id_formats = [TRANSIENT, PERSISTENT, EMAIL, UNSPECIFIED]
            .map(|uri| Element::new("md:NameIDFormat").text(uri));
        let role = Element::new("md:IDPSSODescriptor")
            .attribute("protocolSupportEnumeration", PROTOCOL)
            .children(keys)
            .children(endpoints("md:SingleLogoutService", &self.slo_url))
            .children(name_id_formats)
            .children(endpoints("md:SingleSignOnService", &self.sso_url));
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

/// The `KeyDescriptor` that publishes one signing certificate.
fn key_descriptor(certificate_base64: &str) -> Element {
    Element::new("md:KeyDescriptor")
        .attribute("use", "signing")
        .child(key_info(certificate_base64))
}

/// The elements that offer a service at `url`, one for each binding.
fn endpoints(name: &'static str, url: &str) -> [Element; 2] {
    [HTTP_REDIRECT, HTTP_POST].map(|binding| {
        Element::new(name)
            .attribute("Binding", binding)
            .attribute("Location", url)
    })
}
