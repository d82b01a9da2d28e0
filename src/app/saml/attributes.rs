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
        attributes.extend(match value {
            Value::String(from) => table.checked(&name, attribute_name(&from)).map(|from| {
                (
                    Rule::all(&name, Source::Attribute(from)),
                    Label::new(&name, usual_format),
                )
            }),
            details => with_details(&name, table.nested(&name, details), usual_format),
        });
    }
    attributes
}

/// Reads the `name_format` setting, of an app or of one attribute.
pub(super) fn name_format(section: &mut Section<'_>) -> Option<&'static str> {
    section.choice("name_format", &NAME_FORMATS)
}

fn with_details(
    name: &str,
    mut details: Section<'_>,
    usual_format: Option<&'static str>,
) -> Option<(Rule, Label)> {
    let mut label = Label::new(name, name_format(&mut details).or(usual_format));
    label.friendly_name = details.text("friendly_name");
    let is_required = details.flag("required", false);
    let group_format = GroupFormat::configure(&mut details);
    let source = match (
        details.attribute_name("from"),
        details.list("value"),
        details.list("groups"),
    ) {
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
