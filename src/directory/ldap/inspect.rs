//! What an administrator wants to know of the directory, beyond what a sign-in needs.

use std::collections::{HashMap, VecDeque};

use openssl::x509::X509;
use serde::Serialize;

use super::entry::Entry;
use super::query::{NO_ATTRIBUTES, Query, any_of, equals};
use super::{LdapDirectory, active_directory, openldap};
use crate::base::problem::{Problem, Result};
use crate::config::Flavour;
use crate::directory::login::Login;
use crate::person::{Dn, Group, Person};
use crate::system;

/// What a check of one controller found.
pub struct ControllerReport {
    pub certificate: Option<X509>,
    /// Whether its own certificate is one of those on file.
    pub is_pinned: bool,
    /// How far its clock is ahead, where it tells.
    pub skew_seconds: Option<i64>,
    /// The bases that could not be read, each with the setting that names it.
    pub problems: Vec<(&'static str, Problem)>,
}

/// A group that a person is in, and how they come to be in it.
#[derive(Debug, Clone, Default, Serialize)]
pub struct Membership {
    pub name: String,
    pub dn: String,
    /// The groups through which the person is in it; empty for a direct member.
    pub through: Vec<String>,
    /// Whether it is the person's primary group in Active Directory.
    pub primary: bool,
    /// Why Hallpass does not count the group, if it does not.
    pub ignored: Option<&'static str>,
}

impl Membership {
    /// Says in words how the person is in the group, and whether it is ignored.
    pub fn path(&self) -> String {
        let way = match self.through.as_slice() {
            [] if self.primary => "primary group".to_owned(),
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
    /// Checks one controller's clock, bases and certificate, without failing over to another.
    pub async fn examine(&self, index: usize) -> Result<ControllerReport> {
        let config = &self.reader.config;
        let controllers = &self.reader.controllers;
        let clock_query = Query::entry("", &["currentTime"]);
        let server = controllers
            .search_only(index, &clock_query)
            .await?
            .pop()
            .unwrap_or_default();
        let server_time = server
            .text("currentTime")
            .and_then(openldap::generalized_time);
        let skew_seconds = server_time.map(|time| time.seconds() - system::now().seconds());
        let mut problems = Vec::new();
        for (setting, bases) in [
            ("user_base", &config.user_bases),
            ("group_base", &config.group_bases),
        ] {
            for base in bases {
                let query = Query::entry(base, NO_ATTRIBUTES);
                if let Err(problem) = controllers.search_only(index, &query).await {
                    problems.push((setting, problem));
                }
            }
        }
        let certificate = controllers.certificate(index).await;
        let is_pinned = certificate
            .as_ref()
            .is_some_and(|shown| config.authorities.contains(shown));
        Ok(ControllerReport {
            certificate,
            is_pinned,
            skew_seconds,
            problems,
        })
    }

    /// The username of someone in `user_base`.
    pub async fn any_username(&self) -> Result<Option<String>> {
        let schema = &self.reader.config.schema;
        for base in &self.reader.config.user_bases {
            let query = Query {
                sample: true,
                ..Query::subtree(base, &schema.user_filter, &[&schema.username])
            };
            let found = self.reader.controllers.search(&query).await?;
            if let Some(name) = found.iter().find_map(|entry| entry.text(&schema.username)) {
                return Ok(Some(name.to_owned()));
            }
        }
        Ok(None)
    }

    /// The DN of an entry with this name anywhere in the directory.
    /// When no account was found, it is one that `user_base` or `user_filter` leaves out.
    pub async fn excluded_entry(&self, login: &Login) -> Result<Option<String>> {
        let attributes = &self.reader.config.schema.login;
        let filter = any_of(
            attributes
                .iter()
                .map(|attribute| equals(attribute, &login.name)),
        );
        let root = self.domain().await?.root;
        let query = Query::subtree(&root, &filter, NO_ATTRIBUTES).optional();
        let mut found = self.reader.controllers.search(&query).await?;
        Ok(found.pop().map(|entry| entry.dn))
    }

    /// Every group that the person is in, anywhere, with the shortest way to it. `person.groups` says which count.
    pub async fn memberships(&self, person: &Person) -> Result<Vec<Membership>> {
        let root = [self.domain().await?.root];
        let person_entry = self
            .reader
            .entry(Query::entry(&person.dn, &["memberOf", "gidNumber"]))
            .await?;
        let member_attributes: Vec<&str> = self
            .reader
            .config
            .schema
            .group_members
            .iter()
            .map(String::as_str)
            .collect();
        let entries = match self.reader.config.flavour {
            Flavour::ActiveDirectory => {
                active_directory::groups(&self.reader, &root, person, &["memberOf"]).await?
            }
            Flavour::OpenLdap => {
                let primary_gid = person_entry.text("gidNumber");
                openldap::groups(&self.reader, &root, person, primary_gid, &member_attributes)
                    .await?
            }
        };
        let primary = match self.reader.config.flavour {
            Flavour::ActiveDirectory => {
                active_directory::primary_group(&self.reader, &root, person).await?
            }
            Flavour::OpenLdap => None,
        };

        let mut parents = direct_parents(&entries, &person_entry, &member_attributes);
        if let Some(primary) = &primary {
            parents
                .entry(dn_key(&person.dn))
                .or_default()
                .push(dn_key(primary));
        }
        let groups: HashMap<String, Group> = entries
            .iter()
            .filter_map(|entry| Some((dn_key(&entry.dn), self.group(entry)?)))
            .collect();
        let mut paths = shortest_paths(dn_key(&person.dn), &parents, &groups);

        let mut all: Vec<Membership> = Vec::new();
        for (key, group) in &groups {
            let is_outside = person.groups.binary_search(group).is_err();
            all.push(Membership {
                name: group.name.clone(),
                dn: group.dn.clone(),
                through: paths.remove(key).unwrap_or_default(),
                primary: primary.as_ref() == Some(&group.dn),
                ignored: is_outside.then_some("it is outside group_base"),
            });
        }
        for dn in person_entry.texts("memberOf") {
            if !groups.contains_key(&dn_key(dn)) {
                all.push(uncounted(dn));
            }
        }
        all.sort_by(|a, b| (a.ignored.is_some(), &a.name).cmp(&(b.ignored.is_some(), &b.name)));
        Ok(all)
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
    let name = Dn::parse(dn)
        .and_then(|dn| dn.leaf("CN").map(str::to_owned))
        .unwrap_or_default();
    let ignored = Some("it is a distribution group, or group_filter leaves it out");
    Membership {
        name,
        dn: dn.to_owned(),
        ignored,
        ..Membership::default()
    }
}
