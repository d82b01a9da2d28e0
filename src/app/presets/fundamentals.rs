//! The five claims that CompliSpace Fundamentals needs, and its rules for groups.

use crate::app::policy::RequiredGroup;
use crate::base::problem::Result;
use crate::base::settings::{Section, strings};
use crate::claims::{GroupFormat, GroupMap, Rule, Source};
use crate::person::{GIVEN_NAME, MAIL, SURNAME};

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

/// The settings of an app of kind `fundamentals`, as ordinary claims and a group map.
#[derive(Debug, Clone)]
pub struct Fundamentals {
    /// First name, last name, email address, GUID and groups.
    pub claims: Vec<Rule>,
    pub group_map: GroupMap,
}

impl Fundamentals {
    /// Reads the keys that only this kind of app has.
    pub fn configure(section: &mut Section<'_>) -> Self {
        let [given_name, surname, mail, guid, groups] = read_claim_names(section);
        let group_map = read_group_map(section.table("group_map"));
        let guid_formats = [("base64", "objectGUID"), ("text", "guid")];
        let guid_attribute = section
            .choice("guid_format", &guid_formats)
            .unwrap_or("objectGUID");
        let group_format = GroupFormat::configure(section);
        let single =
            |name: &str, attribute| Rule::first(name, Source::attribute(attribute)).required();
        let claims = vec![
            single(&given_name, GIVEN_NAME),
            single(&surname, SURNAME),
            single(&mail, MAIL),
            single(&guid, guid_attribute),
            Rule::all(
                &groups,
                Source::GroupsMapped(group_map.clone(), group_format),
            ),
        ];
        Self { claims, group_map }
    }

    /// The group without which the vendor would turn a person away.
    pub fn required_group(&self) -> RequiredGroup {
        RequiredGroup {
            name: ACCESS_GROUP,
            map: self.group_map.clone(),
        }
    }
}

/// The names to send the five claims under: those of `claim_style`, unless `claim_names` differs.
fn read_claim_names(section: &mut Section<'_>) -> [String; 5] {
    let styles = [
        ("short", SHORT_NAMES),
        ("url", URL_NAMES),
        ("oid", OID_NAMES),
    ];
    let mut names = section
        .choice("claim_style", &styles)
        .unwrap_or(SHORT_NAMES)
        .map(str::to_owned);
    let mut overrides = section.table("claim_names");
    for (name, key) in names.iter_mut().zip(SHORT_NAMES) {
        if let Some(chosen) = overrides.text(key) {
            *name = chosen;
        }
    }
    names
}

fn read_group_map(mut table: Section<'_>) -> GroupMap {
    let mut renamed = Vec::new();
    for (own, sent) in table.entries() {
        if let Some(sent) = table.checked(&own, strings(sent).and_then(vendor_groups)) {
            renamed.push((own, sent));
        }
    }
    GroupMap {
        renamed,
        is_understood: is_vendor_group,
    }
}

/// Splits `Public RO` into the section and its right. Stray spaces make it no section at all.
pub fn section_of(group: &str) -> Option<(&str, &str)> {
    let (section, right) = group.rsplit_once(' ')?;
    // The vendor picks the CN out of anything that looks like a DN, which could then name another section.
    let plain = !section.is_empty()
        && section.trim() == section
        && !section.to_ascii_lowercase().contains("cn=");
    (plain && matches!(right, "RO" | "RW")).then_some((section, right))
}

/// The name that a group was likely meant to have, if it only just fails to grant anything.
pub fn probably_meant(group: &str) -> Option<String> {
    let tidy = group.split_whitespace().collect::<Vec<_>>().join(" ");
    let meant =
        if strsim::damerau_levenshtein(&tidy.to_lowercase(), &ACCESS_GROUP.to_lowercase()) <= 2 {
            ACCESS_GROUP.to_owned()
        } else {
            let (before, right) = tidy
                .trim_end_matches(')')
                .split_at_checked(tidy.trim_end_matches(')').len().checked_sub(2)?)?;
            let section = before.trim_end_matches([' ', '_', '-', '.', '(']);
            // Without a gap only capitals count, or every "Metro" would.
            let stands_apart = section != before
                || (matches!(right, "RO" | "RW") && section.ends_with(char::is_lowercase));
            Some(format!(
                "{section} {}",
                right.to_uppercase().replace('0', "O")
            ))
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
        for name in [
            "Public RO",
            "Fundamentals",
            "Metro",
            "METRO",
            "Class 7",
            "é",
            "",
        ] {
            assert_eq!(probably_meant(name), None, "{name}");
        }
    }
}
