//! What a check has found, each with its level, place and cure.

use openssl::x509::X509;
use serde::Serialize;

use crate::base::problem::{Code, Result};
use crate::base::text::one_line;
use crate::base::time::DAY;
use crate::crypto::certificate;
use crate::system;

/// How serious a finding is, from least to most.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Level {
    Ok,
    Warning,
    Error,
}

impl Level {
    pub fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Warning => "warning",
            Self::Error => "error",
        }
    }
}

/// The result of one check.
#[derive(Debug, Serialize)]
pub struct Finding {
    pub level: Level,
    /// The setting or file that it is about.
    pub place: String,
    /// What was found and, for a fault, how to cure it.
    pub message: String,
}

/// All the findings, in the order that they were made.
#[derive(Default)]
pub struct Findings(pub Vec<Finding>);

impl Findings {
    /// How many findings have exactly this level.
    pub fn count(&self, level: Level) -> usize {
        self.0
            .iter()
            .filter(|finding| finding.level == level)
            .count()
    }

    /// Adds a finding, with its place and its message each kept to one line.
    pub(super) fn add(&mut self, level: Level, place: &str, message: impl AsRef<str>) {
        self.0.push(Finding {
            level,
            place: one_line(place),
            message: one_line(message.as_ref()),
        });
    }

    /// Returns a result's value, or else adds its problem as an error.
    pub(super) fn checked<T>(&mut self, place: &str, result: Result<T>) -> Option<T> {
        let problem = match result {
            Ok(value) => return Some(value),
            Err(problem) => problem,
        };
        let hint = if problem.code == Code::DirectoryDown {
            ". Check the name, the port and the firewall"
        } else {
            ""
        };
        self.add(Level::Error, place, format!("{problem}{hint}"));
        None
    }

    /// Reports a certificate that has expired, or warns that it will within `days_of_notice`.
    /// Callers pass a warning as `if_expired` where things go on working regardless.
    pub(super) fn certificate(
        &mut self,
        place: &str,
        certificate: &X509,
        days_of_notice: u32,
        if_expired: Level,
        cure: &str,
    ) {
        let expiry = certificate::expiry(certificate);
        let now = system::now();
        let name = certificate::name(certificate.subject_name());
        if expiry <= now {
            self.add(
                if_expired,
                place,
                format!(
                    "the certificate {name} expired on {}; {cure}",
                    expiry.date()
                ),
            );
        } else if expiry <= now + DAY * days_of_notice {
            self.add(
                Level::Warning,
                place,
                format!(
                    "the certificate {name} expires on {}; {cure}",
                    expiry.date()
                ),
            );
        }
    }
}
