//! Every way in which the settings name a group. A sign-in is read at each request, so a person in very many groups
//! keeps only those with it.

use std::collections::BTreeSet;
use std::sync::Arc;

use crate::config::{App, Config};
use crate::person::{Group, Person};
use crate::saml::fundamentals::is_vendor_group;

/// Up to this many are all kept, which spares a new reading whenever the rules change.
const FEW: usize = 50;

pub struct GroupRules {
    patterns: BTreeSet<String>,
    digest: String,
}

impl GroupRules {
    pub fn new(config: &Config, apps: &[Arc<App>]) -> Self {
        let allowed = apps.iter().flat_map(|app| app.allow.iter().flatten());
        let released = apps.iter().filter_map(|app| app.saml()).flat_map(|saml| saml.group_patterns());
        let patterns: BTreeSet<String> =
            config.named_groups().map(|(_, name)| name).chain(allowed).chain(released).cloned().collect();
        Self { digest: hex::encode(openssl::sha::sha256(format!("{patterns:?}").as_bytes())), patterns }
    }

    pub fn trim(&self, mut person: Person) -> Person {
        if person.groups.len() > FEW {
            let is_named = |group: &Group| self.patterns.iter().any(|pattern| group.matches(pattern));
            person.groups.retain(|group| is_vendor_group(&group.name) || is_named(group));
            person.groups_kept_for = Some(self.digest.clone());
        }
        person
    }

    /// False if the person was trimmed for other rules, and must be read again.
    pub fn fit(&self, person: &Person) -> bool {
        person.groups_kept_for.as_ref().is_none_or(|digest| *digest == self.digest)
    }
}
