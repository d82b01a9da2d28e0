//! The GUID that identifies a person, and the forms that it is written in.

use std::fmt;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

/// A person's identity, which outlasts a change of name.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Guid(pub Uuid);

impl Guid {
    /// Reads the 16 bytes of an objectGUID, whose first three fields are little-endian.
    pub fn from_raw(bytes: &[u8]) -> Option<Self> {
        Uuid::from_slice_le(bytes).ok().map(Self)
    }

    /// Reads a GUID written in hex, such as `eb2bf6c4-512d-447f-8aa0-cf2499f6980f`.
    pub fn parse(text: &str) -> Option<Self> {
        Uuid::parse_str(text).ok().map(Self)
    }

    /// The 16 bytes in objectGUID's order.
    pub fn raw(self) -> [u8; 16] {
        self.0.to_bytes_le()
    }

    /// The raw bytes in base64, as AD FS sends them.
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
