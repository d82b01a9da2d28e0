//! Hallpass, a school's own identity provider. The command line is its interface; see `docs/architecture.md`.

// Entry
mod cli;
mod daemon;
mod demo;
mod web;

// Use cases
mod access;
mod audit;
mod checkup;
mod console;
mod helpdesk;
mod signin;

// Adapters
mod config;
mod directory;
mod group_rules;
mod keys;
mod metrics;
mod remote_metadata;
mod service;
mod store;
mod stored_app;
mod system;

// Core
mod address;
mod certificate;
mod delivery;
mod icon;
mod key_file;
mod links;
mod person;
mod problem;
mod saml;
mod seal;
mod settings;
mod text;
mod time;
mod totp;
mod xml;

#[cfg(any(test, feature = "fuzzing"))]
#[doc(hidden)]
pub mod fuzzing;
#[cfg(test)]
mod testing;

pub use cli::run;
