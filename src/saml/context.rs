//! Authentication contexts: what an app may ask for (core 3.3.2.2.1), and what can truthfully be said.

use serde::{Deserialize, Serialize};

use super::ASSERTION;
use crate::base::problem::{Code, Result};
use crate::person::Proof;
use crate::xml::Node;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Class {
    Unspecified,
    Password,
    /// True of every password here: plain http is allowed on loopback only.
    PasswordProtectedTransport,
    MicrosoftMultiple,
    RefedsMfa,
}

impl Class {
    /// Weakest first.
    const ALL: [Self; 5] = [
        Self::Unspecified,
        Self::Password,
        Self::PasswordProtectedTransport,
        Self::MicrosoftMultiple,
        Self::RefedsMfa,
    ];

    pub fn uri(self) -> &'static str {
        match self {
            Self::Unspecified => "urn:oasis:names:tc:SAML:2.0:ac:classes:unspecified",
            Self::Password => "urn:oasis:names:tc:SAML:2.0:ac:classes:Password",
            Self::PasswordProtectedTransport => {
                "urn:oasis:names:tc:SAML:2.0:ac:classes:PasswordProtectedTransport"
            }
            Self::MicrosoftMultiple => "http://schemas.microsoft.com/claims/multipleauthn",
            Self::RefedsMfa => "https://refeds.org/profile/mfa",
        }
    }

    fn strength(self) -> u8 {
        match self {
            Self::Unspecified => 0,
            Self::Password => 1,
            Self::PasswordProtectedTransport => 2,
            Self::MicrosoftMultiple | Self::RefedsMfa => 3,
        }
    }

    fn is_true_of(self, proof: Proof) -> bool {
        match self {
            Self::Unspecified => true,
            Self::Password | Self::PasswordProtectedTransport => proof.password,
            Self::MicrosoftMultiple | Self::RefedsMfa => proof.second_factor,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
enum Comparison {
    Exact,
    Minimum,
    Better,
    Maximum,
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RequestedContext {
    comparison: Comparison,
    /// Those that Hallpass knows, in the app's order of preference.
    classes: Vec<Class>,
    /// For the log.
    pub asked: String,
}

impl RequestedContext {
    pub(super) fn read(node: Node<'_>) -> Result<Self> {
        let comparison = match node.attribute("Comparison").unwrap_or("exact") {
            "exact" => Comparison::Exact,
            "minimum" => Comparison::Minimum,
            "better" => Comparison::Better,
            "maximum" => Comparison::Maximum,
            other => return Err(Code::Malformed.because(format!("{other:?} is not a Comparison"))),
        };
        let uris: Vec<String> = node
            .children(ASSERTION, "AuthnContextClassRef")
            .map(Node::trimmed_text)
            .collect();
        let mut classes = Vec::new();
        for class in uris
            .iter()
            .filter_map(|uri| Class::ALL.into_iter().find(|class| class.uri() == uri))
        {
            if !classes.contains(&class) {
                classes.push(class);
            }
        }
        Ok(Self {
            comparison,
            classes,
            asked: format!("{:.200}", uris.join(", ")),
        })
    }
}

/// The class to assert: true of `proof`, and acceptable to the app.
pub fn choose(requested: Option<&RequestedContext>, proof: Proof) -> Option<Class> {
    let mut strongest_first = Class::ALL
        .into_iter()
        .rev()
        .filter(|class| class.is_true_of(proof));
    let Some(RequestedContext {
        comparison,
        classes,
        ..
    }) = requested
    else {
        return strongest_first.next();
    };
    let mut wanted = classes.iter().copied();
    match comparison {
        Comparison::Exact => wanted.find(|class| class.is_true_of(proof)),
        Comparison::Minimum => {
            strongest_first.find(|own| classes.iter().any(|c| own.strength() >= c.strength()))
        }
        Comparison::Better => {
            strongest_first.find(|own| classes.iter().any(|c| own.strength() > c.strength()))
        }
        Comparison::Maximum => {
            strongest_first.find(|own| classes.iter().any(|c| own.strength() <= c.strength()))
        }
    }
}
