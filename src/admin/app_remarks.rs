//! What an administrator should know about an app, before saving it and on its page.

use std::sync::Arc;

use super::app_attributes::{self, Judgement};
use super::group_remarks::{self, Purpose, Remark};
use super::refused_requests;
use crate::app::App;
use crate::app::presets::fundamentals::ACCESS_GROUP;
use crate::app::saml::{NameIdSource, SamlApp, Unlisted};
use crate::base::time::Time;
use crate::base::zone::Zone;
use crate::service::Service;
use crate::system;

/// The kind of link that leads into Fundamentals.
pub(super) const REFERRED: &str = "referred";

/// The reasons not to save an app, and all that is doubtful about it.
pub async fn about(service: &Service, app: &App) -> Judgement {
    let mut judgement = app_attributes::judge(service, app).await;
    let mut warnings = Vec::from_iter(
        refused_requests::latest(service, app)
            .await
            .unwrap_or_default(),
    );
    warnings.extend(
        app.preset
            .and_then(|preset| Some(preset.warning.as_ref()?.trim_end_matches('.').to_owned())),
    );
    warnings.extend(
        app.saml()
            .map(|saml| of_saml(app, saml, &service.config.school.time_zone))
            .unwrap_or_default(),
    );
    warnings.extend(failed_fetch(service, app).await);
    warnings.extend(refused_requests::against_windows(service, app).await);
    warnings.extend(open_to_all(app));
    let is_namesake = |other: &&Arc<App>| other.id != app.id && other.name == app.name;
    warnings.extend(service.apps().iter().find(is_namesake).map(|other| {
        format!(
            "the app {} has the same name, so people may mix them up",
            other.id
        )
    }));
    warnings.extend(displaces(service, app));
    warnings.extend(on_groups(service, app).await);
    judgement.warnings.splice(0..0, warnings);
    judgement
}

/// The warning for an app with the entity ID of another, whose metadata at a URL is not to be had just now.
fn displaces(service: &Service, app: &App) -> Option<String> {
    let entity_id = app.entity_id()?;
    let is_waiting =
        |other: &&Arc<App>| other.id != app.id && other.expected_entity_id() == Some(entity_id);
    let other = &service.apps().iter().find(is_waiting)?.id;
    Some(format!(
        "the app {other} has the same entity ID, but no usable metadata. Its requests go to this app, under this \
         app's rules, even once that metadata is back; remove one of the two"
    ))
}

/// The warning for metadata that has an end date, to come or past.
pub(super) fn stops_on(until: Time, app: &App, zone: &Zone) -> String {
    let cure = if app.remote().is_some() {
        "ask whoever publishes it for a new copy"
    } else if app.from_console {
        "tick \"Keep using the metadata after it expires\""
    } else {
        "use the metadata's URL in place of a file, or, unless it has a metadata_signer, set \
         ignore_valid_until = true"
    };
    let date = zone.readable(&until);
    if until <= system::now() {
        return format!(
            "nobody can open it, since the metadata expired on {date}. To bring it back, {cure}"
        );
    }
    format!(
        "its metadata is valid until {date}, and then the app stops working. To keep it working, {cure}"
    )
}

/// The warning for a link into Fundamentals that anyone may use.
pub(super) fn open_to_all(app: &App) -> Option<String> {
    (app.kind == REFERRED && app.policy.allow.is_none()).then(|| {
        format!(
            "anyone who can sign in is sent into Fundamentals, also people outside its group; set \
             allow = [{ACCESS_GROUP:?}]"
        )
    })
}

/// The groups that a new link into Fundamentals is for: the vendor's own, or those that stand in for it.
pub(super) fn fundamentals_groups(service: &Service) -> Vec<String> {
    let maps = service
        .apps()
        .iter()
        .filter_map(|app| app.policy.required_group.as_ref());
    let stand_ins: Vec<String> = maps
        .flat_map(|required| required.map.groups_sent_as(ACCESS_GROUP))
        .cloned()
        .collect();
    if stand_ins.is_empty() {
        vec![ACCESS_GROUP.to_owned()]
    } else {
        stand_ins
    }
}

/// Why the latest fetch of the app's metadata gave no copy, if it did not.
async fn failed_fetch(service: &Service, app: &App) -> Option<String> {
    let (_, remote) = service.app(&app.id).ok()?.remote()?;
    let fetched = service
        .store
        .fetched_metadata(&remote.source_key)
        .await
        .ok()?;
    (!fetched.failure.is_empty())
        .then(|| format!("its metadata was not refreshed: {}", fetched.failure))
}

/// What is wrong with the groups that the app names. They may yet be made, so none is a reason not to save it.
async fn on_groups(service: &Service, app: &App) -> Vec<String> {
    let directory = &service.directory;
    let mut remarks = Vec::new();
    let Some(ldap) = directory.ldap().filter(|ldap| !ldap.is_hanging()) else {
        return remarks;
    };
    for (_, name) in &group_remarks::named_by(app) {
        match group_remarks::on(directory, ldap, name, Purpose::Other).await {
            Ok(Some(Remark::Fault(words) | Remark::Doubt(words))) => {
                remarks.push(format!("the group {name:?} {words}"))
            }
            Ok(None) => {}
            Err(_) => break,
        }
    }
    remarks
}

fn of_saml(app: &App, saml: &SamlApp, zone: &Zone) -> Vec<String> {
    let mut remarks = saml.mismatches();
    remarks.extend(saml.unlisted.as_ref().map(Unlisted::remark));
    if !saml.knows_people() && matches!(saml.name_id.usual.source, NameIdSource::Pairwise) {
        let remark = "the app will not know who the person is: it gets only a lasting ID, with no \
                      name or address. If it needs those, set name_id = \"email\", or add \
                      attributes";
        remarks.push(remark.to_owned());
    }
    if let Some(provider) = &saml.provider {
        remarks.extend(saml.unsent(provider, false));
        // Metadata from a URL is renewed by itself, so its date matters only once it has passed.
        remarks.extend(
            provider
                .valid_until
                .filter(|until| saml.remote.is_none() || *until <= system::now())
                .map(|until| stops_on(until, app, zone)),
        );
    }
    remarks
}
