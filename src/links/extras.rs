//! Reads the further values that a vendor has agreed to: constants, or directory attributes.

use toml::Value;

use crate::base::settings::{Section, attribute_name};
use crate::claims::{Rule, Source};

/// Reads a table whose entries are `{ value = "..." }`, `{ from = "attribute" }`, or a string,
/// which `bare` reads as one of those. No entry may have a name from `reserved`.
pub(super) fn configure(
    mut table: Section<'_>,
    reserved: &[&str],
    bare: fn(&str) -> Result<Source, String>,
) -> Vec<Rule> {
    let mut rules = Vec::new();
    for (name, value) in table.entries() {
        let is_reserved = reserved
            .iter()
            .any(|taken| taken.eq_ignore_ascii_case(&name));
        let source = if is_reserved {
            Err("is set by Hallpass itself".into())
        } else {
            source_of(&value, bare)
        };
        if let Some(source) = table.checked(&name, source) {
            rules.push(Rule::first(&name, source));
        }
    }
    rules
}

/// Reads a string as fixed text.
pub(super) fn constant(text: &str) -> Result<Source, String> {
    Ok(Source::Fixed(vec![text.to_owned()]))
}

/// Reads a string as the name of a directory attribute.
pub(super) fn directory(name: &str) -> Result<Source, String> {
    attribute_name(name)
        .map(Source::Attribute)
        .map_err(|why| format!(r#"{why}; a fixed value is {{ value = "..." }}"#))
}

/// Reads one entry, in any of its three forms.
fn source_of(value: &Value, bare: fn(&str) -> Result<Source, String>) -> Result<Source, String> {
    if let Some(text) = value.as_str() {
        bare(text)
    } else if let Some(text) = sole_entry(value, "value") {
        constant(text)
    } else if let Some(attribute) = sole_entry(value, "from") {
        directory(attribute)
    } else {
        Err(r#"must be text, { value = "..." } or { from = "attribute" }"#.into())
    }
}

/// The text under `key`, if `value` is a table that holds nothing else.
fn sole_entry<'a>(value: &'a Value, key: &str) -> Option<&'a str> {
    let table = value.as_table().filter(|table| table.len() == 1)?;
    table.get(key)?.as_str()
}
