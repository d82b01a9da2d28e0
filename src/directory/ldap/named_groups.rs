//! Finds the groups that a setting names, and finds them again once they are renamed.

use super::accounts::LdapDirectory;
use super::entry::Entry;
use super::query::equals;
use crate::base::problem::Result;
use crate::person::{Dn, Group, Guid};

/// What the directory has under a group's name.
pub enum GroupState {
    Missing,
    Usable,
    /// It is a distribution group, which grants nothing.
    Distribution,
    /// Several groups have the name. These are their DNs.
    SharedName(Vec<String>),
}

impl LdapDirectory {
    /// Whether a group that the settings name can be used.
    pub async fn group_state(&self, name_or_dn: &str) -> Result<GroupState> {
        let found = self.groups_named(name_or_dn).await?;
        Ok(match found.as_slice() {
            [] => GroupState::Missing,
            [group] if is_distribution_group(group) => GroupState::Distribution,
            [_] => GroupState::Usable,
            _ => GroupState::SharedName(found.into_iter().map(|entry| entry.dn).collect()),
        })
    }

    /// The GUIDs of the groups with this name whose members are counted. None if there is no such group.
    pub async fn counted_groups_named(&self, name_or_dn: &str) -> Result<Option<Vec<Guid>>> {
        let mut found = self.in_time(self.groups_named(name_or_dn)).await?;
        found.retain(|group| !is_distribution_group(group));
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
            .filter(|entry| !is_distribution_group(entry))
            .filter_map(|entry| self.group(entry))
            .collect())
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
fn is_distribution_group(group: &Entry) -> bool {
    group
        .number::<i32>("groupType")
        .is_some_and(|flags| flags >= 0)
}
