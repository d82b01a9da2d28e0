//! `[apps.NAME]`.

use std::sync::Arc;

use crate::icon::Icon;
use crate::links::{self, LinkApp};
use crate::person::UserTypes;
use crate::problem::{Code, Result};
use crate::saml::app::SamlApp;
use crate::settings::Section;

#[derive(Clone)]
pub struct App {
    /// As in `/go/ID`.
    pub id: String,
    pub kind: &'static str,
    pub name: String,
    pub icon: Option<Icon>,
    pub enabled: bool,
    /// None means anyone who can sign in; an empty list, nobody.
    pub allow: Option<Vec<String>>,
    pub user_types: Option<Vec<&'static str>>,
    pub heading: String,
    pub protocol: Protocol,
}

#[derive(Clone)]
pub enum Protocol {
    Saml(Box<SamlApp>),
    Link(LinkApp),
}

impl App {
    pub(super) fn configure_all(mut apps: Section<'_>, user_types: &UserTypes) -> Vec<Arc<Self>> {
        let mut all: Vec<Arc<Self>> = Vec::new();
        for (id, value) in apps.entries() {
            let Some(app) = Self::configure(&id, apps.nested(&id, value), user_types) else { continue };
            match all.iter().find_map(|other| app.clash_with(other)) {
                Some(clash) => apps.fault(&id, clash),
                None => all.push(Arc::new(app)),
            }
        }
        all
    }

    pub fn configure(id: &str, mut section: Section<'_>, user_types: &UserTypes) -> Option<Self> {
        if !(1..=64).contains(&id.len()) || !id.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '-' | '_')) {
            section.fault("", "an app's short name is part of its address: use letters, digits, - and _ only");
        }
        let kinds = ["saml", "fundamentals"].into_iter().chain(links::KINDS.iter().map(|kind| kind.name));
        let kinds: Vec<_> = kinds.map(|kind| (kind, kind)).collect();
        let Some(kind) = section.require("kind", r#"say which, such as "saml""#).choice("kind", &kinds) else {
            section.entries();
            return None;
        };
        let usual_name = if kind == "fundamentals" { "Fundamentals" } else { id };
        let link_kind = links::KINDS.iter().find(|own| own.name == kind);
        let usual_heading = link_kind.and_then(|kind| kind.usual_heading).unwrap_or("Apps");
        Some(Self {
            id: id.to_owned(),
            kind,
            name: section.text("name").unwrap_or_else(|| usual_name.to_owned()),
            icon: section.file("icon", Icon::read),
            enabled: section.flag("enabled", true),
            allow: section.list("allow"),
            user_types: section.each("user_types", |name| user_types.parse(name)),
            heading: section.text("heading").unwrap_or_else(|| usual_heading.to_owned()),
            protocol: match link_kind {
                Some(kind) => Protocol::Link(LinkApp::configure(kind, &mut section)?),
                None => Protocol::Saml(Box::new(SamlApp::configure(&mut section, kind == "fundamentals")?)),
            },
        })
    }

    pub fn saml(&self) -> Option<&SamlApp> {
        match &self.protocol {
            Protocol::Saml(saml) => Some(saml),
            Protocol::Link(_) => None,
        }
    }

    pub fn link(&self) -> Result<&LinkApp> {
        match &self.protocol {
            Protocol::Link(link) => Ok(link),
            Protocol::Saml(_) => Err(Code::Unsupported.because(format!("{} takes SAML, not links", self.id))),
        }
    }

    pub fn entity_id(&self) -> Option<&str> {
        self.saml().map(|saml| saml.provider.entity_id.as_str())
    }

    /// The attribute that names a person to this app, if one does.
    pub fn subject(&self) -> Option<&str> {
        match &self.protocol {
            Protocol::Saml(saml) => saml.subject(),
            Protocol::Link(link) => Some(&link.subject),
        }
    }

    pub fn directory_attributes(&self) -> Vec<&str> {
        match &self.protocol {
            Protocol::Saml(saml) => saml.directory_attributes().collect(),
            Protocol::Link(link) => link.directory_attributes(),
        }
    }

    /// Two apps with one entity ID would let the laxer one's rules open the other.
    pub fn clash_with(&self, other: &Self) -> Option<String> {
        let entity_id = self.entity_id().filter(|id| other.entity_id() == Some(id))?;
        Some(format!("has the same entity ID as the app {}: {entity_id}", other.id))
    }
}
