//! `hallpass explain`.

use std::path::Path;

use super::terminal::{Output, facts, warn};
use crate::admin::explain::{AppDecision, Explanation, explain};
use crate::base::problem::Result;
use crate::base::text::one_line;
use crate::config::Config;
use crate::service::Service;

pub async fn run(config: &Path, user: &str, app: Option<&str>, output: Output) -> Result<()> {
    let (config, skipped) = Config::load_sound_apps(config, &["tls"], app)?;
    skipped
        .iter()
        .filter(|_| app.is_none())
        .for_each(|fault| warn(&format!("Not evaluated: {fault}")));
    let service = Service::open_complete(config).await?;
    let explanation = explain(&service, user, app).await?;
    output.report(&explanation, || describe(&explanation))
}

fn describe(explanation: &Explanation) -> String {
    let mut lines = vec![String::new(), "Groups".to_owned()];
    lines.extend(
        explanation
            .groups
            .iter()
            .map(|group| format!("  {}  ({})", group.name, group.path())),
    );
    lines.extend(explanation.groups.is_empty().then(|| "  none".to_owned()));
    lines.extend(explanation.apps.iter().flat_map(decision));
    lines.iter().fold(facts(explanation.facts()), |text, line| {
        text + "\n" + &one_line(line)
    })
}

fn decision(app: &AppDecision) -> Vec<String> {
    let verdict = app.verdict();
    let mut lines = vec![
        String::new(),
        format!("{} ({}): {verdict}", app.name, app.app),
    ];
    lines.extend(app.claims.iter().flat_map(|claim| {
        claim
            .values
            .iter()
            .map(|value| format!("  {} = {value}", claim.name))
    }));
    lines.extend(app.sections.iter().map(|own| {
        format!(
            "  Section: {}, {} (from {:?})",
            own.section, own.right, own.group
        )
    }));
    lines.extend(
        app.near_misses
            .iter()
            .map(|miss| format!("  Near miss: {:?} grants nothing: {}", miss.group, miss.why)),
    );
    lines
}
