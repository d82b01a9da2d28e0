//! An app's metadata (metadata 2.4.4): the only source of its addresses and keys.

use openssl::x509::X509;
use serde::{Deserialize, Serialize};

use super::binding::Binding;
use super::envelope::instant;
use super::names::{HTTP_POST, HTTP_REDIRECT, METADATA, PROTOCOL};
use crate::base::address::secure_url;
use crate::base::problem::{Code, Problem, Result};
use crate::base::text;
use crate::base::time::Time;
use crate::crypto::certificate;
use crate::xml::{self, DSIG, Document, Node, Trust};

/// The largest document that describes a single app, in bytes.
const MAX_ENTITY: usize = 2 << 20;
/// The largest document of all, in bytes. A federation lists many apps in one.
pub const MAX_AGGREGATE: u64 = 200 << 20;
/// The longest entity ID, in bytes (core 8.3.6).
const MAX_ENTITY_ID: usize = 1024;
/// How many characters are looked at to recognise a file that is not metadata.
const SNIFFED_CHARACTERS: usize = 1000;

/// What an app's metadata says about it. Stored as JSON when it comes from a URL.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ServiceProvider {
    pub entity_id: String,
    /// The addresses that take responses by HTTP-POST, with the default first.
    pub consumers: Vec<Consumer>,
    pub logout: Option<LogoutService>,
    /// Whether the app promises to sign every sign-in request.
    pub signs_requests: bool,
    pub wants_assertions_signed: bool,
    #[serde(with = "certificate::as_base64")]
    pub signing_certificates: Vec<X509>,
    #[serde(with = "certificate::as_base64")]
    pub encryption_certificates: Vec<X509>,
    pub name_id_formats: Vec<String>,
    /// When the metadata expires, if it says.
    pub valid_until: Option<Time>,
}

/// An Assertion Consumer Service (ACS): an address at which an app takes responses.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Consumer {
    pub url: String,
    /// The number by which a request can choose it.
    pub index: Option<u16>,
}

/// Where and how an app takes logout messages.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct LogoutService {
    pub binding: Binding,
    pub url: String,
    /// Where a LogoutResponse goes. A LogoutRequest goes to `url`.
    pub response_url: String,
}

/// Which entity to take from a document, and who must have signed it.
#[derive(Debug, Clone, Default)]
pub struct Selection {
    /// The entity to take. None if the document must describe only one app.
    pub entity_id: Option<String>,
    /// The certificates of which one must have signed. If empty, no signature is checked.
    pub signers: Vec<X509>,
    /// Whether the signature may use SHA-1.
    pub insecure_sha1: bool,
}

impl ServiceProvider {
    /// Reads the selected app from a metadata file. The error is worded for an administrator.
    pub fn read(bytes: &[u8], selection: &Selection) -> Result<Self, String> {
        let text = text::decode(bytes)?;
        if let Some(mistake) = other_kind_of_file(&text) {
            return Err(mistake.into());
        }
        Self::from_xml(&text, selection).map_err(|problem| problem.cause)
    }

    /// The address to answer at. A request can choose among those on record and can add none.
    pub fn acs(&self, url: Option<&str>, index: Option<&str>) -> Result<&str> {
        let is_wanted = |consumer: &&Consumer| {
            url.is_none_or(|url| consumer.url == url)
                && index.is_none_or(|index| consumer.has_index(index))
        };
        if let Some(consumer) = self.consumers.iter().find(is_wanted) {
            return Ok(consumer.url.as_str());
        }
        let asked = match url {
            Some(url) => format!("{url:.300}"),
            None => format!("index {}", index.unwrap_or_default()),
        };
        let known: Vec<&str> = self
            .consumers
            .iter()
            .map(|consumer| consumer.url.as_str())
            .collect();
        Err(Code::UnknownAddress.because(format!(
            "the request asks for the ACS {asked}; on record: {}",
            known.join(", ")
        )))
    }

    /// Refuses metadata that has expired.
    pub fn check_current(&self, now: Time) -> Result<()> {
        match self.valid_until.filter(|until| *until <= now) {
            Some(until) => Err(bad_metadata(format!(
                "the metadata expired on {}; get a new copy from the vendor",
                until.iso()
            ))),
            None => Ok(()),
        }
    }

    /// What was read, for an administrator to look over.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let mut facts = vec![("Entity ID", self.entity_id.clone())];
        for consumer in &self.consumers {
            facts.push(("Responses go to", consumer.url.clone()));
        }
        let logout = match &self.logout {
            Some(service) => service.url.as_str(),
            None => "not offered",
        };
        facts.push(("Single logout", logout.to_owned()));
        let signs = if self.signs_requests {
            "always"
        } else {
            "not promised"
        };
        facts.push(("Signs its requests", signs.to_owned()));
        for key in &self.signing_certificates {
            facts.push(("Signing key", certificate::describe(key)));
        }
        for key in &self.encryption_certificates {
            facts.push(("Encryption key", certificate::describe(key)));
        }
        for format in &self.name_id_formats {
            facts.push(("Accepts NameID", format.clone()));
        }
        if let Some(until) = self.valid_until {
            facts.push(("Valid until", until.iso()));
        }
        facts
    }

    /// Parses a document, checks its size and signature, and reads the selected entity.
    fn from_xml(text: &str, selection: &Selection) -> Result<Self> {
        let document = Document::parse(text)?;
        let root = document.root();
        if !root.is(METADATA, "EntitiesDescriptor") && text.len() > MAX_ENTITY {
            return Err(bad_metadata(
                "it is larger than the limit of 2 MiB for one app's metadata",
            ));
        }
        check_signature(root, selection)?;
        let (entity, valid_until) = choose_entity(root, selection.entity_id.as_deref())?;
        Self::from_entity(entity, valid_until)
    }

    /// Reads an `EntityDescriptor` that expires at `valid_until`, unless its role does so sooner.
    fn from_entity(entity: Node<'_>, valid_until: Option<Time>) -> Result<Self> {
        let entity_id = entity.attribute("entityID").unwrap_or_default().trim();
        if !(1..=MAX_ENTITY_ID).contains(&entity_id.len()) {
            return Err(bad_metadata(
                "its entityID is missing or longer than 1,024 bytes",
            ));
        }
        let Some(role) = sp_role(entity) else {
            return Err(not_a_service_provider(entity));
        };
        Ok(Self {
            entity_id: entity_id.to_owned(),
            consumers: consumers(role)?,
            logout: logout_service(role)?,
            signs_requests: role.flag("AuthnRequestsSigned")?.unwrap_or(false),
            wants_assertions_signed: role.flag("WantAssertionsSigned")?.unwrap_or(false),
            signing_certificates: certificates(role, "signing")?,
            encryption_certificates: certificates(role, "encryption")?,
            name_id_formats: role
                .children(METADATA, "NameIDFormat")
                .map(Node::trimmed_text)
                .collect(),
            valid_until: earliest(valid_until, role)?,
        })
    }
}

impl Consumer {
    /// Whether `index`, as a request writes it, is this consumer's.
    fn has_index(&self, index: &str) -> bool {
        self.index
            .is_some_and(|number| index.parse::<u16>() == Ok(number))
    }
}

fn bad_metadata(cause: impl Into<String>) -> Problem {
    Code::BadMetadata.because(cause)
}

/// The refusal of an entity that has no SAML 2.0 `SPSSODescriptor`.
fn not_a_service_provider(entity: Node<'_>) -> Problem {
    let idp_role = entity.children(METADATA, "IDPSSODescriptor").next();
    if idp_role.is_some() {
        bad_metadata(
            "this is an identity provider's metadata, such as Hallpass's own; the vendor's is needed",
        )
    } else {
        bad_metadata("it describes no SAML 2.0 service provider (no SPSSODescriptor)")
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
    xml::verify_enveloped(root, trust).map_err(|problem| {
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
    if start.contains("<!doctype html") || start.contains("<html") {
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

/// Finds the entity with this ID, or else the document's only app, and when it expires.
fn choose_entity<'d>(root: Node<'d>, entity_id: Option<&str>) -> Result<(Node<'d>, Option<Time>)> {
    if !root.is(METADATA, "EntityDescriptor") && !root.is(METADATA, "EntitiesDescriptor") {
        return Err(bad_metadata(format!(
            "this is not SAML 2.0 metadata: its root element is {}",
            root.name()
        )));
    }
    let mut entities = Vec::new();
    collect_entities(root, None, &mut entities)?;
    match entity_id {
        Some(id) => {
            entities.retain(|(entity, _)| entity.attribute("entityID").map(str::trim) == Some(id))
        }
        None if entities.len() > 1 => entities.retain(|(entity, _)| sp_role(*entity).is_some()),
        None => {}
    }
    match (entities.as_slice(), entity_id) {
        ([only], _) => Ok(*only),
        ([], Some(id)) => Err(bad_metadata(format!("it has no entity {id:?}"))),
        ([], None) => Err(bad_metadata("it describes no SAML 2.0 service provider")),
        (_, Some(id)) => Err(bad_metadata(format!("it lists {id:?} more than once"))),
        (many, None) => {
            let examples: Vec<&str> = many
                .iter()
                .take(3)
                .filter_map(|(entity, _)| entity.attribute("entityID"))
                .collect();
            Err(bad_metadata(format!(
                "it describes {} apps; choose one with entity_id, such as {}",
                many.len(),
                examples.join(" or ")
            )))
        }
    }
}

/// Adds each entity at or under `node` to `found`, with when it expires. It follows
/// EntitiesDescriptor only: an entity tucked inside the Signature is not signed, and is never seen.
fn collect_entities<'d>(
    node: Node<'d>,
    until: Option<Time>,
    found: &mut Vec<(Node<'d>, Option<Time>)>,
) -> Result<()> {
    if node.is(METADATA, "EntityDescriptor") {
        found.push((node, earliest(until, node)?));
    } else if node.is(METADATA, "EntitiesDescriptor") {
        let until = earliest(until, node)?;
        for child in node.elements() {
            collect_entities(child, until, found)?;
        }
    }
    Ok(())
}

/// The earlier of an inherited expiry and the node's own `validUntil`.
fn earliest(inherited: Option<Time>, node: Node<'_>) -> Result<Option<Time>> {
    let stated = instant(node, "validUntil")?;
    Ok([inherited, stated].into_iter().flatten().min())
}

/// The entity's first `SPSSODescriptor` that speaks SAML 2.0.
fn sp_role(entity: Node<'_>) -> Option<Node<'_>> {
    let speaks_saml2 = |role: &Node<'_>| {
        role.attribute("protocolSupportEnumeration")
            .is_none_or(|protocols| protocols.contains(PROTOCOL))
    };
    entity
        .children(METADATA, "SPSSODescriptor")
        .find(speaks_saml2)
}

/// Reads the HTTP-POST consumers, with the default first. The default is the first marked so, else
/// the first not marked otherwise, else the first (metadata 2.2.3).
fn consumers(role: Node<'_>) -> Result<Vec<Consumer>> {
    let mut ranked = Vec::new();
    let mut refusal = bad_metadata("it has no AssertionConsumerService with the HTTP-POST binding");
    for service in endpoints(role, "AssertionConsumerService", HTTP_POST) {
        let rank = match service.flag("isDefault")? {
            Some(true) => 0,
            None => 1,
            Some(false) => 2,
        };
        let index = service
            .attribute("index")
            .and_then(|index| index.trim().parse().ok());
        match location(service, "Location") {
            Ok(url) => ranked.push((rank, Consumer { url, index })),
            Err(problem) if is_plain_http(service) => refusal = problem,
            Err(problem) => return Err(problem),
        }
    }
    if ranked.is_empty() {
        return Err(refusal);
    }
    ranked.sort_by_key(|(rank, _)| *rank);
    Ok(ranked.into_iter().map(|(_, consumer)| consumer).collect())
}

/// Reads the first usable `SingleLogoutService`, preferring the Redirect binding.
fn logout_service(role: Node<'_>) -> Result<Option<LogoutService>> {
    for (binding, uri) in [
        (Binding::Redirect, HTTP_REDIRECT),
        (Binding::Post, HTTP_POST),
    ] {
        for service in endpoints(role, "SingleLogoutService", uri) {
            let url = match location(service, "Location") {
                Err(_) if is_plain_http(service) => continue,
                url => url?,
            };
            let response_url = match service.attribute("ResponseLocation") {
                Some(given) if !given.is_empty() => location(service, "ResponseLocation")?,
                _ => url.clone(),
            };
            return Ok(Some(LogoutService {
                binding,
                url,
                response_url,
            }));
        }
    }
    Ok(None)
}

/// The role's services of this name that use this binding.
fn endpoints<'d>(
    role: Node<'d>,
    name: &'static str,
    binding: &'static str,
) -> impl Iterator<Item = Node<'d>> {
    role.children(METADATA, name)
        .filter(move |service| service.attribute("Binding").map(str::trim) == Some(binding))
}

/// Whether a service's address is http. Vendors often list such a twin beside the https address, so
/// it is left out rather than fatal.
fn is_plain_http(service: Node<'_>) -> bool {
    service
        .attribute("Location")
        .is_some_and(|url| url.starts_with("http://"))
}

/// Reads the address in the attribute `name`, and refuses one that is not secure.
fn location(service: Node<'_>, name: &str) -> Result<String> {
    let url = service.attribute(name).unwrap_or_default().trim();
    secure_url(url)
        .map(|_| url.to_owned())
        .map_err(|why| bad_metadata(format!("{}: {why}", service.name())))
}

/// Reads the certificates for `purpose`: "signing" or "encryption". A key without a `use` serves
/// both.
fn certificates(role: Node<'_>, purpose: &str) -> Result<Vec<X509>> {
    let keys = role
        .children(METADATA, "KeyDescriptor")
        .filter(|key| key.attribute("use").is_none_or(|usage| usage == purpose));
    // Later certificates in a descriptor are the chain above the app's key, and must not be trusted to sign.
    let leaves = keys.filter_map(|key| {
        key.descendants()
            .find(|node| node.is(DSIG, "X509Certificate"))
    });
    let read = |node: Node<'_>| {
        let der = text::from_base64(&node.text()).unwrap_or_default();
        X509::from_der(&der)
            .map_err(|_| bad_metadata(format!("its {purpose} certificate is damaged")))
    };
    leaves.map(read).collect()
}
