//! Follows Active Directory's groups of every kind upwards from a person, for what `tokenGroups` leaves out.
//!
//! The directory's own matching rule for this visits every member of every group, which takes a large Samba domain
//! seconds. Each `member` term costs it a pass over all groups too, so `memberOf` is followed wherever it can be read.

use std::collections::HashSet;

use super::entry::Entry;
use super::handle::LdapDirectory;
use super::query::{Query, equals, equals_bytes};
use crate::base::problem::Result;
use crate::person::Person;

/// A group whose members the reader may see. One that hides them, as Exchange can, is not told to apps.
const OPEN_GROUP: &str = "(&(objectClass=group)(member=*))";

/// The groups that hold a person or their primary group, at any depth.
pub(super) struct Nesting {
    /// A filter term for each of them.
    pub terms: Vec<String>,
    /// The DN of the primary group.
    pub primary_group: Option<String>,
}

impl LdapDirectory {
    /// The way may lead through groups that `group_base` or `group_filter` leave out.
    pub(super) async fn nesting(&self, person: &Person) -> Result<Nesting> {
        let attributes = ["objectSid", "primaryGroupID", "memberOf"];
        let own = self
            .reader
            .entry(Query::entry(&person.dn, &attributes))
            .await?;
        let primary_group = self.primary_group(&own).await?;

        let mut level: Vec<String> = own.texts("memberOf").map(str::to_owned).collect();
        level.push(person.dn.clone());
        level.extend(primary_group.clone());
        let (mut seen, mut terms) = (HashSet::new(), Vec::new());
        loop {
            level.retain(|dn| seen.insert(dn.to_lowercase()));
            if level.is_empty() {
                terms.sort();
                terms.dedup();
                return Ok(Nesting {
                    terms,
                    primary_group,
                });
            }
            let groups = self.groups_at_or_above(&level).await?;
            level.clear();
            for group in groups {
                seen.insert(group.dn.to_lowercase());
                let sids = group.bytes("objectSid").iter();
                terms.extend(sids.map(|sid| equals_bytes("objectSid", sid)));
                level.extend(group.texts("memberOf").map(str::to_owned));
            }
        }
    }

    /// The open groups with these DNs. For a DN that is something else, or hidden, the groups that list it.
    async fn groups_at_or_above(&self, dns: &[String]) -> Result<Vec<Entry>> {
        let mut groups = self.open_groups("distinguishedName", dns.iter()).await?;
        let found: HashSet<String> = groups.iter().map(|group| group.dn.to_lowercase()).collect();
        let others = dns.iter().filter(|dn| !found.contains(&dn.to_lowercase()));
        groups.extend(self.open_groups("member", others).await?);
        Ok(groups)
    }

    /// The open groups of the domain that have any of these values in an attribute.
    async fn open_groups(
        &self,
        attribute: &str,
        values: impl Iterator<Item = &String>,
    ) -> Result<Vec<Entry>> {
        let terms: Vec<String> = values.map(|value| equals(attribute, value)).collect();
        let root = [self.domain().await?.root];
        self.reader
            .matching(OPEN_GROUP, &root, &terms, &["objectSid", "memberOf"])
            .await
    }

    /// The DN of a person's primary group. Its SID is the person's own, with primaryGroupID as the last part.
    async fn primary_group(&self, person: &Entry) -> Result<Option<String>> {
        let sid_parts = person
            .bytes("objectSid")
            .first()
            .and_then(|sid| sid.split_last_chunk::<4>());
        let (Some((domain_sid, _)), Some(group_rid)) =
            (sid_parts, person.number::<u32>("primaryGroupID"))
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
