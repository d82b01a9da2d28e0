//! Searches as the reader account, for the code that is particular to each kind of directory.

use std::sync::Arc;

use futures_util::future::try_join_all;

use super::attribute_types;
use super::controllers::Controllers;
use super::entry::Entry;
use super::query::{Query, any_of, both};
use crate::base::problem::Result;
use crate::config::LdapConfig;
use crate::directory::lockout::Lockout;

/// Terms in one filter. Few enough to keep each answer under every server's page size.
const TERMS_PER_QUERY: usize = 200;
/// Searches that run side by side. Servers cap the paged searches that one connection may have open;
/// Windows and Samba at ten.
const QUERIES_AT_ONCE: usize = 4;

/// The controllers, with the settings that say what to ask them.
pub(super) struct Reader {
    pub config: LdapConfig,
    /// The lockout to assume for a policy that the reader account cannot see.
    pub assumed_lockout: Lockout,
    pub controllers: Arc<Controllers>,
    pub attribute_types: attribute_types::Cache,
}

impl Reader {
    /// The one entry that a query finds. It is empty if the entry is missing or hidden.
    pub async fn entry(&self, query: Query) -> Result<Entry> {
        let mut found = self.controllers.search(&query.optional()).await?;
        Ok(found.pop().unwrap_or_default())
    }

    /// The DN of an entry that a query finds, if it finds any.
    pub async fn any_dn(&self, query: &Query) -> Result<Option<String>> {
        let mut found = self.controllers.search(query).await?;
        Ok(found.pop().map(|entry| entry.dn))
    }

    /// The groups that match `group_filter` and any of the terms.
    pub async fn groups_matching(
        &self,
        bases: &[String],
        terms: &[String],
        more_attributes: &[&str],
    ) -> Result<Vec<Entry>> {
        let schema = &self.config.schema;
        let attributes = [&[schema.group_name.as_str()], more_attributes].concat();
        self.matching(&schema.group_filter, bases, terms, &attributes)
            .await
    }

    /// The entries that match `kind` and any of the terms. The queries run side by side.
    pub async fn matching(
        &self,
        kind: &str,
        bases: &[String],
        terms: &[String],
        attributes: &[&str],
    ) -> Result<Vec<Entry>> {
        let mut queries = Vec::new();
        for chunk in terms.chunks(TERMS_PER_QUERY) {
            let filter = both(&any_of(chunk), kind);
            for base in bases {
                queries.push(Query::subtree(base, &filter, attributes).paged());
            }
        }
        let mut entries = Vec::new();
        for round in queries.chunks(QUERIES_AT_ONCE) {
            let answers =
                try_join_all(round.iter().map(|query| self.controllers.search(query))).await?;
            entries.extend(answers.into_iter().flatten());
        }
        Ok(entries)
    }
}
