//! `[apps.NAME]`.

use std::sync::Arc;

use super::FactorRule;
use crate::icon::Icon;
use crate::links::{self, LinkApp};
use crate::person::UserTypes;
use crate::problem::{Code, Result};
use crate::saml::app::SamlApp;
use crate::saml::partner::Remote;
use crate::saml::sp_metadata::ServiceProvider;
use crate::settings::{Fault, NoSources, Reader, Section};
use crate::time::Time;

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
    pub second_factor: FactorRule,
    pub heading: String,
    pub from_console: bool,
    pub protocol: Protocol,
}

#[derive(Clone)]
pub enum Protocol {
    Saml(Box<SamlApp>),
    Link(LinkApp),
}

#[derive(Clone)]
pub struct Outline {
    pub id: String,
    pub is_gateway: bool,
    pub allow: Vec<String>,
    pub secret_changed: Option<Time>,
}

impl Outline {
    fn read(id: &str, settings: &toml::Value) -> Self {
        let reader = Reader::new(&NoSources);
        let mut section = reader.section("", settings.as_table().cloned().unwrap_or_default());
        Self {
            id: id.to_owned(),
            is_gateway: section.text("kind").is_some_and(|kind| kind == "gateway"),
            allow: section.list("allow").unwrap_or_default(),
            secret_changed: section.date("secret_changed"),
        }
    }
}

impl App {
    pub fn is_at_fault(id: &str, fault: &Fault) -> bool {
        format!("{}.", fault.place).starts_with(&format!("apps.{id}."))
    }

    pub(super) fn configure_all(mut apps: Section<'_>, user_types: &UserTypes) -> (Vec<Arc<Self>>, Vec<Outline>) {
        let mut unloaded = Vec::new();
        let mut all: Vec<Arc<Self>> = Vec::new();
        for (id, value) in apps.entries() {
            let Some(app) = Self::configure(&id, apps.nested(&id, value.clone()), user_types) else {
                unloaded.push(Outline::read(&id, &value));
                continue;
            };
            match all.iter().find_map(|other| app.clash_with(other)) {
                Some(clash) => apps.fault(&id, clash),
                None => all.push(Arc::new(app)),
            }
        }
        (all, unloaded)
    }

    pub fn configure(id: &str, mut section: Section<'_>, user_types: &UserTypes) -> Option<Self> {
        section.checked("", Self::check_id(id));
        let kinds = ["saml", "fundamentals"].into_iter().chain(links::KINDS.iter().map(|kind| kind.name));
        let kinds: Vec<_> = kinds.map(|kind| (kind, kind)).collect();
        let Some(kind) = section.require("kind", r#"say which, such as "saml""#).choice("kind", &kinds) else {
            section.entries();
            return None;
        };
        let usual_name = if kind == "fundamentals" { "Fundamentals" } else { id };
        let link_kind = links::kind(kind);
        let usual_heading = link_kind.and_then(|kind| kind.usual_heading).unwrap_or("Apps");
        Some(Self {
            id: id.to_owned(),
            kind,
            name: section.text("name").unwrap_or_else(|| usual_name.to_owned()),
            icon: section.file("icon", Icon::read),
            enabled: section.flag("enabled", true),
            allow: section.list("allow"),
            user_types: section.each("user_types", |name| user_types.parse(name)),
            second_factor: FactorRule::configure(&mut section),
            heading: section.text("heading").unwrap_or_else(|| usual_heading.to_owned()),
            from_console: false,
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

    /// For a SAML app whose metadata comes from a URL.
    pub fn remote(&self) -> Option<(&SamlApp, &Remote)> {
        self.saml().and_then(|saml| Some((saml, saml.remote.as_ref()?)))
    }

    pub fn link(&self) -> Result<&LinkApp> {
        match &self.protocol {
            Protocol::Link(link) => Ok(link),
            Protocol::Saml(_) => Err(Code::Unsupported.because(format!("{} takes SAML, not links", self.id))),
        }
    }

    pub fn entity_id(&self) -> Option<&str> {
        Some(&self.saml()?.provider.as_ref()?.entity_id)
    }

    /// The entity ID or URL that tells apps apart in a list.
    pub fn address(&self) -> &str {
        match &self.protocol {
            Protocol::Saml(saml) => {
                self.entity_id().or(saml.remote.as_ref().map(|remote| remote.url.as_str())).unwrap_or_default()
            }
            Protocol::Link(link) => &link.url,
        }
    }

    pub fn with_provider(&self, provider: ServiceProvider) -> Self {
        let mut app = self.clone();
        if let Protocol::Saml(saml) = &mut app.protocol {
            saml.provider = Some(Arc::new(provider));
        }
        app
    }

    /// For an administrator to look over.
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let groups = self.allow.as_ref().map(|groups| format!("members of: {}", groups.join("; ")));
        let anyone = if self.kind == "fundamentals" { "members of: Fundamentals" } else { "anyone who can sign in" };
        let mut facts = vec![("Kind", self.kind.to_owned()), ("Open to", groups.unwrap_or_else(|| anyone.into()))];
        facts.extend((!self.enabled).then(|| ("State", "disabled".to_owned())));
        facts.extend(match self.second_factor {
            FactorRule::Never => None,
            FactorRule::Outside => Some(("Second factor", "from outside the school".to_owned())),
            FactorRule::Always => Some(("Second factor", "always".to_owned())),
        });
        facts.extend(self.user_types.as_ref().map(|types| ("User types", types.join(", "))));
        match &self.protocol {
            Protocol::Link(link) => facts.extend([("URL", link.url.clone()), ("Subject", link.subject.clone())]),
            Protocol::Saml(saml) => {
                facts.extend(saml.provider.iter().flat_map(|provider| provider.facts()));
                facts.push(("Is sent NameID", saml.name_id.format.clone()));
                let names = saml.released_names();
                facts.push(("Is sent attributes", if names.is_empty() { "none".into() } else { names.join(", ") }));
            }
        }
        facts
    }

    pub fn check_id(id: &str) -> Result<(), String> {
        let valid =
            (1..=64).contains(&id.len()) && id.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '-' | '_'));
        valid
            .then_some(())
            .ok_or_else(|| "an app's short name is part of its address: use letters, digits, - and _ only".into())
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
        let entity_id = self.entity_id().filter(|id| other.id != self.id && other.entity_id() == Some(id))?;
        Some(format!("has the same entity ID as the app {}: {entity_id}", other.id))
    }
}
