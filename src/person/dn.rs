//! Distinguished names (RFC 4514), compared by meaning rather than spelling.

use std::fmt;

use ldapdn::escape::unescape_ldap_value_inplace;

/// Relative names from the entry up to the root; each is one or more pairs of type and unescaped value.
#[derive(Debug, Clone)]
pub struct Dn(Vec<Vec<(String, String)>>);

impl Dn {
    pub fn parse(text: &str) -> Option<Self> {
        let protected = protect_white_space(text);
        let mut names = Vec::new();
        for name in ldapdn::parse::dn_from_str(&protected) {
            let pairs = name.ok()?.map(|pair| {
                let (kind, value) = pair.ok()?;
                let mut bytes = value.as_bytes().to_vec();
                let length = unescape_ldap_value_inplace(&mut bytes);
                bytes.truncate(length);
                Some((kind.to_owned(), String::from_utf8(bytes).ok()?))
            });
            names.push(pairs.collect::<Option<_>>()?);
        }
        (!names.is_empty()).then_some(Self(names))
    }

    pub fn from_setting(text: &str) -> Result<Self, String> {
        Self::parse(text).ok_or_else(|| {
            format!("{text:?} is not a DN such as \"OU=Staff,DC=school,DC=example\"")
        })
    }

    /// `CN=name` in the container that holds `sibling`, or on its own.
    pub fn beside(sibling: &str, name: &str) -> Self {
        let container = Self::parse(sibling).into_iter().flat_map(|dn| dn.0).skip(1);
        Self(
            [vec![("CN".to_owned(), name.to_owned())]]
                .into_iter()
                .chain(container)
                .collect(),
        )
    }

    /// The entry's own name, if it is of this type.
    pub fn leaf(&self, kind: &str) -> Option<&str> {
        self.0
            .first()?
            .iter()
            .find(|(own, _)| own.eq_ignore_ascii_case(kind))
            .map(|(_, value)| value.as_str())
    }

    /// The entry's own name, whatever its type.
    pub fn leaf_values(&self) -> String {
        let mut values: Vec<&str> = self
            .0
            .first()
            .into_iter()
            .flatten()
            .map(|(_, value)| value.as_str())
            .collect();
        values.sort_by_key(|value| value.to_ascii_lowercase());
        values.join("+")
    }

    pub fn same_as(&self, other: &Self) -> bool {
        self.0.len() == other.0.len() && self.is_within(other)
    }

    pub fn is_within(&self, base: &Self) -> bool {
        let same = |a: &(String, String), b: &(String, String)| {
            a.0.eq_ignore_ascii_case(&b.0) && a.1.eq_ignore_ascii_case(&b.1)
        };
        let mut pairs = self.0.iter().rev().zip(base.0.iter().rev());
        self.0.len() >= base.0.len()
            && pairs.all(|(own, other)| {
                own.len() == other.len() && own.iter().all(|a| other.iter().any(|b| same(a, b)))
            })
    }

    /// The DC parts as a DNS name.
    pub fn dns_domain(&self) -> String {
        let parts = self
            .0
            .iter()
            .flatten()
            .filter(|(kind, _)| kind.eq_ignore_ascii_case("dc"));
        parts
            .map(|(_, value)| value.as_str())
            .collect::<Vec<_>>()
            .join(".")
    }
}

impl fmt::Display for Dn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |pairs: &Vec<(String, String)>| {
            pairs
                .iter()
                .map(|(kind, value)| format!("{kind}={}", escape(value)))
                .collect::<Vec<_>>()
                .join("+")
        };
        f.write_str(&self.0.iter().map(name).collect::<Vec<_>>().join(","))
    }
}

/// RFC 4514 section 2.4, with `\,` rather than `\2C` as Active Directory writes it.
fn escape(value: &str) -> String {
    let mut escaped = String::new();
    for (at, character) in value.char_indices() {
        let at_edge = (at == 0 && matches!(character, ' ' | '#'))
            || (at + 1 == value.len() && character == ' ');
        match character {
            '\0' => escaped.push_str("\\00"),
            _ if at_edge || "\"+,;<=>\\".contains(character) => escaped.extend(['\\', character]),
            _ => escaped.push(character),
        }
    }
    escaped
}

/// ldapdn trims escaped and Unicode spaces, which would let `Staff\ ` pass for `Staff`. As hex they survive.
fn protect_white_space(text: &str) -> String {
    let mut protected = String::with_capacity(text.len());
    let mut escaped = false;
    for character in text.chars() {
        match character {
            ' ' if escaped => protected.push_str("20"),
            _ if character != ' ' && character.is_whitespace() => {
                protected.extend(
                    character
                        .to_string()
                        .bytes()
                        .map(|byte| format!("\\{byte:02X}")),
                );
            }
            _ => protected.push(character),
        }
        escaped = character == '\\' && !escaped;
    }
    protected
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn dn(text: &str) -> Dn {
        Dn::parse(text).unwrap()
    }

    #[test]
    fn spellings_of_one_name_are_equal() {
        let comma = dn(r"CN=Work\, Health (A),OU=Groups,DC=x");
        assert_eq!(comma.leaf("cn"), Some("Work, Health (A)"));
        assert!(comma.same_as(&dn(r"cn=work\2C health (a), ou=groups, dc=X")));
    }

    #[test]
    fn a_lookalike_is_not_within_the_base() {
        let base = dn("OU=Staff,DC=x");
        assert!(dn("CN=a,OU=Staff,DC=x").is_within(&base));
        for other in [
            r"CN=a\,OU=Staff,DC=x",
            "CN=a,OU=Not Staff,DC=x",
            r"CN=a,OU=Staff\ ,DC=x",
            "OU=Staff\u{a0},DC=x",
        ] {
            assert!(!dn(other).is_within(&base), "{other}");
        }
    }

    proptest! {
        #![proptest_config(crate::testing::seeded(256))]

        #[test]
        fn any_name_survives_writing_and_reading(name in "(?s)([ ,+#=\\\\\"\u{a0}]|.){1,12}") {
            let read = dn(&Dn::beside("CN=old,OU=Groups,DC=x", &name).to_string());
            prop_assert_eq!(read.leaf("CN"), Some(name.as_str()));
            prop_assert_eq!(read.0.len(), 3);
        }
    }
}
