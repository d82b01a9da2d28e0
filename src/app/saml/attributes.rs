//! Reads `[apps.APP.attributes]`: which attributes a SAML app is sent, and under which names.

use toml::Value;

use crate::base::settings::{Section, attribute_name};
use crate::claims::{GroupFormat, Rule, Source};
use crate::saml::attribute::{Label, NAME_FORMATS};

/// Reads each entry: the name to send, and a directory attribute or a table of details.
pub(super) fn configure(
    mut table: Section<'_>,
    usual_format: Option<&'static str>,
) -> Vec<(Rule, Label)> {
    let mut attributes = Vec::new();
    for (name, value) in table.entries() {
        let attribute = match value {
            Value::String(from) => from_directory(&table, &name, &from, usual_format),
            details => with_details(&name, table.nested(&name, details), usual_format),
        };
        if let Some(attribute) = attribute {
            attributes.push(attribute);
        }
    }
    attributes
}

/// Reads the `name_format` setting, of an app or of one attribute.
pub(super) fn name_format(section: &mut Section<'_>) -> Option<&'static str> {
    section.choice("name_format", &NAME_FORMATS)
}

/// Reads an entry that only names a directory attribute, `from`.
fn from_directory(
    table: &Section<'_>,
    name: &str,
    from: &str,
    usual_format: Option<&'static str>,
) -> Option<(Rule, Label)> {
    let attribute = table.checked(name, attribute_name(from))?;
    let rule = Rule::all(name, Source::Attribute(attribute));
    Some((rule, Label::new(name, usual_format)))
}

/// Reads an entry that is a table of details.
fn with_details(
    name: &str,
    mut details: Section<'_>,
    usual_format: Option<&'static str>,
) -> Option<(Rule, Label)> {
    let mut label = Label::new(name, name_format(&mut details).or(usual_format));
    label.friendly_name = details.text("friendly_name");
    let is_required = details.flag("required", false);
    let group_format = GroupFormat::configure(&mut details);
    let from = details.attribute_name("from");
    let constants = details.list("value");
    let patterns = details.list("groups");
    let source = match (from, constants, patterns) {
        (Some(from), None, None) => Source::Attribute(from),
        (None, Some(constants), None) => Source::Fixed(constants),
        (None, None, Some(patterns)) => Source::GroupsMatching(patterns, group_format),
        _ => {
            details.fault("", "needs exactly one of from, value and groups");
            return None;
        }
    };
    let rule = Rule::all(name, source);
    Some((if is_required { rule.required() } else { rule }, label))
}
