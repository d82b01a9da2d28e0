//! Finds one app in a metadata document, which may be a federation's list of thousands.

use openssl::x509::X509;
use serde::{Deserialize, Serialize};

use super::entity::{self, earliest, sp_role};
use super::provider::{ServiceProvider, bad_metadata};
use crate::base::problem::Result;
use crate::base::text;
use crate::base::time::Time;
use crate::saml::envelope::instant;
use crate::saml::names::METADATA;
use crate::xml::{self, Document, Node, Trust};

/// The largest document that describes a single app, in bytes.
const MAX_ENTITY: usize = 2 << 20;
/// The largest document of all, in bytes. A federation lists many apps in one.
pub const MAX_AGGREGATE: u64 = 200 << 20;
/// How many characters are looked at to recognise a file that is not metadata.
const SNIFFED_CHARACTERS: usize = 1000;
/// The namespace in which a federation says when it published a document.
const PUBLICATION: &str = "urn:oasis:names:tc:SAML:metadata:rpi";

/// Which entity to take from a document, and who must have signed it.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Selection {
    /// The entity to take. None if the document must describe only one app.
    pub entity_id: Option<String>,
    /// The certificates of which one must have signed. If empty, no signature is checked.
    pub signers: Vec<X509>,
    /// Whether the signature may use SHA-1.
    pub insecure_sha1: bool,
}

impl Selection {
    fn trusts_the_same_as(&self, other: &Self) -> bool {
        self.signers == other.signers && self.insecure_sha1 == other.insecure_sha1
    }
}

/// What a sound document says about the selected app.
#[derive(Clone)]
pub struct Reading {
    /// The app or, if this is a list, words that say why it cannot be taken from it.
    pub provider: Result<ServiceProvider, String>,
    /// Whether the list still has the app, but in an entry that cannot be read.
    pub is_entry_faulty: bool,
    pub edition: Edition,
    /// Whether the document is a list of entities, as a federation publishes.
    pub is_list: bool,
}

/// The dates by which an older copy of a document can be told from a newer.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Edition {
    pub published_at: Option<Time>,
    pub valid_until: Option<Time>,
}

impl Edition {
    /// Whether it came out before `known`. A date of publication that lies ahead is a mistake, and tells nothing.
    pub fn is_older_than(self, known: Self, now: Time) -> bool {
        match (
            self.published_at,
            known.published_at.filter(|at| !at.is_after(now)),
        ) {
            (Some(own), Some(other)) => own < other,
            _ => self
                .valid_until
                .zip(known.valid_until)
                .is_some_and(|(own, other)| own < other),
        }
    }

    /// The date that tells it from another.
    pub fn in_words(self) -> String {
        match (self.published_at, self.valid_until) {
            (Some(at), _) => format!("published {}", at.iso()),
            (None, Some(until)) => format!("valid until {}", until.iso()),
            (None, None) => "undated".to_owned(),
        }
    }

    fn of(root: Node<'_>) -> Result<Self> {
        let mut infos = root
            .children(METADATA, "Extensions")
            .flat_map(|extensions| extensions.children(PUBLICATION, "PublicationInfo"));
        Ok(Self {
            published_at: infos.find_map(|info| instant(info, "creationInstant").ok()?),
            valid_until: instant(root, "validUntil")?,
        })
    }
}

impl ServiceProvider {
    /// Reads the selected app from a metadata file. The error is worded for an administrator.
    pub fn read(bytes: &[u8], selection: &Selection) -> Result<Self, String> {
        let reading = Reading::for_each(bytes, std::slice::from_ref(selection)).pop();
        reading
            .unwrap_or_else(|| Err("it was not read".into()))?
            .provider
    }
}

impl Reading {
    /// Checks a document's size and signature, and looks for each selected app in it. It is parsed only once.
    pub fn for_each(bytes: &[u8], selections: &[Selection]) -> Vec<Result<Self, String>> {
        Self::unless_unreadable(bytes, selections)
            .unwrap_or_else(|why| selections.iter().map(|_| Err(why.clone())).collect())
    }

    fn unless_unreadable(
        bytes: &[u8],
        selections: &[Selection],
    ) -> Result<Vec<Result<Self, String>>, String> {
        let text = text::decode_xml(bytes)?;
        if let Some(mistake) = other_kind_of_file(&text) {
            return Err(mistake.into());
        }
        let text = xml::normalised(&text);
        let document = Document::parse(&text).map_err(|problem| problem.cause)?;
        let root = document.root();
        if !root.is(METADATA, "EntitiesDescriptor") && text.len() > MAX_ENTITY {
            return Err("it is larger than the limit of 2 MiB for one app's metadata".into());
        }
        let mut verdicts: Vec<(&Selection, Result<()>)> = Vec::new();
        let mut readings = Vec::new();
        for selection in selections {
            let earlier = verdicts
                .iter()
                .find(|(other, _)| other.trusts_the_same_as(selection));
            let verdict = earlier.map_or_else(
                || check_signature(root, selection),
                |(_, verdict)| verdict.clone(),
            );
            verdicts.push((selection, verdict.clone()));
            readings.push(
                verdict
                    .and_then(|()| Self::of(root, selection))
                    .map_err(|problem| problem.cause),
            );
        }
        Ok(readings)
    }

    /// Looks for the selected app in a document whose signature has passed.
    fn of(root: Node<'_>, selection: &Selection) -> Result<Self> {
        let is_list = root.is(METADATA, "EntitiesDescriptor");
        if !is_list && !root.is(METADATA, "EntityDescriptor") {
            return Err(bad_metadata(format!(
                "this is not SAML 2.0 metadata: its root element is {}",
                root.name()
            )));
        }
        let chosen = choose_entity(root, selection.entity_id.as_deref());
        let is_entry_faulty = chosen.is_err();
        let provider = match (chosen, &selection.entity_id) {
            (Ok(Some(provider)), _) => Ok(provider),
            (Err(problem), Some(_)) => Err(problem.cause),
            (Err(problem), None) => return Err(problem),
            (Ok(None), Some(id)) => Err(match root.non_empty("entityID") {
                Some(other) => format!(
                    "it has no entity {id:?}, but {other:?}; if that is intended, set entity_id"
                ),
                None => format!("it has no entity {id:?} that is a SAML 2.0 service provider"),
            }),
            (Ok(None), None) => Err("it describes no SAML 2.0 service provider".to_owned()),
        };
        if let (Err(why), false) = (&provider, is_list) {
            return Err(bad_metadata(why));
        }
        Ok(Self {
            provider,
            is_entry_faulty,
            edition: Edition::of(root)?,
            is_list,
        })
    }
}

/// Refuses a document that none of the selection's signers has signed, if it names any.
fn check_signature(root: Node<'_>, selection: &Selection) -> Result<()> {
    if selection.signers.is_empty() {
        return Ok(());
    }
    let trust = Trust {
        certificates: &selection.signers,
        insecure_sha1: selection.insecure_sha1,
    };
    xml::verify_document(root, trust).map_err(|problem| {
        bad_metadata(format!(
            "it is not signed by metadata_signer: {}",
            problem.cause
        ))
    })
}

/// Says what the text is instead, if it is plainly not XML metadata.
fn other_kind_of_file(text: &str) -> Option<&'static str> {
    let start = text
        .trim_start()
        .chars()
        .take(SNIFFED_CHARACTERS)
        .collect::<String>()
        .to_ascii_lowercase();
    if (start.contains("<!doctype html") || start.contains("<html")) && !text.contains(METADATA) {
        Some(
            "this is a web page (HTML), not metadata; download the XML itself, with \"Save link as\"",
        )
    } else if start.starts_with("this xml file does not appear") {
        Some("this is text copied from a browser's view of the XML; download the file itself")
    } else if start.starts_with("-----begin") {
        Some("this is a certificate or key, not metadata")
    } else if start.is_empty() {
        Some("it is empty")
    } else if !start.starts_with('<') {
        Some("this is not XML; ask the vendor for its SAML metadata file")
    } else {
        None
    }
}

/// An entity, with when it expires. That is a fault only for an entity that is used.
type Listed<'d> = (Node<'d>, Result<Option<Time>>);

/// Reads the entity with this ID, or else the document's only app. None if there is no such.
fn choose_entity(root: Node<'_>, entity_id: Option<&str>) -> Result<Option<ServiceProvider>> {
    let mut entities = Vec::new();
    collect_entities(root, &Ok(None), &mut entities);
    if let Some(id) = entity_id {
        entities.retain(|(entity, _)| entity.non_empty("entityID") == Some(id));
    }
    if entities.len() > 1 || root.is(METADATA, "EntitiesDescriptor") {
        entities.retain(|(entity, _)| sp_role(*entity).is_some());
    }
    if entities.len() > 1 && entity_id.is_none() {
        let examples: Vec<&str> = entities
            .iter()
            .take(3)
            .filter_map(|(entity, _)| entity.attribute("entityID"))
            .collect();
        return Err(bad_metadata(format!(
            "it describes {} apps; choose one with entity_id, or `hallpass app add --entity-id`, such as {}",
            entities.len(),
            examples.join(" or ")
        )));
    }
    let read = |(entity, valid_until): Listed<'_>| entity::read(entity, valid_until?);
    let mut readings = entities.into_iter().map(read).collect::<Result<Vec<_>>>()?;
    readings.dedup();
    if readings.len() > 1 {
        return Err(bad_metadata(format!(
            "it lists {:?} more than once, in different ways",
            entity_id.unwrap_or_default()
        )));
    }
    Ok(readings.pop())
}

/// Adds each entity at or under `node` to `found`. It follows EntitiesDescriptor only: an entity
/// tucked inside the Signature is not signed, and is never seen.
fn collect_entities<'d>(
    node: Node<'d>,
    inherited: &Result<Option<Time>>,
    found: &mut Vec<Listed<'d>>,
) {
    let until = || earliest(inherited.clone()?, node);
    if node.is(METADATA, "EntityDescriptor") {
        found.push((node, until()));
    } else if node.is(METADATA, "EntitiesDescriptor") {
        let until = until();
        for child in node.elements() {
            collect_entities(child, &until, found);
        }
    }
}
