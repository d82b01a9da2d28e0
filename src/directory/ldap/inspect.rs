//! What an administrator wants to know of the directory, beyond what a sign-in needs.

use std::collections::{HashMap, VecDeque};

use openssl::x509::X509;
use serde::Serialize;

use super::query::{Query, any_of, equals};
use super::{LdapDirectory, active_directory, openldap};
use crate::base::problem::{Problem, Result};
use crate::config::Flavour;
use crate::directory::login::Login;
use crate::person::{Dn, Person};
use crate::system;

pub struct ControllerReport {
    pub certificate: Option<X509>,
    pub is_pinned: bool,
    /// How far its clock is ahead, where it tells.
    pub skew_seconds: Option<i64>,
    /// Each with the setting at fault.
    pub problems: Vec<(&'static str, Problem)>,
}

#[derive(Debug, Clone, Default, Serialize)]
pub struct Membership {
    pub name: String,
    pub dn: String,
    /// The groups through which the person is in it; empty for a direct member.
    pub through: Vec<String>,
    pub primary: bool,
    /// Why it counts for nothing, if so.
    pub ignored: Option<&'static str>,
}

impl Membership {
    pub fn path(&self) -> String {
        let way = match self.through.as_slice() {
            [] if self.primary => "primary group".to_owned(),
            [] => "direct".to_owned(),
            groups => format!("through {}", groups.join(" > ")),
        };
        self.ignored
            .map_or(way.clone(), |why| format!("{way}; ignored: {why}"))
    }
}

pub enum GroupState {
    Missing,
    Usable,
    Distribution,
    SharedName(Vec<String>),
}

impl LdapDirectory {
    /// One controller, without failing over to another.
    pub async fn examine(&self, index: usize) -> Result<ControllerReport> {
        let server = self
            .reader
            .controllers
            .search_only(index, &Query::entry("", &["currentTime"]))
            .await?
            .pop()
            .unwrap_or_default();
        let theirs = server
            .text("currentTime")
            .and_then(openldap::generalized_time);
        let skew_seconds = theirs.map(|at| at.seconds() - system::now().seconds());
        let mut problems = Vec::new();
        for (key, bases) in [
            ("user_base", &self.reader.config.user_bases),
            ("group_base", &self.reader.config.group_bases),
        ] {
            for base in bases {
                problems.extend(
                    self.reader
                        .controllers
                        .search_only(index, &Query::entry(base, &["1.1"]))
                        .await
                        .err()
                        .map(|problem| (key, problem)),
                );
            }
        }
        let certificate = self.reader.controllers.certificate(index).await;
        let is_pinned = certificate
            .as_ref()
            .is_some_and(|own| self.reader.config.authorities.contains(own));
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
            if let Some(name) = self
                .reader
                .controllers
                .search(&query)
                .await?
                .iter()
                .find_map(|entry| entry.text(&schema.username))
            {
                return Ok(Some(name.to_owned()));
            }
        }
        Ok(None)
    }

    pub async fn group_state(&self, name_or_dn: &str) -> Result<GroupState> {
        let attribute = &self.reader.config.schema.group_name;
        let dn = Dn::parse(name_or_dn);
        let name = dn
            .as_ref()
            .and_then(|dn| dn.leaf(attribute))
            .unwrap_or(name_or_dn);
        let mut found = self
            .reader
            .groups_matching(
                &self.reader.config.group_bases,
                &[equals(attribute, name)],
                &["groupType"],
            )
            .await?;
        found.retain(|entry| self.group(entry).is_some_and(|group| group.is(name_or_dn)));
        found.sort_by(|a, b| a.dn.cmp(&b.dn));
        found.dedup_by(|a, b| a.dn == b.dn);
        Ok(match found.as_slice() {
            [] => GroupState::Missing,
            // The sign bit marks a security group.
            [only]
                if only
                    .number::<i32>("groupType")
                    .is_some_and(|flags| flags >= 0) =>
            {
                GroupState::Distribution
            }
            [_] => GroupState::Usable,
            _ => GroupState::SharedName(found.into_iter().map(|entry| entry.dn).collect()),
        })
    }

    /// An entry with this name that `user_base` or `user_filter` leaves out.
    pub async fn excluded_entry(&self, login: &Login) -> Result<Option<String>> {
        let filter = any_of(
            self.reader
                .config
                .schema
                .login
                .iter()
                .map(|attribute| equals(attribute, &login.name)),
        );
        let query = Query::subtree(&self.domain().await?.root, &filter, &["1.1"]).optional();
        Ok(self
            .reader
            .controllers
            .search(&query)
            .await?
            .pop()
            .map(|entry| entry.dn))
    }

    /// Every group that the person is in, anywhere, with the shortest way to it. `person.groups` says which count.
    pub async fn memberships(&self, person: &Person) -> Result<Vec<Membership>> {
        let root = [self.domain().await?.root];
        let own = self
            .reader
            .entry(Query::entry(&person.dn, &["memberOf", "gidNumber"]))
            .await?;
        let members: Vec<&str> = self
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
                openldap::groups(&self.reader, &root, person, own.text("gidNumber"), &members)
                    .await?
            }
        };
        let key = |dn: &str| {
            Dn::parse(dn)
                .map(|dn| dn.to_string().to_lowercase())
                .unwrap_or_default()
        };
        let mut parents: HashMap<String, Vec<String>> = HashMap::new();
        for entry in entries.iter().chain([&own]) {
            parents
                .entry(key(&entry.dn))
                .or_default()
                .extend(entry.texts("memberOf").map(key));
            for member in members.iter().flat_map(|name| entry.texts(name)) {
                parents.entry(key(member)).or_default().push(key(&entry.dn));
            }
        }
        let primary = match self.reader.config.flavour {
            Flavour::ActiveDirectory => {
                active_directory::primary_group(&self.reader, &root, person).await?
            }
            Flavour::OpenLdap => None,
        };
        parents
            .entry(key(&person.dn))
            .or_default()
            .extend(primary.as_deref().map(key));

        let groups: HashMap<String, _> = entries
            .iter()
            .filter_map(|entry| Some((key(&entry.dn), self.group(entry)?)))
            .collect();
        let mut paths: HashMap<&String, Vec<String>> = HashMap::new();
        let mut queue: VecDeque<(String, Vec<String>)> = [(key(&person.dn), Vec::new())].into();
        while let Some((child, path)) = queue.pop_front() {
            for (parent, group) in parents
                .get(&child)
                .into_iter()
                .flatten()
                .filter_map(|parent| groups.get_key_value(parent))
            {
                if !paths.contains_key(parent) {
                    paths.insert(parent, path.clone());
                    queue.push_back((
                        parent.clone(),
                        [path.as_slice(), std::slice::from_ref(&group.name)].concat(),
                    ));
                }
            }
        }
        let counted = groups.iter().map(|(own, group)| Membership {
            name: group.name.clone(),
            dn: group.dn.clone(),
            through: paths.remove(own).unwrap_or_default(),
            primary: primary.as_ref() == Some(&group.dn),
            ignored: person
                .groups
                .binary_search(group)
                .is_err()
                .then_some("it is outside group_base"),
        });
        let mut all: Vec<Membership> = counted.collect();
        all.extend(
            own.texts("memberOf")
                .filter(|dn| !groups.contains_key(&key(dn)))
                .map(uncounted),
        );
        all.sort_by(|a, b| (a.ignored.is_some(), &a.name).cmp(&(b.ignored.is_some(), &b.name)));
        Ok(all)
    }
}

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
