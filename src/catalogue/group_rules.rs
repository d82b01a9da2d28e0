//! Every way in which the settings name a group. A sign-in is read at each request, so a person in very many groups
//! keeps only those with it.

use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;

use crate::app::App;
use crate::app::presets::fundamentals::is_vendor_group;
use crate::config::Config;
use crate::person::{Dn, Group, Person};

/// Up to this many are all kept, which spares a new reading whenever the rules change.
const FEW: usize = 50;

pub struct GroupRules {
    /// In lower case. A DN is here by its first part, which keeps a namesake too, and does no harm.
    names: HashSet<String>,
    wildcards: Vec<String>,
    digest: String,
}

impl GroupRules {
    pub fn new(config: &Config, apps: &[Arc<App>]) -> Self {
        let allowed = apps
            .iter()
            .flat_map(|app| app.policy.allow.iter().flatten());
        let released = apps.iter().flat_map(|app| app.claims().group_patterns());
        let all: BTreeSet<&String> = config
            .named_groups()
            .map(|(_, name)| name)
            .chain(allowed)
            .chain(released)
            .collect();
        Self {
            names: all
                .iter()
                .flat_map(|name| [Some(name.to_ascii_lowercase()), first_part(name)])
                .flatten()
                .collect(),
            wildcards: all
                .iter()
                .filter(|name| name.contains('*'))
                .map(|name| (*name).clone())
                .collect(),
            digest: hex::encode(openssl::sha::sha256(format!("{all:?}").as_bytes())),
        }
    }

    pub fn trim(&self, mut person: Person) -> Person {
        if person.groups.len() > FEW {
            person
                .groups
                .retain(|group| is_vendor_group(&group.name) || self.may_name(group));
            person.groups_kept_for = Some(self.digest.clone());
        }
        person
    }

    fn may_name(&self, group: &Group) -> bool {
        self.names.contains(&group.name.to_ascii_lowercase())
            || first_part(&group.dn).is_some_and(|name| self.names.contains(&name))
            || self.wildcards.iter().any(|pattern| group.matches(pattern))
    }

    /// False if the person was trimmed for other rules, and must be read again.
    pub fn fit(&self, person: &Person) -> bool {
        person
            .groups_kept_for
            .as_ref()
            .is_none_or(|digest| *digest == self.digest)
    }
}

fn first_part(dn: &str) -> Option<String> {
    Dn::parse(dn).map(|dn| dn.leaf_values().to_ascii_lowercase())
}
