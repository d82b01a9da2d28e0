//! A quick pass that bounds what the parser will be asked to do. Its work grows with the square of a tag's attributes,
//! and it copies a namespace's name for every node in it.

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use crate::base::problem::{Code, Problem, Result};

pub(super) const MAX_DEPTH: u32 = 64;
const MAX_ATTRIBUTES: usize = 100;
const MAX_NAMESPACE: usize = 256;

pub(super) fn check(text: &str, most_elements: usize) -> Result<()> {
    let mut reader = Reader::from_str(text);
    let (mut depth, mut elements) = (0, 0);
    loop {
        let (tag, stays_open) = match reader.read_event().map_err(malformed)? {
            Event::Start(tag) => (tag, true),
            Event::Empty(tag) => (tag, false),
            Event::End(_) => {
                depth = u32::saturating_sub(depth, 1);
                continue;
            }
            Event::DocType(_) => return Err(malformed("it has a DTD")),
            Event::Eof => return Ok(()),
            _ => continue,
        };
        elements += 1;
        if depth >= MAX_DEPTH {
            return Err(too_much(format!(
                "is nested deeper than the depth limit of {MAX_DEPTH}"
            )));
        }
        if elements > most_elements {
            return Err(too_much(format!(
                "has more than the limit of {most_elements} elements"
            )));
        }
        check_attributes(&tag)?;
        depth += u32::from(stays_open);
    }
}

fn check_attributes(tag: &BytesStart<'_>) -> Result<()> {
    for (count, attribute) in tag.attributes().with_checks(false).enumerate() {
        let attribute = attribute.map_err(malformed)?;
        if count == MAX_ATTRIBUTES {
            return Err(too_much(format!(
                "has a tag with more than the limit of {MAX_ATTRIBUTES} attributes"
            )));
        }
        if attribute.key.0.starts_with("xmlns") && attribute.value.len() > MAX_NAMESPACE {
            return Err(too_much(format!(
                "has a namespace longer than the limit of {MAX_NAMESPACE} bytes"
            )));
        }
    }
    Ok(())
}

pub(super) fn malformed(cause: impl std::fmt::Display) -> Problem {
    Code::Malformed.because(format!("not acceptable XML: {cause}"))
}

fn too_much(what: String) -> Problem {
    Code::TooLarge.saying(format!("The XML {what}."))
}
