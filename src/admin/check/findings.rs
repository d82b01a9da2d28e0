//! What a check has found, each with its level, place and cure.

use openssl::x509::X509;
use serde::Serialize;

use crate::base::problem::{Code, Result};
use crate::base::text::one_line;
use crate::base::time::DAY;
use crate::crypto::certificate;
use crate::system;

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

#[derive(Debug, Serialize)]
pub struct Finding {
    pub level: Level,
    pub place: String,
    pub message: String,
}

#[derive(Default)]
pub struct Findings(pub Vec<Finding>);

impl Findings {
    pub fn count(&self, level: Level) -> usize {
        self.0
            .iter()
            .filter(|finding| finding.level == level)
            .count()
    }

    pub(super) fn add(&mut self, level: Level, place: &str, message: impl AsRef<str>) {
        self.0.push(Finding {
            level,
            place: one_line(place),
            message: one_line(message.as_ref()),
        });
    }

    pub(super) fn checked<T>(&mut self, place: &str, result: Result<T>) -> Option<T> {
        let hint = |code| {
            if code == Code::DirectoryDown {
                ". Check the name, the port and the firewall"
            } else {
                ""
            }
        };
        result
            .map_err(|problem| {
                self.add(
                    Level::Error,
                    place,
                    format!("{problem}{}", hint(problem.code)),
                )
            })
            .ok()
    }

    /// `if_expired` is a warning where things go on working regardless.
    pub(super) fn certificate(
        &mut self,
        place: &str,
        certificate: &X509,
        days_of_notice: u32,
        if_expired: Level,
        cure: &str,
    ) {
        let (expiry, now) = (certificate::expiry(certificate), system::now());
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
