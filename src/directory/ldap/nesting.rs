//! Follows Active Directory's groups of every kind upwards from a person, to show what `tokenGroups` leaves out.
//!
//! The directory's own matching rule for this takes a large Samba domain seconds, and each `member` term costs it a
//! pass over all groups. So this follows `memberOf`. That may be hidden, and looks empty then, so nothing is decided
//! by what is found here.

use std::collections::HashSet;

use super::entry::Entry;
use super::handle::LdapDirectory;
use super::query::equals;
use crate::base::problem::Result;

impl LdapDirectory {
    /// The DNs of the groups that hold a person, or any of the groups in `known`, at any depth.
    /// The way may lead through groups that `group_base` or `group_filter` leave out.
    pub(super) async fn groups_above<'a>(
        &self,
        person: &str,
        known: impl Iterator<Item = &'a str>,
    ) -> Result<Vec<String>> {
        let direct = self.any_groups(&[equals("member", person)]).await?;
        let mut level: Vec<String> = known.map(str::to_owned).collect();
        level.extend(direct.into_iter().map(|group| group.dn));
        let (mut seen, mut all) = (HashSet::new(), Vec::new());
        loop {
            level.retain(|dn| seen.insert(dn.to_lowercase()));
            if level.is_empty() {
                return Ok(all);
            }
            let groups = self.any_groups(&dn_terms(&level)).await?;
            all.append(&mut level);
            let parents = groups.iter().flat_map(|group| group.texts("memberOf"));
            level.extend(parents.map(str::to_owned));
        }
    }

    /// The groups of the whole domain that match any of the terms.
    async fn any_groups(&self, terms: &[String]) -> Result<Vec<Entry>> {
        let root = [self.domain().await?.root];
        self.reader
            .matching("(objectClass=group)", &root, terms, &["memberOf"])
            .await
    }
}

/// Filter terms for the entries with these DNs.
pub(super) fn dn_terms(dns: &[String]) -> Vec<String> {
    dns.iter()
        .map(|dn| equals("distinguishedName", dn))
        .collect()
}
