//! `hallpass check`.

use std::path::Path;

use serde_json::json;

use super::terminal::Output;
use crate::admin;
use crate::admin::check::{Finding, Findings, Level};
use crate::base::problem::{Code, Result};

pub async fn run(config: &Path, output: Output) -> Result<()> {
    let findings = admin::check::of_file(config).await;
    let (errors, warnings) = (findings.count(Level::Error), findings.count(Level::Warning));
    let data = json!({ "ok": errors == 0, "errors": errors, "warnings": warnings, "findings": findings.0 });
    output.report(&data, || describe(&findings))?;
    (errors == 0)
        .then_some(())
        .ok_or_else(|| Code::Setup.because("the check found errors"))
}

pub(super) fn describe(findings: &Findings) -> String {
    let line = |Finding {
                    level,
                    place,
                    message,
                }: &Finding| format!("{:8} {place}: {message}\n", level.name());
    let lines: String = findings.0.iter().map(line).collect();
    format!(
        "{lines}\nErrors: {}. Warnings: {}.",
        findings.count(Level::Error),
        findings.count(Level::Warning)
    )
}
