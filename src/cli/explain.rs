//! `hallpass explain`.

use std::path::Path;

use super::terminal::{Output, facts, warn};
use crate::admin::explain::{AppDecision, Explanation, explain};
use crate::base::problem::Result;
use crate::base::text::one_line;
use crate::config::Config;
use crate::service::Service;

/// Prints why `user` can or cannot get in to one app, or to each.
pub async fn run(config: &Path, user: &str, app: Option<&str>, output: Output) -> Result<()> {
    let (config, skipped) = Config::load_skipping_faulty_apps(config, &["tls"], app)?;
    if app.is_none() {
        for fault in &skipped {
            warn(&format!("Not evaluated: {fault}"));
        }
    }
    let service = Service::open_complete(config).await?;
    let explanation = explain(&service, user, app).await?;
    output.report(&explanation, || describe(&explanation))
}

/// The explanation as text: the account, its groups, then each app.
fn describe(explanation: &Explanation) -> String {
    let mut lines = vec![String::new(), "Groups".to_owned()];
    for group in &explanation.groups {
        lines.push(format!("  {}  ({})", group.name, group.path()));
    }
    if explanation.groups.is_empty() {
        lines.push("  none".to_owned());
    }
    lines.extend(explanation.apps.iter().flat_map(decision_lines));

    let mut text = facts(explanation.facts());
    for line in &lines {
        text.push('\n');
        text.push_str(&one_line(line));
    }
    text
}

/// One app's verdict after a blank line, with its details indented beneath.
fn decision_lines(app: &AppDecision) -> Vec<String> {
    let verdict = app.verdict();
    let mut lines = vec![
        String::new(),
        format!("{} ({}): {verdict}", app.name, app.app),
    ];
    for claim in &app.claims {
        for value in &claim.values {
            lines.push(format!("  {} = {value}", claim.name));
        }
    }
    for granted in &app.sections {
        lines.push(format!(
            "  Section: {}, {} (from {:?})",
            granted.section, granted.right, granted.group
        ));
    }
    for miss in &app.near_misses {
        lines.push(format!(
            "  Near miss: {:?} grants nothing: {}",
            miss.group, miss.why
        ));
    }
    lines
}
