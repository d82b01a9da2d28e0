//! The one XML writer. Whatever text goes in comes out of any parser unchanged, or is refused.

use std::borrow::Cow;
use std::sync::LazyLock;

use quick_xml::Writer;
use quick_xml::events::attributes::Attribute;
use quick_xml::events::{BytesEnd, BytesStart, BytesText, Event};
use quick_xml::name::QName;

use crate::base::problem::{Code, Result};

/// An element being built. Its text is written before its children.
/// Names are written as given, with their prefix; a namespace is declared as an `xmlns:` attribute.
#[derive(Debug, Clone)]
pub struct Element {
    pub(super) name: &'static str,
    pub(super) attributes: Vec<(&'static str, String)>,
    pub(super) text: String,
    pub(super) children: Vec<Element>,
}

impl Element {
    /// An empty element.
    pub fn new(name: &'static str) -> Self {
        Self {
            name,
            attributes: Vec::new(),
            text: String::new(),
            children: Vec::new(),
        }
    }

    /// Adds an attribute.
    pub fn attribute(self, name: &'static str, value: impl Into<String>) -> Self {
        self.optional(name, Some(value))
    }

    /// Adds an attribute, if there is a value for it.
    pub fn optional(mut self, name: &'static str, value: Option<impl Into<String>>) -> Self {
        if let Some(value) = value {
            self.attributes.push((name, value.into()));
        }
        self
    }

    /// Sets the element's text.
    pub fn text(mut self, text: impl Into<String>) -> Self {
        self.text = text.into();
        self
    }

    /// Appends a child.
    pub fn child(self, child: Self) -> Self {
        self.children([child])
    }

    /// Appends any number of children.
    pub fn children(mut self, children: impl IntoIterator<Item = Self>) -> Self {
        self.children.extend(children);
        self
    }

    /// The value of the `ID` attribute.
    pub(super) fn id(&self) -> Option<&str> {
        self.attributes
            .iter()
            .find(|(name, _)| *name == "ID")
            .map(|(_, value)| value.as_str())
    }

    /// Makes `child` the second child, or the first if there are no others.
    pub(super) fn insert_after_first_child(&mut self, child: Self) {
        self.children.insert(self.children.len().min(1), child);
    }

    /// Writes the element with no added white space. Fails on a character that XML cannot carry.
    pub fn to_xml(&self) -> Result<String> {
        self.finish(Writer::new(Vec::with_capacity(8192)))
    }

    /// Writes the element indented, for people to read. Never for a signed one: it would no longer verify.
    pub fn to_indented_xml(&self) -> Result<String> {
        self.finish(Writer::new_with_indent(Vec::new(), b' ', 2))
    }

    fn finish(&self, mut writer: Writer<Vec<u8>>) -> Result<String> {
        self.write(&mut writer)?;
        String::from_utf8(writer.into_inner())
            .map_err(|error| Code::Internal.because(error.to_string()))
    }

    fn write(&self, writer: &mut Writer<Vec<u8>>) -> Result<()> {
        let mut start = BytesStart::new(self.name);
        for (name, value) in &self.attributes {
            start.push_attribute(Attribute {
                key: QName(name),
                value: escape(value, name)?,
            });
        }
        if self.text.is_empty() && self.children.is_empty() {
            return emit(writer, Event::Empty(start));
        }
        emit(writer, Event::Start(start))?;
        if !self.text.is_empty() {
            let escaped = escape(&self.text, self.name)?;
            emit(writer, Event::Text(BytesText::from_escaped(escaped)))?;
        }
        for child in &self.children {
            child.write(writer)?;
        }
        emit(writer, Event::End(BytesEnd::new(self.name)))
    }
}

/// The first character that XML 1.0 cannot carry at all.
pub fn forbidden_character(text: &str) -> Option<char> {
    text.chars()
        .find(|c| matches!(c, '\0'..='\u{8}' | '\u{B}' | '\u{C}' | '\u{E}'..='\u{1F}' | '\u{FFFE}' | '\u{FFFF}'))
}

/// Refuses text that XML cannot carry. `place` names it in the error.
pub(super) fn check_carried(text: &str, place: &str) -> Result<()> {
    let Some(character) = forbidden_character(text) else {
        return Ok(());
    };
    let number = u32::from(character);
    Err(Code::UnusableValue.because(format!(
        "{place} holds U+{number:04X}, which XML cannot carry"
    )))
}

fn emit(writer: &mut Writer<Vec<u8>>, event: Event<'_>) -> Result<()> {
    writer
        .write_event(event)
        .map_err(|error| Code::Internal.because(format!("writing XML: {error}")))
}

/// Whether the text is all printable ASCII that needs no escaping.
pub(super) fn is_plain(text: &str) -> bool {
    // Most text here is long base64, and a table is the quickest test of a byte.
    static IS_PLAIN: LazyLock<[bool; 256]> = LazyLock::new(|| {
        std::array::from_fn(|byte| {
            u8::try_from(byte)
                .is_ok_and(|byte| matches!(byte, b' '..=b'~') && !b"&<>\"".contains(&byte))
        })
    });
    let table = &*IS_PLAIN;
    text.bytes()
        .all(|byte| table.get(usize::from(byte)) == Some(&true))
}

/// Escapes an attribute's value or an element's text. `place` names it in an error.
/// Parsers normalise literal tabs and line ends, some of them Unicode's too, so those go as references.
fn escape<'a>(text: &'a str, place: &str) -> Result<Cow<'a, str>> {
    if is_plain(text) {
        return Ok(Cow::Borrowed(text));
    }
    check_carried(text, place)?;
    let mut escaped = String::with_capacity(text.len() + 16);
    for character in text.chars() {
        match character {
            '&' => escaped.push_str("&amp;"),
            '<' => escaped.push_str("&lt;"),
            '>' => escaped.push_str("&gt;"),
            '"' => escaped.push_str("&quot;"),
            '\t' | '\n' | '\r' | '\u{85}' | '\u{2028}' | '\u{2029}' => {
                escaped.push_str(&format!("&#x{:X};", u32::from(character)));
            }
            _ => escaped.push(character),
        }
    }
    Ok(Cow::Owned(escaped))
}
