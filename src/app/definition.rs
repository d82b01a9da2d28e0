//! The app: something that people open through Hallpass.

use std::sync::Arc;

use super::policy::Policy;
use super::presets::Preset;
use super::saml::{Remote, SamlApp, Unlisted};
use crate::base::icon::Icon;
use crate::base::problem::{Code, Result};
use crate::base::time::Time;
use crate::claims::Rules;
use crate::links::LinkApp;
use crate::saml::sp_metadata::ServiceProvider;

/// The kind of app that is only a tile.
pub const BOOKMARK: &str = "bookmark";

static NO_CLAIMS: Rules = Rules {
    subject: None,
    claims: Vec::new(),
};

/// An app whose settings have been read and found valid.
#[derive(Clone)]
pub struct App {
    /// The short name, as in `/go/ID`.
    pub id: String,
    /// The `kind` setting: `saml`, `fundamentals`, `bookmark` or a link format.
    pub kind: &'static str,
    /// The name that people see.
    pub name: String,
    /// A line beneath the name on its tile.
    pub description: Option<String>,
    pub icon: Option<Icon>,
    /// What the portal lists it under.
    pub heading: String,
    /// Whether it has no tile. It opens all the same.
    pub is_hidden: bool,
    pub preset: Option<&'static Preset>,
    /// Whether it lives in the store, and not in the configuration file.
    pub from_console: bool,
    pub policy: Policy,
    pub protocol: Protocol,
}

/// How an app is told who has arrived.
#[derive(Clone)]
pub enum Protocol {
    Saml(Box<SamlApp>),
    Link(Box<LinkApp>),
    /// It is told nothing: the tile only leads to this address.
    Bookmark(String),
}

impl App {
    /// The rules for what the app is told about a person.
    pub fn claims(&self) -> &Rules {
        match &self.protocol {
            Protocol::Saml(saml) => &saml.claims,
            Protocol::Link(link) => &link.claims,
            Protocol::Bookmark(_) => &NO_CLAIMS,
        }
    }

    /// Its SAML settings, if it is a SAML app.
    pub fn saml(&self) -> Option<&SamlApp> {
        match &self.protocol {
            Protocol::Saml(saml) => Some(saml),
            Protocol::Link(_) | Protocol::Bookmark(_) => None,
        }
    }

    /// Whether it is a SAML app that nobody can open, since its metadata is missing, removed or expired.
    pub fn lacks_metadata(&self, now: Time) -> bool {
        self.saml()
            .is_some_and(|saml| saml.current_provider(now).is_err())
    }

    /// Its SAML settings and where its metadata is, if that comes from a URL.
    pub fn remote(&self) -> Option<(&SamlApp, &Remote)> {
        let saml = self.saml()?;
        Some((saml, saml.remote.as_ref()?))
    }

    /// Why it cannot be opened, if its metadata file is a list with no usable entry for it.
    pub fn unlisted(&self) -> Option<&Unlisted> {
        self.saml()?.unlisted.as_ref()
    }

    /// Its link settings, or an error for whoever asked for a link to another kind of app.
    pub fn link(&self) -> Result<&LinkApp> {
        match &self.protocol {
            Protocol::Link(link) => Ok(link),
            Protocol::Bookmark(_) => {
                Err(Code::Unsupported
                    .because(format!("{} is a bookmark, and signs nothing", self.id)))
            }
            Protocol::Saml(_) => {
                Err(Code::Unsupported.because(format!("{} takes SAML, not links", self.id)))
            }
        }
    }

    /// Its SAML entity ID. None for a link app, and until fetched metadata has arrived.
    pub fn entity_id(&self) -> Option<&str> {
        Some(&self.saml()?.provider.as_ref()?.entity_id)
    }

    /// The entity ID that no other app may have. An app keeps it while a list in a file lacks its entry, since two
    /// apps with one ID would be a fault of the configuration as soon as the entry came back.
    fn reserved_entity_id(&self) -> Option<&str> {
        self.entity_id()
            .or(self.unlisted().map(|unlisted| unlisted.entity_id.as_str()))
    }

    /// The entity ID that it has, or that its settings look for in its metadata.
    pub fn expected_entity_id(&self) -> Option<&str> {
        self.reserved_entity_id()
            .or_else(|| self.remote()?.1.selection.entity_id.as_deref())
    }

    /// The entity ID or URL that tells apps apart in a list.
    pub fn address(&self) -> &str {
        match &self.protocol {
            Protocol::Saml(saml) => {
                let metadata_url = saml.remote.as_ref().map(|remote| remote.url.as_str());
                self.reserved_entity_id()
                    .or(metadata_url)
                    .unwrap_or_default()
            }
            Protocol::Link(link) => &link.url,
            Protocol::Bookmark(url) => url,
        }
    }

    /// Every address that people are sent to.
    pub fn destinations(&self) -> Vec<&str> {
        match self.saml() {
            Some(saml) => saml
                .provider
                .iter()
                .flat_map(|provider| &provider.consumers)
                .map(|consumer| consumer.url.as_str())
                .collect(),
            None => vec![self.address()],
        }
    }

    /// A copy of the app, with metadata that has been fetched for it.
    pub fn with_provider(&self, provider: ServiceProvider) -> Self {
        let mut app = self.clone();
        if let Protocol::Saml(saml) = &mut app.protocol {
            saml.provider = Some(Arc::new(provider));
        }
        app
    }

    /// Says so if one of `others` has this app's entity ID.
    /// Two apps with one entity ID would let the laxer one's rules open the other.
    pub fn clash_among(&self, others: &[Arc<Self>]) -> Option<String> {
        let entity_id = self.reserved_entity_id()?;
        let other = others
            .iter()
            .find(|other| other.id != self.id && other.reserved_entity_id() == Some(entity_id))?;
        Some(format!(
            "has the same entity ID as the app {}: {entity_id}",
            other.id
        ))
    }
}
