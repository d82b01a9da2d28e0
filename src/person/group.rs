//! A directory group, and how settings name one.

use serde::{Deserialize, Serialize};

use super::dn::Dn;

/// A group that a person is a member of.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Group {
    pub name: String,
    pub dn: String,
}

impl Group {
    /// Whether this is the group that a setting names: by its name, or by its DN where two share a name.
    pub fn is(&self, name_or_dn: &str) -> bool {
        if name_or_dn.contains('=')
            && let Some(wanted) = Dn::parse(name_or_dn)
        {
            return Dn::parse(&self.dn).is_some_and(|dn| dn.same_as(&wanted));
        }
        self.name.eq_ignore_ascii_case(name_or_dn)
    }

    /// Like [`Group::is`], where `*` stands for any text in the name.
    pub fn matches(&self, pattern: &str) -> bool {
        self.is(pattern) || matches_wildcard(&self.name, pattern)
    }
}

/// Whether `name` fits a pattern with at least one `*`, ignoring ASCII case.
fn matches_wildcard(name: &str, pattern: &str) -> bool {
    if !pattern.contains('*') {
        return false;
    }
    let name = name.to_ascii_lowercase();
    let pattern = pattern.to_ascii_lowercase();
    let mut parts = pattern.split('*');
    let prefix = parts.next().unwrap_or_default();
    let suffix = parts.next_back().unwrap_or_default();
    let between = name
        .strip_prefix(prefix)
        .and_then(|rest| rest.strip_suffix(suffix));
    let Some(mut remaining) = between else {
        return false;
    };
    // The parts between the stars must follow one another, without overlapping.
    for part in parts {
        let Some((_, after)) = remaining.split_once(part) else {
            return false;
        };
        remaining = after;
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_star_stands_for_any_text_and_nothing_else_is_special() {
        let group = Group {
            name: "Class 7 (Maths)".into(),
            dn: String::new(),
        };
        for pattern in [
            "*",
            "class *",
            "*(Maths)",
            "C*7*s)",
            "Class 7 (Maths)",
            "Class 7 (Maths)*",
        ] {
            assert!(group.matches(pattern), "{pattern}");
        }
        for pattern in [
            "Class",
            "Class ? (Maths)",
            "*8*",
            "Class 7*7 (Maths)",
            "*Maths*7*",
        ] {
            assert!(!group.matches(pattern), "{pattern}");
        }
    }
}
