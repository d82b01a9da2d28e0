//! The settings of a SAML app.

mod attributes;
mod metadata_source;
mod name_id;
mod settings;

pub use metadata_source::Remote;
pub use name_id::NameIdSource;
pub use settings::SamlApp;
