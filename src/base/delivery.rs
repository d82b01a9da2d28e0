//! How the browser carries something to an app.

use super::address;

/// A message for the browser to take to an app.
/// It may hold a finished link or assertion, so it has no `Debug` that could put one in a log.
pub enum Delivery {
    /// A redirect to this address.
    Redirect(String),
    /// A form that the browser posts to `url`.
    Post {
        url: String,
        fields: Vec<(&'static str, String)>,
    },
}

impl Delivery {
    /// The delivery as one address, with a form's fields in its query.
    pub fn to_link(&self) -> String {
        match self {
            Self::Redirect(link) => link.clone(),
            Self::Post { url, fields } => address::link_with(url, fields),
        }
    }
}
