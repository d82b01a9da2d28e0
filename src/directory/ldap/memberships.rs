//! Every group that a person is in, with how they come to be in it and whether it counts.

use std::collections::{HashMap, HashSet, VecDeque};

use serde::Serialize;

use super::entry::Entry;
use super::groups::by_members;
use super::handle::LdapDirectory;
use super::named_groups::is_distribution_group;
use super::nesting::dn_terms;
use super::query::Query;
use crate::base::problem::Result;
use crate::config::Flavour;
use crate::person::{Dn, Group, Person};

const OUTSIDE: &str = "it is outside group_base";
const DISTRIBUTION: &str = "it is a distribution group; make it a security group, or set directory.distribution_groups = true";
const THROUGH_DISTRIBUTION: &str = "the way to it leads through a distribution group; make that a security group, or set directory.distribution_groups = true";
const HIDDEN: &str = "bind_user cannot read its members, or those of a group on the way to it";
const FILTERED: &str = "group_filter leaves it out, or bind_user cannot read it";

/// A group that a person is in, and how they come to be in it.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Membership {
    pub name: String,
    pub dn: String,
    /// The groups through which the person is in it; empty for a direct member.
    pub through: Vec<String>,
    /// Whether it is the person's primary group in Active Directory.
    pub primary: bool,
    /// Whether the groups on the way to it could not be told.
    #[serde(skip)]
    pub is_way_unknown: bool,
    /// Why Hallpass does not count the group, if it does not.
    pub ignored: Option<&'static str>,
}

impl Membership {
    /// Says in words how the person is in the group, and whether it is ignored.
    pub fn path(&self) -> String {
        let way = match self.through.as_slice() {
            [] if self.primary => "primary group".to_owned(),
            [] if self.is_way_unknown => {
                "the way to it is hidden from bind_user, or left out by group_filter".to_owned()
            }
            [] => "direct".to_owned(),
            groups => format!("through {}", groups.join(" > ")),
        };
        match self.ignored {
            Some(why) => format!("{way}; ignored: {why}"),
            None => way,
        }
    }
}

impl LdapDirectory {
    /// Every group that the person is in, anywhere, with the shortest way to it. `person.groups` says which count.
    pub async fn memberships(&self, person: &Person) -> Result<Vec<Membership>> {
        let (reader, root) = (&self.reader, [self.domain().await?.root]);
        let person_entry = reader
            .entry(Query::entry(&person.dn, &["memberOf", "gidNumber"]))
            .await?;
        let member_attributes: Vec<&str> = reader
            .config
            .schema
            .group_members
            .iter()
            .map(String::as_str)
            .collect();
        let (entries, primary) = match reader.config.flavour {
            Flavour::ActiveDirectory => {
                let primary = self.primary_group(person).await?;
                (
                    self.groups_of_every_kind(person, &person_entry).await?,
                    primary,
                )
            }
            Flavour::OpenLdap => {
                let primary_gid = person_entry.text("gidNumber");
                (
                    by_members(reader, &root, person, primary_gid, &member_attributes).await?,
                    None,
                )
            }
        };

        let mut parents = direct_parents(&entries, &person_entry, &member_attributes);
        parents
            .entry(dn_key(&person.dn))
            .or_default()
            .extend(primary.as_deref().map(dn_key));
        let groups: HashMap<String, Group> = entries
            .iter()
            .filter_map(|entry| Some((dn_key(&entry.dn), self.group(entry)?)))
            .collect();
        let distribution: HashSet<&String> = entries
            .iter()
            .filter(|entry| is_distribution_group(entry))
            .map(|entry| &entry.dn)
            .collect();
        let mut paths = shortest_paths(dn_key(&person.dn), &parents, &groups);

        let mut all: Vec<Membership> = Vec::new();
        for (key, group) in &groups {
            let is_counted = person.groups.binary_search(group).is_ok();
            all.push(Membership {
                name: group.name.clone(),
                dn: group.dn.clone(),
                is_way_unknown: reader.config.flavour == Flavour::ActiveDirectory
                    && !paths.contains_key(key),
                through: paths.remove(key).unwrap_or_default(),
                primary: primary.as_ref() == Some(&group.dn),
                ignored: (!is_counted)
                    .then(|| self.why_ignored(group, distribution.contains(&group.dn))),
            });
        }
        let unfound = person_entry
            .texts("memberOf")
            .filter(|dn| !groups.contains_key(&dn_key(dn)));
        all.extend(unfound.map(uncounted));
        all.sort_by(|a, b| (a.ignored.is_some(), &a.name).cmp(&(b.ignored.is_some(), &b.name)));
        Ok(all)
    }

    /// In Active Directory: the groups in the person's token, those that are counted, and all that hold them.
    async fn groups_of_every_kind(&self, person: &Person, own: &Entry) -> Result<Vec<Entry>> {
        let (root, attributes) = ([self.domain().await?.root], ["memberOf", "groupType"]);
        let token = self.token_terms(person).await?;
        let mut groups = self
            .reader
            .groups_matching(&root, &token, &attributes)
            .await?;
        let in_token: HashSet<&str> = groups.iter().map(|group| group.dn.as_str()).collect();

        let parents = groups
            .iter()
            .chain([own])
            .flat_map(|entry| entry.texts("memberOf"));
        let counted = person.groups.iter().map(|group| group.dn.as_str());
        let known = parents.chain(counted).filter(|dn| !in_token.contains(dn));
        let mut others = self.groups_above(&person.dn, known).await?;
        others.retain(|dn| !in_token.contains(dn.as_str()));
        groups.extend(
            self.reader
                .groups_matching(&root, &dn_terms(&others), &attributes)
                .await?,
        );
        Ok(groups)
    }

    fn why_ignored(&self, group: &Group, is_distribution: bool) -> &'static str {
        let config = &self.reader.config;
        let holds_group = |base: &String| {
            Dn::parse(&group.dn)
                .zip(Dn::parse(base))
                .is_some_and(|(dn, base)| dn.is_within(&base))
        };
        if config.flavour == Flavour::OpenLdap || !config.group_bases.iter().any(holds_group) {
            OUTSIDE
        } else if config.counts_distribution_groups {
            HIDDEN
        } else if is_distribution {
            DISTRIBUTION
        } else {
            THROUGH_DISTRIBUTION
        }
    }
}

/// A DN in one spelling, for use as a map's key.
fn dn_key(dn: &str) -> String {
    Dn::parse(dn)
        .map(|dn| dn.to_string().to_lowercase())
        .unwrap_or_default()
}

/// For the person and each group, the groups that it is directly in. All are named by [`dn_key`].
fn direct_parents(
    groups: &[Entry],
    person: &Entry,
    member_attributes: &[&str],
) -> HashMap<String, Vec<String>> {
    let mut parents: HashMap<String, Vec<String>> = HashMap::new();
    for entry in groups.iter().chain([person]) {
        let key = dn_key(&entry.dn);
        let member_of = entry.texts("memberOf").map(dn_key);
        parents.entry(key.clone()).or_default().extend(member_of);
        for member in member_attributes.iter().flat_map(|name| entry.texts(name)) {
            parents.entry(dn_key(member)).or_default().push(key.clone());
        }
    }
    parents
}

/// For each group that can be reached from `start`, the names of the groups on the shortest way there.
fn shortest_paths(
    start: String,
    parents: &HashMap<String, Vec<String>>,
    groups: &HashMap<String, Group>,
) -> HashMap<String, Vec<String>> {
    let mut paths: HashMap<String, Vec<String>> = HashMap::new();
    let mut queue: VecDeque<(String, Vec<String>)> = [(start, Vec::new())].into();
    while let Some((child, path)) = queue.pop_front() {
        for parent in parents.get(&child).into_iter().flatten() {
            let Some(group) = groups.get(parent) else {
                continue;
            };
            if paths.contains_key(parent) {
                continue;
            }
            paths.insert(parent.clone(), path.clone());
            let mut onward = path.clone();
            onward.push(group.name.clone());
            queue.push_back((parent.clone(), onward));
        }
    }
    paths
}

/// A group that the person's `memberOf` lists, but that the search for groups did not find.
fn uncounted(dn: &str) -> Membership {
    Membership {
        name: Dn::parse(dn).map(|dn| dn.leaf_values()).unwrap_or_default(),
        dn: dn.to_owned(),
        ignored: Some(FILTERED),
        ..Membership::default()
    }
}
