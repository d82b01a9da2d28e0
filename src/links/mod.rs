//! Signed and encrypted links. A format is one file with a `KIND`, and one line in the list below.

mod extras;
mod received;
#[cfg(test)]
mod tests;
mod token;

use std::sync::Arc;

pub use received::{Claims, Failure};
use received::{Received, Step};
use url::Url;

use crate::address::{link_with, page_inside};
use crate::delivery::Delivery;
use crate::person::Person;
use crate::problem::{Code, Result};
use crate::settings::{Field, Section};
use crate::time::Time;

macro_rules! formats {
    ($($name:ident,)*) => {
        $(mod $name;)*
        pub const KINDS: &[Kind] = &[$($name::KIND),*];
    };
}

formats! {
    referred,
    lexonis,
    multipass,
    gateway,
    roqua,
}

pub fn kind(name: &str) -> Option<&'static Kind> {
    KINDS.iter().find(|kind| kind.name == name)
}

pub struct Kind {
    pub name: &'static str,
    pub title: &'static str,
    /// Its own settings, for the console.
    pub fields: &'static [Field],
    /// The length of a secret that the console makes, in hex digits.
    pub secret_digits: usize,
    /// None if the administrator must choose.
    usual_subject: Option<&'static str>,
    pub usual_heading: Option<&'static str>,
    configure: Configure,
}

type Configure = fn(&mut Section<'_>, Option<&Url>) -> Option<Arc<dyn Format>>;

trait Format: Send + Sync {
    fn make(&self, input: &Input<'_>) -> Result<Delivery>;

    /// Does what the receiver should.
    fn verify(&self, received: &Received, now: Time) -> Result<Claims, Failure>;

    /// The parameters that the format adds, which nothing else may supply.
    fn parameters(&self) -> Vec<&str>;

    /// Whether any page of the app can be the target.
    fn opens_any_page(&self) -> bool {
        false
    }

    /// Where the format itself says what identifies a person.
    fn fixed_subject(&self) -> Option<&'static str> {
        None
    }

    fn directory_attributes(&self) -> Vec<&str> {
        Vec::new()
    }
}

struct Input<'a> {
    url: &'a str,
    person: &'a Person,
    subject: &'a str,
    now: Time,
    random: [u8; 16],
}

impl Input<'_> {
    fn redirect<N: AsRef<str>>(&self, parameters: &[(N, String)]) -> Delivery {
        Delivery::Redirect(link_with(self.url, parameters))
    }
}

#[derive(Clone)]
pub struct LinkApp {
    pub url: String,
    pub subject: String,
    format: Arc<dyn Format>,
    pub secret_changed: Option<Time>,
}

impl LinkApp {
    pub fn configure(kind: &Kind, section: &mut Section<'_>) -> Option<Self> {
        let url = section.require("url", "give the address that receives the link").url("url");
        let url = url.and_then(|url| Url::parse(&url).ok());
        if kind.usual_subject.is_none() {
            section.require("subject", "name the directory attribute that holds a person's ID in this app");
        }
        let subject = section.attribute_name("subject").or(kind.usual_subject.map(str::to_owned));
        let secret_changed = section.date("secret_changed");
        section.require("secret", "give the secret that is shared with the app");
        let format = (kind.configure)(section, url.as_ref())?;
        let url = url?;
        if let Some(name) = smuggled(&url, &*format) {
            section.fault("url", format!("has the parameter {name}, which Hallpass adds itself; leave it out"));
        }
        let subject = format.fixed_subject().map(str::to_owned).or(subject)?;
        Some(Self { url: url.into(), subject, format, secret_changed })
    }

    pub fn directory_attributes(&self) -> Vec<&str> {
        [self.format.directory_attributes(), vec![&self.subject]].concat()
    }

    /// The address to sign for: the app's own, or the page that `?to=` asks for.
    pub fn target(&self, to: Option<&str>) -> Result<String> {
        let Some(to) = to else { return Ok(self.url.clone()) };
        let mut page = page_inside(&self.url, to)?;
        if !self.format.opens_any_page() {
            return Err(Code::BadTarget.saying("Links to this app cannot open a particular page."));
        }
        if let Some(name) = smuggled(&page, &*self.format) {
            return Err(Code::BadTarget.because(format!("?to= tries to supply {name}")));
        }
        for (name, value) in page_inside(&self.url, "")?.query_pairs() {
            if page.query_pairs().all(|(own, _)| own != name) {
                page.query_pairs_mut().append_pair(&name, &value);
            }
        }
        Ok(page.into())
    }

    /// Refuses whatever [`LinkApp::make`] would, and yields no link.
    pub fn rehearse(&self, person: &Person, now: Time) -> Result<Claims> {
        #[expect(clippy::disallowed_methods, reason = "the link is read back and dropped")]
        let link = self.make(&self.url, person, now, [0; 16])?.to_link();
        self.verify(&link, now).map_err(|failure| Code::Internal.because(failure.to_string()))
    }

    pub fn make(&self, url: &str, person: &Person, now: Time, random: [u8; 16]) -> Result<Delivery> {
        self.format.make(&Input { url, person, subject: &person.identifier(&self.subject)?, now, random })
    }

    pub fn verify(&self, link: &str, now: Time) -> Result<Claims, Failure> {
        self.format.verify(&Received::parse(link)?, now)
    }
}

/// Receivers differ: PHP trims names and cuts them at `[` or NUL, ASP.NET ignores case, and some split at `;`.
fn smuggled<'a>(url: &Url, format: &'a dyn Format) -> Option<&'a str> {
    let query = url.query().unwrap_or_default().replace(';', "&");
    let names: Vec<String> = form_urlencoded::parse(query.as_bytes()).map(|(name, _)| name.into_owned()).collect();
    let stem = |name: &str| {
        name.trim_start_matches([' ', '[']).split(['[', ']', '\0']).next().map(|stem| stem.trim().to_uppercase())
    };
    format.parameters().into_iter().find(|own| names.iter().any(|name| stem(name) == stem(own)))
}
