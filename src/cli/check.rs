//! `hallpass check`.

use std::path::Path;

use serde_json::json;

use super::terminal::Output;
use crate::admin;
use crate::admin::check::{Finding, Findings, Level};
use crate::base::problem::{Code, Result};

/// Prints every finding. It fails if any of them is an error.
pub async fn run(config: &Path, output: Output) -> Result<()> {
    let findings = admin::check::of_file(config).await;
    let errors = findings.count(Level::Error);
    let warnings = findings.count(Level::Warning);
    let data = json!({ "ok": errors == 0, "errors": errors, "warnings": warnings, "findings": findings.0 });
    output.report(&data, || describe(&findings))?;
    if errors > 0 {
        return Err(Code::Setup.because("the check found errors"));
    }
    Ok(())
}

/// The findings as text: a line for each, then the totals.
pub(super) fn describe(findings: &Findings) -> String {
    let line = |finding: &Finding| {
        let level = finding.level.name();
        format!("{level:8} {}: {}\n", finding.place, finding.message)
    };
    let lines: String = findings.0.iter().map(line).collect();
    format!(
        "{lines}\nErrors: {}. Warnings: {}.",
        findings.count(Level::Error),
        findings.count(Level::Warning)
    )
}
