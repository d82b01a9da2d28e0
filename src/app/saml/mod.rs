//! The settings of a SAML app.

mod attributes;
mod issuer;
mod landing;
mod metadata_files;
mod metadata_source;
mod mismatches;
mod name_id;
mod proposal;
mod settings;
mod usual_names;

pub use metadata_files::MetadataFiles;
pub use metadata_source::{Remote, Unlisted};
pub use name_id::{NameIdKind, NameIdSource};
pub use proposal::{Proposal, Tell};
pub use settings::SamlApp;
pub use usual_names::{Meaning, is_same_detail, is_scoped, meaning, usual_source};
