//! `[apps.NAME]`.

use std::sync::Arc;

use crate::icon::Icon;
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
    pub protocol: Protocol,
}

#[derive(Clone)]
pub enum Protocol {
    Saml(Box<SamlApp>),
}

impl App {
    pub(super) fn configure_all(mut apps: Section<'_>) -> Vec<Arc<Self>> {
        let mut all: Vec<Arc<Self>> = Vec::new();
        for (id, value) in apps.entries() {
            let Some(app) = Self::configure(&id, apps.nested(&id, value)) else { continue };
            match all.iter().find_map(|other| app.clash_with(other)) {
                Some(clash) => apps.fault(&id, clash),
                None => all.push(Arc::new(app)),
            }
        }
        all
    }

    pub fn configure(id: &str, mut section: Section<'_>) -> Option<Self> {
        if !(1..=64).contains(&id.len()) || !id.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '-' | '_')) {
            section.fault("", "an app's short name is part of its address: use letters, digits, - and _ only");
        }
        let kinds = ["saml", "fundamentals"].map(|kind| (kind, kind));
        let Some(kind) = section.require("kind", r#"say which, such as "saml""#).choice("kind", &kinds) else {
            section.entries();
            return None;
        };
        let usual_name = if kind == "fundamentals" { "Fundamentals" } else { id };
        Some(Self {
            id: id.to_owned(),
            kind,
            name: section.text("name").unwrap_or_else(|| usual_name.to_owned()),
            icon: section.file("icon", Icon::read),
            enabled: section.flag("enabled", true),
            allow: section.list("allow"),
            protocol: Protocol::Saml(Box::new(SamlApp::configure(&mut section, kind == "fundamentals")?)),
        })
    }

    pub fn saml(&self) -> Option<&SamlApp> {
        match &self.protocol {
            Protocol::Saml(saml) => Some(saml),
        }
    }

    pub fn entity_id(&self) -> Option<&str> {
        self.saml().map(|saml| saml.provider.entity_id.as_str())
    }

    /// The attribute that names a person to this app, if one does.
    pub fn subject(&self) -> Option<&str> {
        match &self.protocol {
            Protocol::Saml(saml) => saml.subject(),
        }
    }

    pub fn directory_attributes(&self) -> Vec<&str> {
        match &self.protocol {
            Protocol::Saml(saml) => saml.directory_attributes().collect(),
        }
    }

    /// Two apps with one entity ID would let the laxer one's rules open the other.
    pub fn clash_with(&self, other: &Self) -> Option<String> {
        let entity_id = self.entity_id().filter(|id| other.entity_id() == Some(id))?;
        Some(format!("has the same entity ID as the app {}: {entity_id}", other.id))
    }
}
