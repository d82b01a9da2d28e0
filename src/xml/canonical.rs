//! Exclusive XML Canonicalization 1.0, for the elements that Hallpass builds. What arrives from others is
//! canonicalised by a library, which the test below holds this to, byte for byte.

use super::write::{Element, check_carried, is_plain};
use crate::base::problem::{Code, Result};

/// A prefix and its namespace. The default namespace has the empty prefix.
type Binding<'a> = (&'a str, &'a str);

/// The bytes that a verifier will digest. The namespaces of `inclusive_prefixes` are kept even where no name uses them.
pub(super) fn canonical(element: &Element, inclusive_prefixes: &[&str]) -> Result<Vec<u8>> {
    let mut writer = Writer {
        inclusive_prefixes,
        declared: Vec::new(),
        written: Vec::new(),
        output: String::with_capacity(8192),
    };
    writer.element(element)?;
    Ok(writer.output.into_bytes())
}

/// An attribute that declares no namespace. The fields are in the order by which attributes are sorted.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Attribute<'a> {
    namespace: &'a str,
    local_name: &'a str,
    prefix: &'a str,
    name: &'a str,
    value: &'a str,
}

struct Writer<'a> {
    inclusive_prefixes: &'a [&'a str],
    /// The bindings that the open elements declare, outermost first.
    declared: Vec<Binding<'a>>,
    /// Those that have been written on the open elements.
    written: Vec<Binding<'a>>,
    output: String,
}

impl<'a> Writer<'a> {
    fn element(&mut self, element: &'a Element) -> Result<()> {
        let (declared_outside, written_outside) = (self.declared.len(), self.written.len());
        let mut attributes = Vec::with_capacity(element.attributes.len());
        for (name, value) in &element.attributes {
            match split(name) {
                ("xmlns", prefix) => self.declared.push((prefix, value)),
                ("", "xmlns") => self.declared.push(("", value)),
                (prefix, local_name) => attributes.push(Attribute {
                    namespace: "",
                    local_name,
                    prefix,
                    name,
                    value,
                }),
            }
        }
        self.output.push('<');
        self.output.push_str(element.name);
        self.namespaces(element.name, &attributes)?;
        self.attributes(attributes)?;
        self.output.push('>');
        self.escaped(&element.text, element.name, in_text)?;
        for child in &element.children {
            self.element(child)?;
        }
        self.output.extend(["</", element.name, ">"]);
        self.declared.truncate(declared_outside);
        self.written.truncate(written_outside);
        Ok(())
    }

    /// Declares each prefix that the element uses, in order, unless an element around it has done so.
    fn namespaces(&mut self, name: &'a str, attributes: &[Attribute<'a>]) -> Result<()> {
        let of_attributes = attributes
            .iter()
            .map(|attribute| attribute.prefix)
            .filter(|prefix| !prefix.is_empty());
        let inclusive = self
            .inclusive_prefixes
            .iter()
            .copied()
            .filter(|prefix| bound(&self.declared, prefix).is_some());
        let mut prefixes: Vec<&str> = of_attributes
            .chain(inclusive)
            .chain([split(name).0])
            .collect();
        prefixes.sort_unstable();
        for prefix in prefixes {
            let namespace = self.namespace_of(prefix)?;
            if prefix == "xml" || bound(&self.written, prefix).unwrap_or_default() == namespace {
                continue;
            }
            self.written.push((prefix, namespace));
            self.output
                .extend([" xmlns", if prefix.is_empty() { "" } else { ":" }, prefix]);
            self.value(namespace, "a namespace")?;
        }
        Ok(())
    }

    /// Writes the attributes in the order of their namespaces, and then of their names.
    fn attributes(&mut self, mut attributes: Vec<Attribute<'a>>) -> Result<()> {
        for attribute in &mut attributes {
            if !attribute.prefix.is_empty() {
                attribute.namespace = self.namespace_of(attribute.prefix)?;
            }
        }
        attributes.sort_unstable();
        for Attribute { name, value, .. } in attributes {
            self.output.extend([" ", name]);
            self.value(value, name)?;
        }
        Ok(())
    }

    fn namespace_of(&self, prefix: &str) -> Result<&'a str> {
        match (bound(&self.declared, prefix), prefix) {
            (Some(namespace), _) => Ok(namespace),
            (None, "") => Ok(""),
            (None, "xml") => Ok("http://www.w3.org/XML/1998/namespace"),
            (None, _) => {
                Err(Code::Internal.because(format!("the XML prefix {prefix} is not declared")))
            }
        }
    }

    fn value(&mut self, value: &str, place: &str) -> Result<()> {
        self.output.push_str("=\"");
        self.escaped(value, place, in_value)?;
        self.output.push('"');
        Ok(())
    }

    /// `place` names the text in an error.
    fn escaped(
        &mut self,
        text: &str,
        place: &str,
        escape: fn(char) -> Option<&'static str>,
    ) -> Result<()> {
        if is_plain(text) {
            self.output.push_str(text);
            return Ok(());
        }
        check_carried(text, place)?;
        for character in text.chars() {
            match escape(character) {
                Some(reference) => self.output.push_str(reference),
                None => self.output.push(character),
            }
        }
        Ok(())
    }
}

/// A name's prefix, which may be empty, and the rest.
fn split(name: &str) -> (&str, &str) {
    // For text this short, a plain loop is quicker than setting up a search.
    let colon = name.bytes().position(|byte| byte == b':');
    colon
        .and_then(|at| name.get(..at).zip(name.get(at + 1..)))
        .unwrap_or(("", name))
}

/// The namespace that the innermost of the bindings gives a prefix.
fn bound<'a>(bindings: &[Binding<'a>], prefix: &str) -> Option<&'a str> {
    let found = bindings.iter().rfind(|(own, _)| *own == prefix);
    found.map(|(_, namespace)| *namespace)
}

fn in_text(character: char) -> Option<&'static str> {
    match character {
        '&' => Some("&amp;"),
        '<' => Some("&lt;"),
        '>' => Some("&gt;"),
        '\r' => Some("&#xD;"),
        _ => None,
    }
}

fn in_value(character: char) -> Option<&'static str> {
    match character {
        '"' => Some("&quot;"),
        '\t' => Some("&#x9;"),
        '\n' => Some("&#xA;"),
        '>' => None,
        _ => in_text(character),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::sample::{select, subsequence};

    use super::*;
    use crate::xml::Document;

    /// An element that may declare, redeclare or lack the prefixes that it uses.
    fn leaf() -> impl Strategy<Value = Element> {
        let text = || prop_oneof!["[a&<>\"' \t\r\n\u{85}\u{2028}é\\]]{0,6}", "\\PC{0,6}"];
        let names = vec!["ID", "Name", "Z", "a", "p:a", "p:z", "q:b", "xml:lang"];
        let attributes = subsequence(names, 0..5).prop_shuffle();
        let declarations = subsequence(vec!["xmlns", "xmlns:p", "xmlns:q", "xmlns:xs"], 0..3);
        let namespaces = proptest::collection::vec(select(vec!["urn:a", "urn:b", "urn:c?d&e"]), 3);
        let values = proptest::collection::vec(text(), 5);
        (
            select(vec!["e", "p:e", "q:e"]),
            attributes,
            values,
            declarations,
            namespaces,
            text(),
        )
            .prop_map(
                |(name, attributes, values, declarations, namespaces, text)| {
                    let mut element = Element::new(name).text(text);
                    element
                        .attributes
                        .extend(attributes.into_iter().zip(values));
                    element.attributes.extend(
                        declarations
                            .into_iter()
                            .zip(namespaces.into_iter().map(String::from)),
                    );
                    element
                },
            )
    }

    fn tree() -> impl Strategy<Value = Element> {
        leaf().prop_recursive(4, 24, 3, |inner| {
            (leaf(), proptest::collection::vec(inner, 0..4))
                .prop_map(|(parent, children)| parent.children(children))
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(2000))]

        #[test]
        fn it_is_what_the_library_makes_of_the_written_element(
            inner in tree(),
            inclusive in subsequence(vec!["xs", "p", "absent"], 0..3),
        ) {
            let root = Element::new("p:root").attribute("xmlns:q", "urn:1").attribute("xmlns:p", "urn:2").child(inner);
            let xml = root.to_xml().unwrap();
            let expected = Document::parse(&xml).unwrap().root().canonical(None, &inclusive).unwrap();
            prop_assert_eq!(String::from_utf8(canonical(&root, &inclusive).unwrap()), String::from_utf8(expected));
        }
    }

    #[test]
    fn what_no_verifier_could_read_is_refused() {
        assert!(canonical(&Element::new("p:e"), &[]).is_err());
        assert!(canonical(&Element::new("e").attribute("p:a", ""), &[]).is_err());
        assert!(canonical(&Element::new("e").text("\u{1}"), &[]).is_err());
    }
}
