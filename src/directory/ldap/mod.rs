//! Active Directory and OpenLDAP: search as the reader, then bind as the person.

mod accounts;
mod active_directory;
mod bind_result;
mod connection;
mod controllers;
mod domain;
mod entry;
mod inspect;
mod lookalike;
mod named_groups;
mod openldap;
mod password;
mod query;
mod reader;
mod result_code;
pub mod survey;
mod tls;

pub use accounts::LdapDirectory;
pub use inspect::Membership;
pub use named_groups::GroupState;
