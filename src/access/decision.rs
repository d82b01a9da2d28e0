//! Who may open what, and what the app is told. These only decide: they sign and record nothing.

use crate::config::{App, FactorRule, Protocol};
use crate::links::{Claims, LinkApp};
use crate::person::{MAIL, Person};
use crate::problem::{Code, Result};
use crate::saml::app::SamlApp;
use crate::saml::name_id::{NameId, Source};
use crate::saml::release::Attribute;
use crate::service::Service;
use crate::system;

pub struct Release {
    pub name_id: NameId,
    pub attributes: Vec<Attribute>,
    pub session_index: String,
}

impl Release {
    /// Whether a request's Subject means this person.
    pub(super) fn names(&self, subject: &str, person: &Person) -> bool {
        let own = ["username", "upn", MAIL].into_iter().flat_map(|name| person.values(name));
        self.name_id.value == subject || own.into_iter().any(|name| name.eq_ignore_ascii_case(subject))
    }
}

/// Whether the app is meant for this person.
pub fn admit(service: &Service, app: &App, person: &Person) -> Result<()> {
    check_enabled(app)?;
    if let Some(allow) = app.allow.as_ref().filter(|allow| !person.is_in_any(allow)) {
        return Err(Code::NotInGroup.saying(match allow.as_slice() {
            [] => "No group has been given this app yet.".to_owned(),
            groups => format!("You are not in the group “{}”, which this app needs.", groups.join("” or “")),
        }));
    }
    if let Some(types) = &app.user_types
        && !service.config.user_types.of(person).iter().any(|own| types.contains(own))
    {
        return Err(Code::WrongUserType.saying(format!("This app is only for these accounts: {}.", types.join(", "))));
    }
    match &app.protocol {
        Protocol::Saml(saml) => saml.fundamentals.as_ref().map_or(Ok(()), |rules| rules.admit(person)),
        Protocol::Link(_) => Ok(()),
    }
}

/// An app cannot exempt a person from the school's own rules.
pub(super) fn factor_rule(service: &Service, app: &App, person: &Person) -> FactorRule {
    let policy = &service.config.second_factor;
    let of_school = match policy.required_outside {
        _ if person.is_in_any(&policy.required_for) => FactorRule::Always,
        true => FactorRule::Outside,
        false => FactorRule::Never,
    };
    of_school.max(app.second_factor)
}

pub(super) fn check_enabled(app: &App) -> Result<()> {
    app.enabled.then_some(()).ok_or_else(|| Code::AppDisabled.because("the app has enabled = false"))
}

/// What a link would say.
pub(super) fn for_link(service: &Service, app: &App, link: &LinkApp, person: &Person) -> Result<Claims> {
    admit(service, app, person)?;
    link.rehearse(person, system::now())
}

pub(super) fn for_saml(
    service: &Service,
    app: &App,
    saml: &SamlApp,
    person: &Person,
    session_id: &str,
) -> Result<Release> {
    admit(service, app, person)?;
    let entity_id = &saml.current_provider(system::now())?.entity_id;
    let attributes = saml.release(person)?;
    // Opaque values differ from app to app, so that two apps cannot compare notes.
    let opaque = |purpose, of: &[u8]| service.keys.master.token(purpose, &[of, entity_id.as_bytes()]);
    let value = match &saml.name_id.source {
        Source::Transient => format!("_{}", opaque("transient name", session_id.as_bytes())?),
        Source::Pairwise => opaque("persistent name", &person.guid.raw())?,
        Source::Attribute(name) => person.identifier(name)?,
    };
    let session_index = format!("_{}", opaque("session index", session_id.as_bytes())?);
    Ok(Release { name_id: NameId { value, format: saml.name_id.format.clone() }, attributes, session_index })
}
