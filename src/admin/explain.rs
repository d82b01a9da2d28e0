//! "Why can't she get in?", answered by the gate's own decisions. Nothing is signed or recorded.

use serde::Serialize;

use crate::access;
use crate::app::presets::fundamentals::{self, Fundamentals};
use crate::app::{App, FactorRule};
use crate::base::problem::{Code, Result};
use crate::claims::Claim;
use crate::directory::Membership;
use crate::person::{Group, Guid, Person};
use crate::service::Service;
use crate::signin::second_factor::Factors;

#[derive(Serialize)]
pub struct Explanation {
    pub username: String,
    pub name: String,
    pub dn: String,
    pub guid: Guid,
    pub guest: bool,
    pub can_sign_in: bool,
    pub state: &'static str,
    pub password_expires: Option<String>,
    pub recent_failures: u32,
    pub second_factors: Vec<String>,
    pub user_types: Vec<&'static str>,
    pub groups: Vec<Membership>,
    pub apps: Vec<AppDecision>,
}

#[derive(Default, Serialize)]
pub struct AppDecision {
    pub app: String,
    pub name: String,
    pub allowed: bool,
    pub code: Option<&'static str>,
    pub reason: Option<String>,
    pub second_factor: FactorRule,
    pub claims: Vec<Claim>,
    pub sections: Vec<Section>,
    pub near_misses: Vec<NearMiss>,
}

#[derive(Serialize)]
pub struct Section {
    pub section: String,
    pub right: String,
    pub group: String,
}

#[derive(Serialize)]
pub struct NearMiss {
    pub group: String,
    pub why: String,
}

pub async fn explain(service: &Service, typed: &str, only: Option<&str>) -> Result<Explanation> {
    let apps = match only {
        Some(id) => vec![service.app(id)?],
        None => service.apps().iter().map(AsRef::as_ref).collect(),
    };
    let (account, person) = service.directory.look_up(typed, service.wanted()).await?;
    let groups = service.directory.memberships(&person).await?;
    let decide = |app: &App| {
        let mut decision = AppDecision {
            app: app.id.clone(),
            name: app.name.clone(),
            ..AppDecision::default()
        };
        decision.second_factor = access::factor_rule(service, app, &person);
        let open = account.obstacle.map_or(Ok(()), |code| {
            Err(code.because(format!("the account {}", state(Some(code)))))
        });
        match open.and_then(|()| access::preview(service, app, &person)) {
            Ok(claims) => (decision.allowed, decision.claims) = (true, claims),
            Err(problem) => {
                (decision.code, decision.reason) = (Some(problem.code.id()), Some(problem.cause))
            }
        }
        if let Some(rules) = app.saml().and_then(|saml| saml.fundamentals.as_ref()) {
            (decision.sections, decision.near_misses) =
                (sections(rules, &person), near_misses(rules, &groups));
        }
        decision
    };
    Ok(Explanation {
        apps: apps.into_iter().map(decide).collect(),
        name: person.display_name(),
        user_types: service.config.user_types.of(&person),
        second_factors: Factors::of(service, person.guid)
            .await?
            .devices()
            .map(|factor| factor.name.clone())
            .collect(),
        can_sign_in: account.obstacle.is_none(),
        state: state(account.obstacle),
        password_expires: person.password_expires.map(|at| at.iso()),
        recent_failures: account.recent_failures,
        groups,
        username: person.username,
        dn: person.dn,
        guid: person.guid,
        guest: person.guest,
    })
}

impl Explanation {
    pub fn facts(&self) -> Vec<(&'static str, String)> {
        let from_file = if self.guest {
            "a guest, from the users file"
        } else {
            "the users file"
        };
        let mut facts = vec![
            ("Person", format!("{} ({})", self.name, self.username)),
            (
                "Entry",
                if self.dn.is_empty() {
                    from_file
                } else {
                    &self.dn
                }
                .to_owned(),
            ),
            ("GUID", self.guid.to_string()),
            ("The account", self.state.to_owned()),
        ];
        facts.extend(
            self.password_expires
                .clone()
                .map(|at| ("Password expires", at)),
        );
        facts.extend((self.recent_failures > 0).then(|| {
            (
                "Wrong passwords",
                format!("{} lately", self.recent_failures),
            )
        }));
        facts.extend(
            (!self.user_types.is_empty()).then(|| ("User types", self.user_types.join(", "))),
        );
        facts.push((
            "Second factors",
            if self.second_factors.is_empty() {
                "none".into()
            } else {
                self.second_factors.join("; ")
            },
        ));
        facts
    }
}

impl AppDecision {
    pub fn verdict(&self) -> String {
        match (self.code.zip(self.reason.as_ref()), self.second_factor) {
            (Some((code, reason)), _) => format!("REFUSED, {code}: {reason}"),
            (None, FactorRule::Always) => "allowed, with a second factor".into(),
            (None, FactorRule::Outside) => {
                "allowed; from outside the school, with a second factor".into()
            }
            (None, FactorRule::Never) => "allowed".into(),
        }
    }
}

fn state(obstacle: Option<Code>) -> &'static str {
    match obstacle {
        None => "is enabled",
        Some(Code::Disabled) => "is disabled",
        Some(Code::AccountExpired) => "has expired",
        Some(Code::Locked) => "is locked out",
        Some(Code::MustChange) => "must change its password",
        Some(Code::PasswordExpired) => "has an expired password",
        Some(_) => "is restricted",
    }
}

fn sections(rules: &Fundamentals, person: &Person) -> Vec<Section> {
    let section = |(sent, group): (&str, &Group)| {
        let (section, right) = fundamentals::section_of(sent)?;
        Some(Section {
            section: section.to_owned(),
            right: right.to_owned(),
            group: group.name.clone(),
        })
    };
    rules
        .group_map
        .names_for(person)
        .into_iter()
        .filter_map(section)
        .collect()
}

fn near_misses(rules: &Fundamentals, groups: &[Membership]) -> Vec<NearMiss> {
    let miss = |group: &Membership| {
        let is_mapped = rules
            .group_map
            .mapped_groups()
            .any(|own| own.eq_ignore_ascii_case(&group.name));
        let why = match group.ignored {
            Some(why) if is_mapped || fundamentals::is_vendor_group(&group.name) => why.to_owned(),
            _ if is_mapped => return None,
            _ => format!(
                "it may be meant as {:?}; names are matched exactly",
                fundamentals::probably_meant(&group.name)?
            ),
        };
        Some(NearMiss {
            group: group.name.clone(),
            why,
        })
    };
    groups.iter().filter_map(miss).collect()
}
