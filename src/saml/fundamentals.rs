//! The five claims that CompliSpace Fundamentals needs, and its rules for groups.

use std::collections::BTreeMap;

use super::release::{Attribute, GroupFormat};
use crate::person::{GIVEN_NAME, Group, MAIL, Person, SURNAME, missing};
use crate::problem::{Code, Result};
use crate::settings::{Section, strings};

pub const ACCESS_GROUP: &str = "Fundamentals";

const SHORT_NAMES: [&str; 5] = [GIVEN_NAME, SURNAME, MAIL, "objectGUID", "memberOf"];
const URL_NAMES: [&str; 5] = [
    "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/givenname",
    "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/surname",
    "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/emailaddress",
    "http://schemas.microsoft.com/identity/claims/objectidentifier",
    "http://schemas.xmlsoap.org/claims/Group",
];
const OID_NAMES: [&str; 5] = [
    "urn:oid:2.5.4.42",
    "urn:oid:2.5.4.4",
    "urn:oid:0.9.2342.19200300.100.1.3",
    "urn:oid:1.2.840.113556.1.4.2",
    "urn:oid:1.2.840.113556.1.2.102",
];

#[derive(Debug, Clone)]
pub struct Fundamentals {
    pub(super) names: Vec<String>,
    guid_as_text: bool,
    group_format: GroupFormat,
    /// The school's group, and the names sent in its place.
    pub group_map: Vec<(String, Vec<String>)>,
}

impl Fundamentals {
    pub(super) fn configure(section: &mut Section<'_>) -> Self {
        let styles = [("short", SHORT_NAMES), ("url", URL_NAMES), ("oid", OID_NAMES)];
        let style = section.choice("claim_style", &styles).unwrap_or(SHORT_NAMES);
        let mut overrides = section.table("claim_names");
        let name = |(key, usual): (&'static str, &str)| overrides.text(key).unwrap_or_else(|| usual.to_owned());
        let names = SHORT_NAMES.into_iter().zip(style).map(name).collect();

        let mut map = section.table("group_map");
        let entries = map.entries().into_iter();
        let group_map = entries.filter_map(|(own, sent)| {
            let sent = map.checked(&own, strings(sent).and_then(vendor_groups))?;
            Some((own, sent))
        });
        Self {
            names,
            group_map: group_map.collect(),
            guid_as_text: section.choice("guid_format", &[("base64", false), ("text", true)]).unwrap_or(false),
            group_format: GroupFormat::configure(section),
        }
    }

    pub fn admit(&self, person: &Person) -> Result<()> {
        self.admitted_groups(person).map(drop)
    }

    pub(super) fn claims(&self, person: &Person, name_format: Option<&'static str>) -> Result<Vec<Attribute>> {
        let groups = self.admitted_groups(person)?;
        let absent: Vec<&str> = [GIVEN_NAME, SURNAME, MAIL].into_iter().filter(|n| person.first(n).is_none()).collect();
        if !absent.is_empty() {
            return Err(missing(&absent));
        }
        let values = [
            vec![person.required(GIVEN_NAME)?],
            vec![person.required(SURNAME)?],
            vec![person.required(MAIL)?],
            vec![if self.guid_as_text { person.guid.to_string() } else { person.guid.base64() }],
            groups.iter().map(|(name, group)| self.group_format.write(group, name)).collect(),
        ];
        Ok(self.names.iter().zip(values).map(|(name, values)| Attribute::new(name, name_format, values)).collect())
    }

    /// The names that Fundamentals is sent, each with the directory group that earns it.
    pub fn groups<'a>(&'a self, person: &'a Person) -> BTreeMap<&'a str, &'a Group> {
        let mut sent = BTreeMap::new();
        for group in &person.groups {
            let mut mappings = self.group_map.iter().filter(|(own, _)| group.is(own)).peekable();
            if mappings.peek().is_none() && is_vendor_group(&group.name) {
                sent.insert(group.name.as_str(), group);
            }
            sent.extend(mappings.flat_map(|(_, names)| names).map(|name| (name.as_str(), group)));
        }
        sent
    }

    fn admitted_groups<'a>(&'a self, person: &'a Person) -> Result<BTreeMap<&'a str, &'a Group>> {
        let groups = self.groups(person);
        if groups.contains_key(ACCESS_GROUP) {
            return Ok(groups);
        }
        let mapped = self.group_map.iter().filter(|(_, sent)| sent.iter().any(|name| name == ACCESS_GROUP));
        let others: String = mapped.map(|(own, _)| format!(" or “{own}”")).collect();
        Err(Code::NotInGroup
            .saying(format!("You are not in the group “{ACCESS_GROUP}”{others}, which this app needs.")))
    }
}

/// Splits `Public RO` into the section and its right. Stray spaces make it no section at all.
pub fn section_of(group: &str) -> Option<(&str, &str)> {
    let (section, right) = group.rsplit_once(' ')?;
    // The vendor picks the CN out of anything that looks like a DN, which could then name another section.
    let plain = !section.is_empty() && section.trim() == section && !section.to_ascii_lowercase().contains("cn=");
    (plain && matches!(right, "RO" | "RW")).then_some((section, right))
}

/// The name that a group was likely meant to have, if it only just fails to grant anything.
pub fn probably_meant(group: &str) -> Option<String> {
    let tidy = group.split_whitespace().collect::<Vec<_>>().join(" ");
    let meant = if strsim::damerau_levenshtein(&tidy.to_lowercase(), &ACCESS_GROUP.to_lowercase()) <= 2 {
        ACCESS_GROUP.to_owned()
    } else {
        let (before, right) =
            tidy.trim_end_matches(')').split_at_checked(tidy.trim_end_matches(')').len().checked_sub(2)?)?;
        let section = before.trim_end_matches([' ', '_', '-', '.', '(']);
        // Without a gap only capitals count, or every "Metro" would.
        let stands_apart = section != before || (matches!(right, "RO" | "RW") && section.ends_with(char::is_lowercase));
        Some(format!("{section} {}", right.to_uppercase().replace('0', "O")))
            .filter(|name| stands_apart && is_vendor_group(name))?
    };
    (meant != group).then_some(meant)
}

pub fn is_vendor_group(name: &str) -> bool {
    name == ACCESS_GROUP || section_of(name).is_some()
}

fn vendor_groups(names: Vec<String>) -> Result<Vec<String>, String> {
    match names.iter().find(|name| !is_vendor_group(name)) {
        Some(name) => Err(format!(
            "{name:?} means nothing to Fundamentals; use {ACCESS_GROUP:?}, \"<section> RO\" or \"<section> RW\""
        )),
        None => Ok(names),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn near_misses() {
        for name in [
            "Public  RO",
            "Public ro",
            "PublicRO",
            "Public_RO",
            "Public R0",
            "Public\u{a0}RO",
            "Public RO ",
            "Public (RO)",
        ] {
            assert_eq!(probably_meant(name).as_deref(), Some("Public RO"), "{name}");
            assert_eq!(section_of(name), None);
        }
        assert_eq!(probably_meant("fundamental").as_deref(), Some(ACCESS_GROUP));
        for name in ["Public RO", "Fundamentals", "Metro", "METRO", "Class 7", "é", ""] {
            assert_eq!(probably_meant(name), None, "{name}");
        }
    }
}
