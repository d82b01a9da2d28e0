use crate::base::problem::{Code, Result};

const LONGEST: usize = 256;

/// A name as typed: `pat`, `SCHOOL\pat`, a UPN or a mail address.
#[derive(Debug, Clone)]
pub struct Login {
    pub(super) domain: Option<String>,
    pub(super) name: String,
}

impl Login {
    pub fn parse(typed: &str) -> Result<Self> {
        if typed.len() > LONGEST {
            return Err(Code::TooLarge.saying(format!(
                "The username is longer than the limit of {LONGEST} bytes."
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

    /// No account has such a name, and directories differ on where a NUL ends one.
    pub(super) fn is_impossible(&self) -> bool {
        self.name.is_empty() || self.name.contains(char::is_control)
    }

    /// What the spellings of one name have in common, whether or not it has an account.
    pub fn stem(&self) -> String {
        self.name
            .split('@')
            .next()
            .unwrap_or_default()
            .to_lowercase()
    }
}
