//! `[school]`: how the pages look and whom they send people to.

use crate::base::icon::Icon;
use crate::base::settings::Section;

#[derive(Clone)]
pub struct School {
    pub name: String,
    pub logo: Option<Icon>,
    pub colour: [u8; 3],
    /// Completes "Ask ...".
    pub help: String,
}

impl School {
    pub(super) fn configure(mut section: Section<'_>) -> Self {
        Self {
            name: section
                .require("name", "give the school's name")
                .text("name")
                .unwrap_or_default(),
            logo: section.file("logo", Icon::read),
            colour: section
                .parsed("colour", colour)
                .unwrap_or([0x1D, 0x3F, 0x72]),
            help: section
                .text("help")
                .unwrap_or_else(|| "your school's IT help desk".into()),
        }
    }
}

fn colour(text: &str) -> Result<[u8; 3], String> {
    let bytes = text
        .strip_prefix('#')
        .and_then(|digits| hex::decode(digits).ok()?.try_into().ok());
    bytes.ok_or_else(|| r##"must be six hex digits, such as "#1d3f72""##.into())
}
