//! Which settings the form for each kind of app has.

use crate::base::settings::Field;
use crate::base::settings::Input::{Choice, Flag, List, Pairs, Text};
use crate::links;

const LOOKS: &[Field] = &[
    Field::new("name", "Name", "As people see it on the portal.", Text),
    Field::new(
        "heading",
        "Heading",
        "The portal groups apps under headings. Optional.",
        Text,
    ),
];

const LINK: &[Field] = &[
    Field::new(
        "url",
        "URL",
        "The https address that receives the link.",
        Text,
    ),
    Field::new(
        "subject",
        "Subject",
        "What identifies a person there: username, guid, or an attribute such as employeeID.",
        Text,
    ),
];

const NAME_IDS: &[(&str, &str)] = &[
    ("", "Transient: new with each sign-in"),
    ("persistent", "Persistent: lasting, and unique to this app"),
    ("email", "Email address"),
    ("upn", "User principal name"),
    ("username", "Username"),
    ("employeeID", "Employee ID"),
];

const SAML: &[Field] = &[
    Field::new(
        "name_id",
        "NameID",
        "How the app is told who the person is.",
        Choice(NAME_IDS),
    ),
    Field::new(
        "attributes",
        "Attributes",
        "One a line, as the name to send = the directory attribute. For example: surname = sn",
        Pairs,
    ),
    Field::new(
        "start_url",
        "Start address",
        "Only for an app that must start its own sign-in.",
        Text,
    ),
];

const FUNDAMENTALS: &[Field] = &[Field::new(
    "group_map",
    "Group mapping",
    "Optional. One a line, as your group = the name to send. For example: All Staff = Fundamentals",
    Pairs,
)];

const ENCRYPT: &[Field] = &[Field::new(
    "encrypt",
    "Encrypt assertions",
    "The metadata must have an encryption key.",
    Flag,
)];

const ACCESS: &[Field] = &[
    Field::new(
        "allow",
        "Groups",
        "One a line. With none, anyone who can sign in may open it.",
        List,
    ),
    Field::new(
        "second_factor",
        "Second factor",
        "",
        Choice(&[
            ("", "Not needed"),
            ("outside", "From outside the school"),
            ("true", "Always"),
        ]),
    ),
    Field::new("enabled", "Enabled", "", Flag),
];

/// None for a kind that does not exist.
pub fn of(kind: &str) -> Option<Vec<Field>> {
    let own: [&[Field]; 2] = match kind {
        "saml" => [SAML, ENCRYPT],
        "fundamentals" => [FUNDAMENTALS, ENCRYPT],
        _ => [LINK, links::kind(kind)?.fields],
    };
    Some([LOOKS, &own.concat(), ACCESS].concat())
}
