//! How the browser carries something to an app. It may hold a finished link or assertion, so it has no Debug.

use super::address;

pub enum Delivery {
    Redirect(String),
    Post {
        url: String,
        fields: Vec<(&'static str, String)>,
    },
}

impl Delivery {
    /// As one address, with a form's fields in its query.
    pub fn to_link(&self) -> String {
        match self {
            Self::Redirect(link) => link.clone(),
            Self::Post { url, fields } => address::link_with(url, fields),
        }
    }
}
