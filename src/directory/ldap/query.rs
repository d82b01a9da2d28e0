//! Searches, and the only place where values enter a filter (RFC 4515).

use ldap3::Scope;

#[derive(Clone)]
pub struct Query {
    pub base: String,
    pub scope: Scope,
    pub filter: String,
    pub attributes: Vec<String>,
    /// For answers that may be long.
    pub paged: bool,
    /// A base that is missing or hidden gives no entries, rather than an error.
    pub optional: bool,
    /// One entry is enough.
    pub sample: bool,
}

impl Query {
    pub fn entry(dn: &str, attributes: &[&str]) -> Self {
        Self {
            scope: Scope::Base,
            ..Self::subtree(dn, "(objectClass=*)", attributes)
        }
    }

    pub fn subtree(base: &str, filter: &str, attributes: &[&str]) -> Self {
        Self {
            base: base.to_owned(),
            scope: Scope::Subtree,
            filter: filter.to_owned(),
            attributes: attributes.iter().map(|name| (*name).to_owned()).collect(),
            paged: false,
            optional: false,
            sample: false,
        }
    }

    pub fn paged(self) -> Self {
        Self {
            paged: true,
            ..self
        }
    }

    pub fn optional(self) -> Self {
        Self {
            optional: true,
            ..self
        }
    }
}

pub fn equals(attribute: &str, value: &str) -> String {
    format!("({attribute}={})", ldap3::ldap_escape(value))
}

pub fn equals_bytes(attribute: &str, value: &[u8]) -> String {
    let digits = hex::encode(value);
    let escaped: String = digits
        .chars()
        .enumerate()
        .flat_map(|(at, digit)| (at % 2 == 0).then_some('\\').into_iter().chain([digit]))
        .collect();
    format!("({attribute}={escaped})")
}

pub fn any_of(filters: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    filters
        .into_iter()
        .fold("(|".to_owned(), |all, filter| all + filter.as_ref())
        + ")"
}

pub fn both(one: &str, other: &str) -> String {
    format!("(&{one}{other})")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn values_cannot_change_a_filter() {
        assert_eq!(
            equals("member", r"CN=a\, (b)*"),
            r"(member=CN=a\5c, \28b\29\2a)"
        );
        assert_eq!(equals_bytes("objectSid", b"\x01*"), r"(objectSid=\01\2a)");
    }
}
