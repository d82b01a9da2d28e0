//! A directory entry with its values as bytes. ldap3's own reader guesses at text, and panics on bad input.

use std::collections::HashMap;
use std::str::FromStr;

use ldap3::asn1::StructureTag;

#[derive(Debug, Clone, Default)]
pub struct Entry {
    pub dn: String,
    attributes: HashMap<String, Vec<Vec<u8>>>,
    /// Attributes that Windows cut short, each with the index of its next value.
    pub(super) unfinished: Vec<(String, u32)>,
}

impl Entry {
    /// RFC 4511 section 4.5.2.
    pub(super) fn read(tag: StructureTag) -> Option<Self> {
        let text = |tag: StructureTag| String::from_utf8(tag.expect_primitive()?).ok();
        let mut parts = tag.match_id(4)?.expect_constructed()?.into_iter();
        let mut entry = Self {
            dn: text(parts.next()?)?,
            ..Self::default()
        };
        for attribute in parts.next()?.expect_constructed()? {
            let mut parts = attribute.expect_constructed()?.into_iter();
            let description = text(parts.next()?)?.to_ascii_lowercase();
            let values = parts
                .next()?
                .expect_constructed()?
                .into_iter()
                .map(StructureTag::expect_primitive);
            let (name, range) = description
                .split_once(";range=")
                .unwrap_or((&description, "0-*"));
            match range.split_once('-')?.1 {
                "*" => {}
                last => entry
                    .unfinished
                    .push((name.to_owned(), last.parse::<u32>().ok()?.checked_add(1)?)),
            }
            entry
                .attributes
                .entry(name.to_owned())
                .or_default()
                .extend(values.collect::<Option<Vec<_>>>()?);
        }
        Some(entry)
    }

    pub(super) fn append(&mut self, rest: Self) {
        for (name, values) in rest.attributes {
            self.attributes.entry(name).or_default().extend(values);
        }
        self.unfinished.extend(rest.unfinished);
    }

    pub fn bytes(&self, name: &str) -> &[Vec<u8>] {
        self.attributes
            .get(&name.to_ascii_lowercase())
            .map_or(&[], Vec::as_slice)
    }

    pub fn texts(&self, name: &str) -> impl Iterator<Item = &str> {
        self.bytes(name)
            .iter()
            .filter_map(|value| std::str::from_utf8(value).ok())
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        self.texts(name).next()
    }

    pub fn number<T: FromStr>(&self, name: &str) -> Option<T> {
        self.text(name)?.parse().ok()
    }

    /// As an app should get them. Binary ones are base64, even when their bytes happen to be UTF-8.
    pub fn released(&self, name: &str) -> Vec<String> {
        let binary = is_binary(name);
        let text = |value: &Vec<u8>| String::from_utf8(value.clone()).ok().filter(|_| !binary);
        self.bytes(name)
            .iter()
            .map(|value| text(value).unwrap_or_else(|| crate::base::text::base64(value)))
            .collect()
    }
}

pub fn is_binary(attribute: &str) -> bool {
    let name = attribute.to_ascii_lowercase();
    ["guid", "objectsid", "photo", "certificate"]
        .iter()
        .any(|ending| name.ends_with(ending))
}
