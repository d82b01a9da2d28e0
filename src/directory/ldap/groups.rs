//! Finds the groups that a person is in.

use std::collections::HashSet;

use super::cures;
use super::domain::Product;
use super::entry::{Entry, naming_value};
use super::handle::LdapDirectory;
use super::query::{Query, both, equals, equals_bytes};
use super::reader::Reader;
use crate::base::problem::{Code, Problem, Result};
use crate::config::Flavour;
use crate::person::{Group, Person};

/// Active Directory's matching rule that follows `member` to any depth. It is slow in a large domain, but unlike a
/// walk up `memberOf` it loses no group where that is hidden.
const MEMBER_IN_CHAIN: &str = "member:1.2.840.113556.1.4.1941:";

impl LdapDirectory {
    /// Direct, nested and primary groups within `group_base`.
    pub async fn groups(&self, person: &Person, primary_gid: Option<&str>) -> Result<Vec<Group>> {
        let entries = self
            .in_time(self.group_entries(person, primary_gid))
            .await?;
        let mut groups: Vec<Group> = entries
            .iter()
            .filter_map(|entry| self.group(entry))
            .collect();
        groups.sort();
        groups.dedup();
        Ok(groups)
    }

    async fn group_entries(
        &self,
        person: &Person,
        primary_gid: Option<&str>,
    ) -> Result<Vec<Entry>> {
        let (reader, bases) = (&self.reader, &self.reader.config.group_bases);
        if reader.config.flavour == Flavour::OpenLdap {
            return by_members(reader, bases, person, primary_gid, &[]).await;
        }
        let mut terms = self.token_terms(person).await?;
        if reader.config.counts_distribution_groups {
            terms.extend(in_chain_terms(
                person,
                self.primary_group(person).await?.as_deref(),
            ));
        }
        reader.groups_matching(bases, &terms, &[]).await
    }

    /// Makes a group of an entry. None if the entry has no name.
    pub(super) fn group(&self, entry: &Entry) -> Option<Group> {
        Some(Group {
            name: naming_value(entry, &self.reader.config.schema.group_name)?,
            dn: entry.dn.clone(),
        })
    }

    /// Filter terms for the groups in `tokenGroups`.
    pub(super) async fn token_terms(&self, person: &Person) -> Result<Vec<String>> {
        let sids = self.token_groups(person).await?;
        Ok(sids
            .iter()
            .map(|sid| equals_bytes("objectSid", sid))
            .collect())
    }

    /// The SIDs in `tokenGroups`, which is what Windows itself grants by: security groups at any depth, and the
    /// primary group.
    /// Everyone has a primary group, so a controller that lists none is withholding them, and the next is asked.
    pub(super) async fn token_groups(&self, person: &Person) -> Result<Vec<Vec<u8>>> {
        let mut turns = self.reader.controllers.turns(None).await;
        while let Some(controller) = turns.next() {
            match controller
                .entry(Query::entry(&person.dn, &["tokenGroups"]))
                .await
            {
                Ok(entry) if entry.has("tokenGroups") => {
                    return Ok(entry.bytes("tokenGroups").to_vec());
                }
                Ok(_) => turns.failed(&self.groups_withheld(person)),
                Err(problem) => turns.failed(&problem),
            }
        }
        self.reader.controllers.renew_readers().await;
        Err(turns.problem())
    }

    fn groups_withheld(&self, person: &Person) -> Problem {
        let cure = cures::for_attributes(&self.reader.config, Product::ActiveDirectory, &[]);
        Code::DirectorySetup.because(format!(
            "it gives no tokenGroups for {}. {}. Otherwise bind_user may not read it. {cure}",
            person.dn,
            cures::NO_GLOBAL_CATALOG
        ))
    }

    /// The DN of the person's primary group. Its SID is the person's own, with primaryGroupID as the last part.
    pub(super) async fn primary_group(&self, person: &Person) -> Result<Option<String>> {
        let entry = self
            .reader
            .entry(Query::entry(&person.dn, &["objectSid", "primaryGroupID"]))
            .await?;
        let sid_parts = entry
            .bytes("objectSid")
            .first()
            .and_then(|sid| sid.split_last_chunk::<4>());
        let (Some((domain_sid, _)), Some(group_rid)) =
            (sid_parts, entry.number::<u32>("primaryGroupID"))
        else {
            return Ok(None);
        };
        let filter = equals_bytes(
            "objectSid",
            &[domain_sid, &group_rid.to_le_bytes()].concat(),
        );
        let mut found = self
            .reader
            .groups_matching(&[self.domain().await?.root], &[filter], &[])
            .await?;
        Ok(found.pop().map(|group| group.dn))
    }
}

/// Filter terms for the groups of every kind that hold the person or their primary group, at any depth.
fn in_chain_terms(person: &Person, primary_group: Option<&str>) -> Vec<String> {
    let members = [person.dn.as_str()].into_iter().chain(primary_group);
    members.map(|dn| equals(MEMBER_IN_CHAIN, dn)).collect()
}

/// Outside Active Directory: the person's groups within `bases`. It takes one round of queries for each level of nesting.
pub(super) async fn by_members(
    reader: &Reader,
    bases: &[String],
    person: &Person,
    primary_gid: Option<&str>,
    more_attributes: &[&str],
) -> Result<Vec<Entry>> {
    let mut terms = member_terms(reader, &person.dn);
    terms.push(equals("memberUid", &person.username));
    if let Some(gid) = primary_gid {
        terms.push(both("(objectClass=posixGroup)", &equals("gidNumber", gid)));
    }
    let mut groups = Vec::new();
    let mut seen = HashSet::new();
    while !terms.is_empty() {
        let mut level = reader
            .groups_matching(bases, &terms, more_attributes)
            .await?;
        level.retain(|group| seen.insert(group.dn.clone()));
        terms = level
            .iter()
            .flat_map(|group| member_terms(reader, &group.dn))
            .collect();
        groups.extend(level);
    }
    Ok(groups)
}

/// Filter terms for the groups that list `dn` as a member.
fn member_terms(reader: &Reader, dn: &str) -> Vec<String> {
    let attributes = &reader.config.schema.group_members;
    attributes.iter().map(|name| equals(name, dn)).collect()
}
