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

const MAX_ENTITY: usize = 2 << 20;
pub const MAX_AGGREGATE: u64 = 200 << 20;

/// Stored as JSON when it comes from a URL.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct ServiceProvider {
    pub entity_id: String,
    /// Those for HTTP-POST, with the default first.
    pub consumers: Vec<Consumer>,
    pub logout: Option<LogoutService>,
    pub signs_requests: bool,
    pub wants_assertions_signed: bool,
    #[serde(with = "certificate::as_base64")]
    pub signing_certificates: Vec<X509>,
    #[serde(with = "certificate::as_base64")]
    pub encryption_certificates: Vec<X509>,
    pub name_id_formats: Vec<String>,
    pub valid_until: Option<Time>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Consumer {
    pub url: String,
    pub index: Option<u16>,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct LogoutService {
    pub binding: Binding,
    pub url: String,
    pub response_url: String,
}

/// Which entity to take from a document, and who must have signed it.
#[derive(Debug, Clone, Default)]
pub struct Selection {
    pub entity_id: Option<String>,
    pub signers: Vec<X509>,
    pub insecure_sha1: bool,
}

impl ServiceProvider {
    pub fn read(bytes: &[u8], selection: &Selection) -> Result<Self, String> {
        let text = text::decode(bytes)?;
        if let Some(mistake) = other_kind_of_file(&text) {
            return Err(mistake.into());
        }
        let read = || {
            let document = Document::parse(&text)?;
            let root = document.root();
            if !root.is(METADATA, "EntitiesDescriptor") && text.len() > MAX_ENTITY {
                return Err(bad(
                    "it is larger than the limit of 2 MiB for one app's metadata",
                ));
            }
            if !selection.signers.is_empty() {
                let trust = Trust {
                    certificates: &selection.signers,
                    insecure_sha1: selection.insecure_sha1,
                };
                xml::verify_enveloped(root, trust).map_err(|problem| {
                    bad(format!(
                        "it is not signed by metadata_signer: {}",
                        problem.cause
                    ))
                })?;
            }
            let (entity, valid_until) = choose_entity(root, selection.entity_id.as_deref())?;
            Self::from_entity(entity, valid_until)
        };
        read().map_err(|problem| problem.cause)
    }

    /// The address to answer at. A request can choose among those on record and can add none.
    pub fn acs(&self, url: Option<&str>, index: Option<&str>) -> Result<&str> {
        let wanted = |consumer: &&Consumer| {
            url.is_none_or(|url| consumer.url == url)
                && index
                    .is_none_or(|index| consumer.index.is_some_and(|own| index.parse() == Ok(own)))
        };
        self.consumers
            .iter()
            .find(wanted)
            .map(|consumer| consumer.url.as_str())
            .ok_or_else(|| {
                let asked = url.map_or_else(
                    || format!("index {}", index.unwrap_or_default()),
                    |url| format!("{url:.300}"),
                );
                let known: Vec<&str> = self
                    .consumers
                    .iter()
                    .map(|consumer| consumer.url.as_str())
                    .collect();
                Code::UnknownAddress.because(format!(
                    "the request asks for the ACS {asked}; on record: {}",
                    known.join(", ")
                ))
            })
    }

    pub fn check_current(&self, now: Time) -> Result<()> {
        match self.valid_until.filter(|until| *until <= now) {
            Some(until) => Err(bad(format!(
                "the metadata expired on {}; get a new copy from the vendor",
                until.iso()
            ))),
            None => Ok(()),
        }
    }

    /// What was read, for an administrator to look over.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let keys = |purpose, certificates: &[X509]| {
            certificates
                .iter()
                .map(|one| (purpose, certificate::describe(one)))
                .collect::<Vec<_>>()
        };
        let mut facts = vec![("Entity ID", self.entity_id.clone())];
        facts.extend(
            self.consumers
                .iter()
                .map(|consumer| ("Responses go to", consumer.url.clone())),
        );
        facts.push((
            "Single logout",
            self.logout
                .as_ref()
                .map_or("not offered", |service| &service.url)
                .to_owned(),
        ));
        facts.push((
            "Signs its requests",
            if self.signs_requests {
                "always"
            } else {
                "not promised"
            }
            .to_owned(),
        ));
        facts.extend(
            [
                keys("Signing key", &self.signing_certificates),
                keys("Encryption key", &self.encryption_certificates),
            ]
            .concat(),
        );
        facts.extend(
            self.name_id_formats
                .iter()
                .map(|format| ("Accepts NameID", format.clone())),
        );
        facts.extend(self.valid_until.map(|until| ("Valid until", until.iso())));
        facts
    }

    fn from_entity(entity: Node<'_>, valid_until: Option<Time>) -> Result<Self> {
        let entity_id = entity
            .attribute("entityID")
            .map(str::trim)
            .filter(|id| (1..=1024).contains(&id.len()));
        let entity_id =
            entity_id.ok_or_else(|| bad("its entityID is missing or longer than 1,024 bytes"))?;
        let Some(role) = sp_role(entity) else {
            return Err(bad(
                match entity.children(METADATA, "IDPSSODescriptor").next() {
                    Some(_) => {
                        "this is an identity provider's metadata, such as Hallpass's own; the vendor's is needed"
                    }
                    None => "it describes no SAML 2.0 service provider (no SPSSODescriptor)",
                },
            ));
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

fn bad(cause: impl Into<String>) -> Problem {
    Code::BadMetadata.because(cause)
}

fn other_kind_of_file(text: &str) -> Option<&'static str> {
    let start = text
        .trim_start()
        .chars()
        .take(1000)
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
    } else {
        (!start.starts_with('<'))
            .then_some("this is not XML; ask the vendor for its SAML metadata file")
    }
}

fn choose_entity<'d>(root: Node<'d>, entity_id: Option<&str>) -> Result<(Node<'d>, Option<Time>)> {
    if !root.is(METADATA, "EntityDescriptor") && !root.is(METADATA, "EntitiesDescriptor") {
        return Err(bad(format!(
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
        ([], Some(id)) => Err(bad(format!("it has no entity {id:?}"))),
        ([], None) => Err(bad("it describes no SAML 2.0 service provider")),
        (_, Some(id)) => Err(bad(format!("it lists {id:?} more than once"))),
        (many, None) => {
            let some: Vec<&str> = many
                .iter()
                .take(3)
                .filter_map(|(entity, _)| entity.attribute("entityID"))
                .collect();
            Err(bad(format!(
                "it describes {} apps; choose one with entity_id, such as {}",
                many.len(),
                some.join(" or ")
            )))
        }
    }
}

/// Follows EntitiesDescriptor only: an entity tucked inside the Signature is not signed, and is never seen.
fn collect_entities<'d>(
    node: Node<'d>,
    until: Option<Time>,
    found: &mut Vec<(Node<'d>, Option<Time>)>,
) -> Result<()> {
    if node.is(METADATA, "EntityDescriptor") {
        found.push((node, earliest(until, node)?));
    } else if node.is(METADATA, "EntitiesDescriptor") {
        let until = earliest(until, node)?;
        node.elements()
            .try_for_each(|child| collect_entities(child, until, found))?;
    }
    Ok(())
}

fn earliest(inherited: Option<Time>, node: Node<'_>) -> Result<Option<Time>> {
    Ok(inherited
        .into_iter()
        .chain(instant(node, "validUntil")?)
        .min())
}

fn sp_role(entity: Node<'_>) -> Option<Node<'_>> {
    let speaks_saml2 = |role: &Node<'_>| {
        role.attribute("protocolSupportEnumeration")
            .is_none_or(|l| l.contains(PROTOCOL))
    };
    entity
        .children(METADATA, "SPSSODescriptor")
        .find(speaks_saml2)
}

/// Metadata 2.2.3: the default is the first marked so, else the first not marked otherwise, else the first.
fn consumers(role: Node<'_>) -> Result<Vec<Consumer>> {
    let mut ranked = Vec::new();
    let mut refusal = bad("it has no AssertionConsumerService with the HTTP-POST binding");
    for service in endpoints(role, "AssertionConsumerService", HTTP_POST) {
        let rank = service
            .flag("isDefault")?
            .map_or(1, |default| if default { 0 } else { 2 });
        let index = service
            .attribute("index")
            .and_then(|index| index.trim().parse().ok());
        match location(service, "Location") {
            Ok(url) => ranked.push((rank, Consumer { url, index })),
            Err(problem) if is_plain_http(service) => refusal = problem,
            Err(problem) => return Err(problem),
        }
    }
    ranked.sort_by_key(|(rank, _)| *rank);
    (!ranked.is_empty())
        .then(|| ranked.into_iter().map(|(_, consumer)| consumer).collect())
        .ok_or(refusal)
}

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

fn endpoints<'d>(
    role: Node<'d>,
    name: &'static str,
    binding: &'static str,
) -> impl Iterator<Item = Node<'d>> {
    role.children(METADATA, name)
        .filter(move |service| service.attribute("Binding").map(str::trim) == Some(binding))
}

/// Vendors often list an http twin beside the https address. It is left out rather than fatal.
fn is_plain_http(service: Node<'_>) -> bool {
    service
        .attribute("Location")
        .is_some_and(|url| url.starts_with("http://"))
}

fn location(service: Node<'_>, name: &str) -> Result<String> {
    let url = service.attribute(name).unwrap_or_default().trim();
    secure_url(url)
        .map(|_| url.to_owned())
        .map_err(|why| bad(format!("{}: {why}", service.name())))
}

fn certificates(role: Node<'_>, purpose: &str) -> Result<Vec<X509>> {
    let keys = role
        .children(METADATA, "KeyDescriptor")
        .filter(|key| key.attribute("use").is_none_or(|u| u == purpose));
    // Later certificates in a descriptor are the chain above the app's key, and must not be trusted to sign.
    let leaves = keys.filter_map(|key| {
        key.descendants()
            .find(|node| node.is(DSIG, "X509Certificate"))
    });
    let read = |node: Node<'_>| {
        let der = text::from_base64(&node.text()).unwrap_or_default();
        X509::from_der(&der).map_err(|_| bad(format!("its {purpose} certificate is damaged")))
    };
    leaves.map(read).collect()
}
