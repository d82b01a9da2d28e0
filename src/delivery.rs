//! How the browser carries something to an app. It may hold a finished link or assertion, so it has no Debug.

use crate::{address, text};

pub enum Delivery {
    Redirect(String),
    Post { url: String, fields: Vec<(&'static str, String)> },
}

impl Delivery {
    /// As one address, with a form's fields in its query.
    pub fn to_link(&self) -> String {
        match self {
            Self::Redirect(link) => link.clone(),
            Self::Post { url, fields } => address::link_with(url, fields),
        }
    }

    /// SAML's HTTP-POST binding.
    pub fn saml_post(url: &str, name: &'static str, xml: &str, relay_state: Option<&str>) -> Self {
        let relay_state = relay_state.map(|state| ("RelayState", state.to_owned()));
        Self::Post { url: url.to_owned(), fields: [(name, text::base64(xml))].into_iter().chain(relay_state).collect() }
    }
}
