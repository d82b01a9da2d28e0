//! The name that a person types to sign in.

use crate::base::problem::{Code, Result};

const MAX_BYTES: usize = 256;

/// A name as typed: `pat`, `SCHOOL\pat`, a UPN or a mail address.
#[derive(Debug, Clone)]
pub struct Login {
    /// What stood before the backslash, if there was one.
    pub(super) domain: Option<String>,
    pub(super) name: String,
}

impl Login {
    /// The name without any domain before it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Splits off any domain and trims spaces. Refuses a name that is too long.
    pub fn parse(typed: &str) -> Result<Self> {
        if typed.len() > MAX_BYTES {
            return Err(Code::TooLarge.saying(format!(
                "The username is longer than the limit of {MAX_BYTES} bytes."
            )));
        }
        let (domain, name) = match typed.trim().split_once('\\') {
            Some((domain, name)) => (Some(domain.trim().to_owned()), name.trim()),
            None => (None, typed.trim()),
        };
        Ok(Self {
            domain,
            name: name.to_owned(),
        })
    }

    /// Whether the name is empty or holds a control character.
    /// No account has such a name, and directories differ on where a NUL ends one.
    pub(super) fn is_impossible(&self) -> bool {
        self.name.is_empty() || self.name.contains(char::is_control)
    }

    /// The name in lower case, without any domain.
    /// The spellings of one name have this in common, whether or not it has an account.
    pub fn stem(&self) -> String {
        self.name
            .split('@')
            .next()
            .unwrap_or_default()
            .to_lowercase()
    }
}
