use std::fmt;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

/// A person's identity, which outlasts a change of name.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Guid(pub Uuid);

impl Guid {
    /// From objectGUID, whose first three fields are little-endian.
    pub fn from_raw(bytes: &[u8]) -> Option<Self> {
        Uuid::from_slice_le(bytes).ok().map(Self)
    }

    pub fn parse(text: &str) -> Option<Self> {
        Uuid::parse_str(text).ok().map(Self)
    }

    pub fn raw(self) -> [u8; 16] {
        self.0.to_bytes_le()
    }

    /// As AD FS sends it.
    pub fn base64(self) -> String {
        crate::base::text::base64(self.raw())
    }
}

impl fmt::Display for Guid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.hyphenated().fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_three_fields_are_little_endian() {
        let guid =
            Guid::from_raw(&crate::base::text::from_base64("xPYr6y1Rf0SKoM8kmfaYDw==").unwrap())
                .unwrap();
        assert_eq!(guid.to_string(), "eb2bf6c4-512d-447f-8aa0-cf2499f6980f");
        assert_eq!(guid.base64(), "xPYr6y1Rf0SKoM8kmfaYDw==");
    }
}
