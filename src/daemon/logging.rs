//! The log, on standard error.

use tracing::Level;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

/// Starts the log, as text or as JSON. It takes only Hallpass's own lines: a library's might hold a
/// query string or a bound value.
pub fn start(json: bool) {
    let ours = Targets::new().with_target("hallpass", Level::INFO);
    let lines = tracing_subscriber::fmt::layer()
        .with_target(false)
        .with_writer(std::io::stderr)
        .log_internal_errors(false);
    let lines = if json {
        lines.json().flatten_event(true).boxed()
    } else {
        lines.boxed()
    };
    let _ = tracing_subscriber::registry()
        .with(lines)
        .with(ours)
        .try_init();
}
