//! A directory group, and how settings name one.

use serde::{Deserialize, Serialize};

use super::dn::Dn;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Group {
    pub name: String,
    pub dn: String,
}

impl Group {
    /// Settings name a group by its name, or by its DN where two share a name.
    pub fn is(&self, name_or_dn: &str) -> bool {
        match name_or_dn
            .contains('=')
            .then(|| Dn::parse(name_or_dn))
            .flatten()
        {
            Some(wanted) => Dn::parse(&self.dn).is_some_and(|dn| dn.same_as(&wanted)),
            None => self.name.eq_ignore_ascii_case(name_or_dn),
        }
    }

    /// Like [`Group::is`], where `*` stands for any text.
    pub fn matches(&self, pattern: &str) -> bool {
        let Some((first, rest)) = pattern.split_once('*') else {
            return self.is(pattern);
        };
        let (middle, last) = rest.rsplit_once('*').unwrap_or(("", rest));
        let [name, first, middle, last] =
            [self.name.as_str(), first, middle, last].map(str::to_ascii_lowercase);
        let inner = name
            .strip_prefix(&first)
            .and_then(|name| name.strip_suffix(&last));
        self.is(pattern)
            || inner
                .and_then(|inner| {
                    middle
                        .split('*')
                        .try_fold(inner, |left, part| Some(left.split_once(part)?.1))
                })
                .is_some()
    }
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
