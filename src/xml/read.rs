//! Untrusted XML: no DTD, bounded depth, names matched by namespace.

use bergshamra_c14n::{C14nMode, canonicalize_doc};
use bergshamra_xml::NodeSet;
use uppsala::{NodeId, NodeKind, Parser};

use super::limits::{self, MAX_DEPTH, malformed};
use crate::base::problem::{Code, Result};

pub struct Document<'a> {
    tree: uppsala::Document<'a>,
    root: NodeId,
}

#[derive(Clone, Copy)]
pub struct Node<'d> {
    tree: &'d uppsala::Document<'d>,
    id: NodeId,
}

impl<'a> Document<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        limits::check(text, usize::MAX).and_then(|()| Self::parse_own(text))
    }

    /// For what any visitor can send.
    pub fn parse_small(text: &'a str) -> Result<Self> {
        limits::check(text, 1000).and_then(|()| Self::parse_own(text))
    }

    /// For what Hallpass has just written.
    pub(super) fn parse_own(text: &'a str) -> Result<Self> {
        let tree = Parser::new()
            .with_forbid_dtd(true)
            .with_max_depth(MAX_DEPTH)
            .parse(text.trim_start())
            .map_err(malformed)?;
        let root = tree
            .document_element()
            .ok_or_else(|| Code::Malformed.because("the XML is empty"))?;
        Ok(Self { tree, root })
    }

    pub fn root(&self) -> Node<'_> {
        Node {
            tree: &self.tree,
            id: self.root,
        }
    }

    /// The exclusive canonical form of the whole document.
    pub(super) fn canonical(&self, inclusive_prefixes: &[&str]) -> Result<Vec<u8>> {
        canonical(&self.tree, None, inclusive_prefixes)
    }
}

impl<'d> Node<'d> {
    pub fn is(self, namespace: &str, name: &str) -> bool {
        self.tree
            .element(self.id)
            .is_some_and(|element| element.matches_name_ns(namespace, name))
    }

    pub fn name(self) -> &'d str {
        self.tree
            .element(self.id)
            .map_or("", |element| &element.name.local_name)
    }

    /// An attribute without a namespace.
    pub fn attribute(self, name: &str) -> Option<&'d str> {
        let mut attributes = self.tree.element(self.id)?.attributes.iter();
        attributes
            .find(|attribute| attribute.name.matches(None, name))
            .map(|attribute| &*attribute.value)
    }

    /// An xs:boolean attribute.
    pub fn flag(self, name: &str) -> Result<Option<bool>> {
        match self.attribute(name).map(str::trim) {
            None => Ok(None),
            Some(value) if value == "1" || value.eq_ignore_ascii_case("true") => Ok(Some(true)),
            Some(value) if value == "0" || value.eq_ignore_ascii_case("false") => Ok(Some(false)),
            Some(value) => {
                Err(Code::Malformed.because(format!("{name} is {value:?}, neither true nor false")))
            }
        }
    }

    pub fn elements(self) -> impl Iterator<Item = Node<'d>> {
        let Self { tree, id } = self;
        tree.children_iter(id)
            .filter(|child| tree.element(*child).is_some())
            .map(move |id| Node { tree, id })
    }

    pub fn children(
        self,
        namespace: &'static str,
        name: &'static str,
    ) -> impl Iterator<Item = Node<'d>> {
        self.elements()
            .filter(move |child| child.is(namespace, name))
    }

    /// A child that may appear once at most. With two, different readers could pick different ones.
    pub fn child(self, namespace: &'static str, name: &'static str) -> Result<Option<Node<'d>>> {
        let mut found = self.children(namespace, name);
        match (found.next(), found.next()) {
            (only, None) => Ok(only),
            _ => Err(Code::Malformed.because(format!("{} has more than one {name}", self.name()))),
        }
    }

    pub fn required(self, namespace: &'static str, name: &'static str) -> Result<Node<'d>> {
        self.child(namespace, name)?
            .ok_or_else(|| Code::Malformed.because(format!("{} has no {name}", self.name())))
    }

    pub fn descendants(self) -> impl Iterator<Item = Node<'d>> {
        let Self { tree, id } = self;
        tree.descendants(id)
            .into_iter()
            .filter(|id| tree.element(*id).is_some())
            .map(move |id| Node { tree, id })
    }

    /// All the element's own text, across comments, so that a comment cannot cut a signed name short.
    pub fn text(self) -> String {
        let parts =
            self.tree
                .children_iter(self.id)
                .filter_map(|child| match self.tree.node_kind(child) {
                    Some(NodeKind::Text(text) | NodeKind::CData(text)) => Some(&**text),
                    _ => None,
                });
        parts.collect()
    }

    pub fn trimmed_text(self) -> String {
        self.text().trim().to_owned()
    }

    /// The exclusive canonical form of this element, less one descendant.
    pub(super) fn canonical(
        self,
        without: Option<Node<'_>>,
        inclusive_prefixes: &[&str],
    ) -> Result<Vec<u8>> {
        let mut nodes = NodeSet::tree_without_comments(self.id, self.tree);
        if let Some(Node { id, .. }) = without {
            self.tree
                .descendants(id)
                .into_iter()
                .chain([id])
                .for_each(|id| nodes.remove_id(id));
        }
        canonical(self.tree, Some(&nodes), inclusive_prefixes)
    }
}

fn canonical(
    tree: &uppsala::Document<'_>,
    nodes: Option<&NodeSet>,
    inclusive_prefixes: &[&str],
) -> Result<Vec<u8>> {
    canonicalize_doc(tree, C14nMode::Exclusive, nodes, inclusive_prefixes)
        .map_err(|error| Code::Malformed.because(format!("the XML has no canonical form: {error}")))
}
