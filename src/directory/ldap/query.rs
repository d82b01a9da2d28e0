//! Searches, and the escaping of the values in their filters (RFC 4515).

use ldap3::Scope;

/// The attribute list that asks for no attributes (RFC 4511 section 4.5.1.8).
pub const NO_ATTRIBUTES: &[&str] = &["1.1"];

/// One LDAP search.
#[derive(Clone)]
pub struct Query {
    pub base: String,
    pub scope: Scope,
    pub filter: String,
    pub attributes: Vec<String>,
    /// Whether to ask for the answer in pages, because it may be long.
    pub paged: bool,
    /// A base that is missing or hidden gives no entries, rather than an error.
    pub optional: bool,
    /// The OID of a control to send with it, of a kind that has no value.
    pub control: Option<&'static str>,
    /// How many entries are enough, if not all are wanted.
    pub sample_size: Option<u16>,
}

impl Query {
    /// Reads one entry. The empty DN is the server's own entry, the root DSE.
    pub fn entry(dn: &str, attributes: &[&str]) -> Self {
        Self {
            scope: Scope::Base,
            ..Self::subtree(dn, "(objectClass=*)", attributes)
        }
    }

    /// Searches the entries directly below `base`.
    pub fn children(base: &str, filter: &str, attributes: &[&str]) -> Self {
        Self {
            scope: Scope::OneLevel,
            ..Self::subtree(base, filter, attributes)
        }
    }

    /// Searches `base` and everything below it.
    pub fn subtree(base: &str, filter: &str, attributes: &[&str]) -> Self {
        Self {
            base: base.to_owned(),
            scope: Scope::Subtree,
            filter: filter.to_owned(),
            attributes: attributes.iter().map(|name| (*name).to_owned()).collect(),
            paged: false,
            optional: false,
            control: None,
            sample_size: None,
        }
    }

    /// Asks for the answer in pages.
    pub fn paged(self) -> Self {
        Self {
            paged: true,
            ..self
        }
    }

    /// Asks for no more than `size` entries.
    pub fn sample(self, size: u16) -> Self {
        Self {
            sample_size: Some(size),
            ..self
        }
    }

    /// Whether so many entries are all that was asked for.
    pub fn is_met_by(&self, count: usize) -> bool {
        self.sample_size
            .is_some_and(|enough| count >= usize::from(enough))
    }

    /// Takes a missing or hidden base as having no entries.
    pub fn optional(self) -> Self {
        Self {
            optional: true,
            ..self
        }
    }
}

/// The filter `(attribute=value)`, with the value escaped.
pub fn equals(attribute: &str, value: &str) -> String {
    format!("({attribute}={})", ldap3::ldap_escape(value))
}

/// The filter for the entries that have this text somewhere in `attribute`.
pub fn contains(attribute: &str, text: &str) -> String {
    format!("({attribute}=*{}*)", ldap3::ldap_escape(text))
}

/// [`equals`] for a pattern in which `*` stands for any text.
pub fn like(attribute: &str, pattern: &str) -> String {
    let mut escaped = pattern
        .split('*')
        .map(ldap3::ldap_escape)
        .collect::<Vec<_>>()
        .join("*");
    while escaped.contains("**") {
        escaped = escaped.replace("**", "*");
    }
    format!("({attribute}={escaped})")
}

/// [`equals`] for a binary value: every byte is escaped.
pub fn equals_bytes(attribute: &str, value: &[u8]) -> String {
    let mut escaped = String::new();
    for byte in value {
        escaped.push('\\');
        escaped.push_str(&hex::encode([*byte]));
    }
    format!("({attribute}={escaped})")
}

/// The filter that matches when any of `filters` does.
pub fn any_of(filters: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut combined = "(|".to_owned();
    for filter in filters {
        combined.push_str(filter.as_ref());
    }
    combined.push(')');
    combined
}

/// The filter for the entries that have a value in `attribute`.
pub fn has(attribute: &str) -> String {
    format!("({attribute}=*)")
}

/// The filter that matches when `filter` is false. Where that is undefined, so is this.
pub fn not(filter: &str) -> String {
    format!("(!{filter})")
}

/// The filter that matches when both of these do.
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
