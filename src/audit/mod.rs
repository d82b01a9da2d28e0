//! The audit trail, and the metrics that count its events.

mod event;
pub mod metrics;
pub mod search;

pub use event::{Event, Kind, record_refusal};
