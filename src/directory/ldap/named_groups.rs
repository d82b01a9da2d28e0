//! Finds the groups that a setting names, and finds them again once they are renamed.

use std::collections::BTreeMap;

use super::entry::Entry;
use super::handle::LdapDirectory;
use super::query::equals_bytes;
use super::query::{NO_ATTRIBUTES, Query, equals, has, like};
use crate::base::problem::Result;
use crate::config::Flavour;
use crate::person::Sid;
use crate::person::{Dn, Group, Guid};

/// What the directory has under a group's name.
pub enum GroupState {
    Missing,
    Usable,
    /// It is a distribution group, which grants nothing.
    Distribution,
    /// It is a distribution group, and the settings count those.
    CountedDistribution,
    /// The reader cannot see which kind of group it is.
    KindHidden,
    /// Several groups have the name. These are their DNs.
    SharedName(Vec<String>),
}

impl LdapDirectory {
    /// Whether a group that the settings name can be used.
    pub async fn group_state(&self, name_or_dn: &str) -> Result<GroupState> {
        Ok(self.state_of(self.in_time(self.groups_named(name_or_dn)).await?))
    }

    /// Whether the reader can see any member of a group that the settings name.
    pub async fn shows_members(&self, name_or_dn: &str) -> Result<bool> {
        self.in_time(async {
            for group in self.groups_named(name_or_dn).await? {
                let query = Query::subtree(&group.dn, &has("member"), NO_ATTRIBUTES);
                if self.reader.any_dn(&query).await?.is_some() {
                    return Ok(true);
                }
            }
            Ok(false)
        })
        .await
    }

    /// The DN of a group with this name or DN anywhere in the directory, also outside `group_base`.
    pub async fn group_anywhere(&self, name_or_dn: &str) -> Result<Option<String>> {
        self.in_time(async {
            if Dn::parse(name_or_dn).is_some() {
                let found = self
                    .reader
                    .entry(Query::entry(name_or_dn, NO_ATTRIBUTES))
                    .await?;
                return Ok(Some(found.dn).filter(|dn| !dn.is_empty()));
            }
            let root = [self.domain().await?.root];
            let term = [equals(&self.reader.config.schema.group_name, name_or_dn)];
            let mut found = self.reader.groups_matching(&root, &term, &[]).await?;
            Ok(found.pop().map(|group| group.dn))
        })
        .await
    }

    /// The group with this SID, anywhere in the domain.
    pub async fn group_with_sid(&self, sid: &Sid) -> Result<Option<Group>> {
        self.in_time(async {
            let (root, term) = (
                [self.domain().await?.root],
                [equals_bytes("objectSid", &sid.to_bytes())],
            );
            let found = self.reader.groups_matching(&root, &term, &[]).await?;
            Ok(found.first().and_then(|entry| self.group(entry)))
        })
        .await
    }

    /// The state of a name that these groups have.
    fn state_of(&self, namesakes: Vec<Entry>) -> GroupState {
        let (counted, others): (Vec<Entry>, Vec<Entry>) = namesakes
            .into_iter()
            .partition(|group| self.may_count(group));
        match counted.as_slice() {
            [] if others.is_empty() => GroupState::Missing,
            [] => GroupState::Distribution,
            [group] if is_distribution_group(group) => GroupState::CountedDistribution,
            [group] if !self.counts(group) => GroupState::KindHidden,
            [_] => GroupState::Usable,
            _ => GroupState::SharedName(counted.into_iter().map(|entry| entry.dn).collect()),
        }
    }

    /// The GUIDs of the groups with this name whose members are counted. None if there is no such group.
    pub async fn counted_groups_named(&self, name_or_dn: &str) -> Result<Option<Vec<Guid>>> {
        let mut found = self.in_time(self.groups_named(name_or_dn)).await?;
        found.retain(|group| self.counts(group));
        Ok((!found.is_empty()).then(|| {
            found
                .iter()
                .filter_map(|group| self.guid_of(group))
                .collect()
        }))
    }

    /// The groups with these GUIDs whose members are counted.
    pub async fn counted_groups_with(&self, guids: &[Guid]) -> Result<Vec<Group>> {
        let terms: Vec<String> = guids.iter().map(|guid| self.guid_filter(*guid)).collect();
        let found = self.in_time(self.groups_in_base(&terms)).await?;
        Ok(found
            .iter()
            .filter(|entry| self.counts(entry))
            .filter_map(|entry| self.group(entry))
            .collect())
    }

    /// The state of each name within `group_base` that fits any of these patterns, where `*` stands for any text.
    pub async fn group_states_like(&self, patterns: &[&str]) -> Result<Vec<(String, GroupState)>> {
        let attribute = &self.reader.config.schema.group_name;
        let terms: Vec<String> = patterns
            .iter()
            .map(|pattern| like(attribute, pattern))
            .collect();
        let mut by_name: BTreeMap<String, (String, Vec<Entry>)> = BTreeMap::new();
        for entry in self.in_time(self.groups_in_base(&terms)).await? {
            if let Some(Group { name, .. }) = self.group(&entry) {
                by_name
                    .entry(name.to_ascii_lowercase())
                    .or_insert((name, Vec::new()))
                    .1
                    .push(entry);
            }
        }
        Ok(by_name
            .into_values()
            .map(|(name, namesakes)| (name, self.state_of(namesakes)))
            .collect())
    }

    /// Whether its members count, unless its kind is hidden.
    fn may_count(&self, group: &Entry) -> bool {
        self.reader.config.counts_distribution_groups || !is_distribution_group(group)
    }

    /// Whether its members are known to count.
    fn counts(&self, group: &Entry) -> bool {
        let config = &self.reader.config;
        self.may_count(group)
            && (group.has("groupType")
                || config.counts_distribution_groups
                || config.flavour == Flavour::OpenLdap)
    }

    async fn groups_named(&self, name_or_dn: &str) -> Result<Vec<Entry>> {
        let attribute = &self.reader.config.schema.group_name;
        let dn = Dn::parse(name_or_dn);
        let name = dn
            .as_ref()
            .and_then(|dn| dn.leaf(attribute))
            .unwrap_or(name_or_dn);
        let mut found = self.groups_in_base(&[equals(attribute, name)]).await?;
        found.retain(|entry| self.group(entry).is_some_and(|group| group.is(name_or_dn)));
        Ok(found)
    }

    /// The groups within `group_base` that match any of the terms, each once.
    async fn groups_in_base(&self, terms: &[String]) -> Result<Vec<Entry>> {
        let config = &self.reader.config;
        let mut found = self
            .reader
            .groups_matching(
                &config.group_bases,
                terms,
                &["groupType", &config.schema.guid],
            )
            .await?;
        found.sort_by(|a, b| a.dn.cmp(&b.dn));
        found.dedup_by(|a, b| a.dn == b.dn);
        Ok(found)
    }
}

/// The sign bit of `groupType` marks a security group.
pub(super) fn is_distribution_group(group: &Entry) -> bool {
    group
        .number::<i32>("groupType")
        .is_some_and(|flags| flags >= 0)
}
