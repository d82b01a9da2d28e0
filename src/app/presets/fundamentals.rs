//! The five claims that CompliSpace Fundamentals needs, and its rules for groups.

use crate::app::policy::RequiredGroup;
use crate::base::problem::Result;
use crate::base::settings::{Section, strings};
use crate::claims::{GroupFormat, GroupMap, Rule, Source};
use crate::person::{GIVEN_NAME, MAIL, SURNAME};

/// The group that a person needs in order to enter Fundamentals at all.
pub const ACCESS_GROUP: &str = "Fundamentals";

/// The most edits by which a name may differ from [`ACCESS_GROUP`] and count as a typo of it.
const MAX_TYPOS: usize = 2;

/// The claims' names with `claim_style = "short"`. They are also the keys of `claim_names`.
const SHORT_NAMES: [&str; 5] = [GIVEN_NAME, SURNAME, MAIL, "objectGUID", "memberOf"];
/// The claims' names with `claim_style = "url"`.
const URL_NAMES: [&str; 5] = [
    "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/givenname",
    "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/surname",
    "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/emailaddress",
    "http://schemas.microsoft.com/identity/claims/objectidentifier",
    "http://schemas.xmlsoap.org/claims/Group",
];
/// The claims' names with `claim_style = "oid"`.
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

/// Reads `group_map`: each of the school's groups, with the names that it is sent as.
fn read_group_map(mut table: Section<'_>) -> GroupMap {
    let mut renamed = Vec::new();
    for (school_group, value) in table.entries() {
        let sent_as = strings(value).and_then(vendor_groups);
        if let Some(sent_as) = table.checked(&school_group, sent_as) {
            renamed.push((school_group, sent_as));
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
    let typos = strsim::damerau_levenshtein(&tidy.to_lowercase(), &ACCESS_GROUP.to_lowercase());
    let meant = if typos <= MAX_TYPOS {
        ACCESS_GROUP.to_owned()
    } else {
        as_section_group(&tidy)?
    };
    (meant != group).then_some(meant)
}

/// Respells a name such as `Public_ro` or `Public (RO)` as `Public RO`, if it ends like a right.
fn as_section_group(name: &str) -> Option<String> {
    let name = name.trim_end_matches(')');
    let right_starts = name.len().checked_sub("RO".len())?;
    let (before, right) = name.split_at_checked(right_starts)?;
    let section = before.trim_end_matches([' ', '_', '-', '.', '(']);
    // Without a gap only capitals count, or every "Metro" would.
    let stands_apart = section != before
        || (matches!(right, "RO" | "RW") && section.ends_with(char::is_lowercase));
    let right = right.to_uppercase().replace('0', "O");
    let respelt = format!("{section} {right}");
    (stands_apart && is_vendor_group(&respelt)).then_some(respelt)
}

/// Whether Fundamentals understands this name: the access group, or a section with a right.
pub fn is_vendor_group(name: &str) -> bool {
    name == ACCESS_GROUP || section_of(name).is_some()
}

/// Returns the names, unless one of them means nothing to Fundamentals.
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
