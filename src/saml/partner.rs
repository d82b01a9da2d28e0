//! Where the details of a SAML app come from.

use std::sync::Arc;

use super::sp_metadata::{MAX_AGGREGATE, Selection, ServiceProvider};
use crate::settings::Section;

pub(super) fn configure(section: &mut Section<'_>, insecure_sha1: bool) -> Option<Arc<ServiceProvider>> {
    let selection = Selection { entity_id: section.text("entity_id"), signers: Vec::new(), insecure_sha1 };
    let path = section.require("metadata", "name the vendor's metadata file").text("metadata")?;
    let bytes = section.checked("metadata", section.read_file(&path, MAX_AGGREGATE))?;
    let provider = ServiceProvider::read(&bytes, &selection).map_err(|why| format!("{path}: {why}"));
    section.checked("metadata", provider).map(Arc::new)
}
