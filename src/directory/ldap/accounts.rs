//! Finds people and their groups as the reader account, and binds as the person.

use std::time::{Duration, Instant};

use futures_util::future::try_join_all;
use secrecy::SecretString;
use tokio::sync::Mutex;

use super::bind_result::verdict;
use super::controllers::Controllers;
use super::domain::{Domain, unreadable};
use super::entry::Entry;
use super::query::{NO_ATTRIBUTES, Query, any_of, both, equals, equals_bytes};
use super::reader::Reader;
use super::{active_directory, connection, openldap};
use crate::base::problem::{Code, Result};
use crate::base::time::SECOND;
use crate::config::{Flavour, LdapConfig};
use crate::directory::account::{Account, Home, Lockout, Verdict, Wanted};
use crate::directory::login::Login;
use crate::person::{Dn, Group, Guid, Person};

/// How long the facts about the domain are kept before they are read again.
const DOMAIN_CACHE_LIFETIME: Duration = SECOND.saturating_mul(30);
/// Two matches are enough to tell that a name is ambiguous.
const MOST_MATCHES: usize = 2;
/// How much of a SHA-256 digest makes a password stamp.
const STAMP_BYTES: usize = 12;

/// An Active Directory or OpenLDAP directory, served by one or more controllers.
pub struct LdapDirectory {
    pub(super) reader: Reader,
    /// The facts about the domain, with when they were read.
    domain: Mutex<Option<(Instant, Domain)>>,
}

impl LdapDirectory {
    /// Prepares the directory. `assumed_lockout` stands in for a policy that the reader account cannot see.
    pub fn new(config: LdapConfig, assumed_lockout: Lockout) -> Self {
        Self {
            reader: Reader {
                controllers: Controllers::new(&config),
                config,
                assumed_lockout,
            },
            domain: Mutex::default(),
        }
    }

    /// The accounts that a typed name matches: two at most.
    pub async fn find(&self, login: &Login, wanted: &Wanted) -> Result<Vec<Account>> {
        self.in_time(async {
            let domain = self.domain().await?;
            match self.login_filter(login, &domain) {
                Some(filter) => self.accounts(&filter, wanted, &domain).await,
                None => Ok(Vec::new()),
            }
        })
        .await
    }

    /// The filter that finds a typed name. None if no account in this domain can have it.
    fn login_filter(&self, login: &Login, domain: &Domain) -> Option<String> {
        let schema = &self.reader.config.schema;
        if login.is_impossible() {
            return None;
        }
        if let Some(typed_domain) = &login.domain {
            if !domain.names.is_empty() && !domain.is_called(typed_domain) {
                return None;
            }
            return Some(any_of([equals(&schema.username, &login.name)]));
        }
        let mut terms: Vec<String> = schema
            .login
            .iter()
            .map(|attribute| equals(attribute, &login.name))
            .collect();
        // An AD account without a UPN has an implicit one.
        if let Some((username, suffix)) = login.name.rsplit_once('@')
            && domain.is_called(suffix)
        {
            let has_no_upn = format!("(!({}=*))", schema.upn);
            terms.push(both(&equals(&schema.username, username), &has_no_upn));
        }
        Some(any_of(terms))
    }

    /// Checks a password by binding as the person, once.
    pub async fn bind(&self, dn: &str, password: &SecretString) -> Result<Verdict> {
        let lease = self.in_time(self.reader.controllers.lease()).await?;
        let outcome = lease
            .connection
            .bind(dn, password)
            .await
            .and_then(|result| {
                verdict(self.reader.config.flavour, &result)
                    .ok_or_else(|| connection::unexpected("a bind", &result))
            });
        self.reader.controllers.give_back(lease, outcome)
    }

    /// Direct, nested and primary groups within `group_base`.
    pub async fn groups(&self, person: &Person, primary_gid: Option<&str>) -> Result<Vec<Group>> {
        let bases = &self.reader.config.group_bases;
        let entries = match self.reader.config.flavour {
            Flavour::ActiveDirectory => {
                self.in_time(active_directory::groups(&self.reader, bases, person, &[]))
                    .await?
            }
            Flavour::OpenLdap => {
                self.in_time(openldap::groups(
                    &self.reader,
                    bases,
                    person,
                    primary_gid,
                    &[],
                ))
                .await?
            }
        };
        let mut groups: Vec<Group> = entries
            .iter()
            .filter_map(|entry| self.group(entry))
            .collect();
        groups.sort();
        groups.dedup();
        Ok(groups)
    }

    /// The accounts with this GUID. There should be one at most.
    pub async fn find_by_guid(&self, guid: Guid, wanted: &Wanted) -> Result<Vec<Account>> {
        self.in_time(async {
            self.accounts(&self.guid_filter(guid), wanted, &self.domain().await?)
                .await
        })
        .await
    }

    /// The filter for the entry with this GUID.
    pub(super) fn guid_filter(&self, guid: Guid) -> String {
        let attribute = &self.reader.config.schema.guid;
        let as_bytes = equals_bytes(attribute, &guid.raw());
        match self.reader.config.flavour {
            Flavour::ActiveDirectory => as_bytes,
            Flavour::OpenLdap => any_of([equals(attribute, &guid.to_string()), as_bytes]),
        }
    }

    /// An entry's GUID, whether the directory keeps it as bytes or as text.
    pub(super) fn guid_of(&self, entry: &Entry) -> Option<Guid> {
        let attribute = &self.reader.config.schema.guid;
        let raw = entry.bytes(attribute).first()?;
        Guid::from_raw(raw).or_else(|| Guid::parse(entry.text(attribute)?))
    }

    /// The lockout policy of accounts that have none of their own.
    pub async fn usual_lockout(&self) -> Result<Lockout> {
        Ok(self.in_time(self.domain()).await?.lockout)
    }

    /// Checks that some controller answers the reader.
    pub async fn probe(&self) -> Result<()> {
        self.in_time(self.reader.entry(Query::entry("", NO_ATTRIBUTES)))
            .await
            .map(drop)
    }

    /// Each controller's URL, with the reason if it is being passed over.
    pub fn health(&self) -> Vec<(String, Option<String>)> {
        self.reader.controllers.health()
    }

    /// Whether every controller is down for not answering in time.
    pub fn is_hanging(&self) -> bool {
        self.reader.controllers.is_hanging()
    }

    /// Runs a task under one deadline for all its queries, with room for each controller to fail in turn.
    pub(super) async fn in_time<T>(&self, task: impl Future<Output = Result<T>>) -> Result<T> {
        let turns = u32::try_from(self.reader.config.urls.len()).unwrap_or(1);
        let outcome =
            tokio::time::timeout(self.reader.config.timeout * (2 * turns + 1), task).await;
        outcome.map_err(|_| Code::DirectoryDown.because("the directory did not finish in time"))?
    }

    /// The facts about the domain, from the cache if they are recent.
    pub(super) async fn domain(&self) -> Result<Domain> {
        let cached = self.domain.lock().await.clone();
        if let Some((read_at, domain)) = cached
            && read_at.elapsed() < DOMAIN_CACHE_LIFETIME
        {
            return Ok(domain);
        }
        let domain = self.read_domain().await?;
        *self.domain.lock().await = Some((Instant::now(), domain.clone()));
        Ok(domain)
    }

    async fn read_domain(&self) -> Result<Domain> {
        let attributes = [
            "namingContexts",
            "configurationNamingContext",
            "supportedControl",
        ];
        let server = self.reader.entry(Query::entry("", &attributes)).await?;
        let base = self
            .reader
            .config
            .user_bases
            .first()
            .map_or("", String::as_str);
        let root = naming_context_of(base, &server);
        match self.reader.config.flavour {
            Flavour::ActiveDirectory => active_directory::domain(&self.reader, root, &server).await,
            Flavour::OpenLdap => openldap::domain(&self.reader, root, &server).await,
        }
    }

    /// The accounts in `user_base` that match both `filter` and `user_filter`: two at most.
    async fn accounts(
        &self,
        filter: &str,
        wanted: &Wanted,
        domain: &Domain,
    ) -> Result<Vec<Account>> {
        let attributes = self.account_attributes(wanted);
        let filter = both(&self.reader.config.schema.user_filter, filter);
        let mut entries = Vec::new();
        for base in &self.reader.config.user_bases {
            let query = Query::subtree(base, &filter, &attributes);
            entries.extend(self.reader.controllers.search(&query).await?);
        }
        entries.sort_by(|a, b| a.dn.cmp(&b.dn));
        entries.dedup_by(|a, b| a.dn == b.dn);
        entries.truncate(MOST_MATCHES);
        try_join_all(
            entries
                .iter()
                .map(|entry| self.account(entry, wanted, domain)),
        )
        .await
    }

    /// The attributes to read of an account: its state, its names, and what the apps want.
    fn account_attributes<'a>(&'a self, wanted: &'a Wanted) -> Vec<&'a str> {
        let schema = &self.reader.config.schema;
        let mut attributes: Vec<&str> = match self.reader.config.flavour {
            Flavour::ActiveDirectory => active_directory::STATE_ATTRIBUTES.to_vec(),
            Flavour::OpenLdap => openldap::STATE_ATTRIBUTES.to_vec(),
        };
        attributes.extend([
            schema.guid.as_str(),
            schema.username.as_str(),
            schema.upn.as_str(),
        ]);
        attributes.extend(schema.password_changed.iter().map(String::as_str));
        attributes.extend(
            wanted
                .attributes
                .iter()
                .map(|name| schema.directory_name(name)),
        );
        attributes
    }

    /// Makes an account of an entry, reading its lockout policy if it has one of its own.
    async fn account(&self, entry: &Entry, wanted: &Wanted, domain: &Domain) -> Result<Account> {
        let schema = &self.reader.config.schema;
        let guid = self.guid_of(entry);
        let username = naming_value(entry, &schema.username)
            .ok_or_else(|| unreadable(entry, &schema.username))?;
        let (standing, usual_upn) = match self.reader.config.flavour {
            Flavour::ActiveDirectory => {
                let dns_name = domain.names.first().map_or("", String::as_str);
                (
                    active_directory::standing(&self.reader, entry, domain).await?,
                    format!("{username}@{dns_name}"),
                )
            }
            Flavour::OpenLdap => (
                openldap::standing(&self.reader, entry, domain).await?,
                username.clone(),
            ),
        };
        let password_stamp = self.password_stamp(entry, domain)?;
        let person = Person {
            guid: guid.ok_or_else(|| unreadable(entry, &schema.guid))?,
            upn: naming_value(entry, &schema.upn).unwrap_or(usual_upn),
            username,
            dn: entry.dn.clone(),
            attributes: wanted
                .attributes
                .iter()
                .map(|name| (name.clone(), entry.released(schema.directory_name(name))))
                .collect(),
            password_stamp,
            password_expires: standing.password_expires,
            ..Person::default()
        };
        let home = Home::Ldap {
            primary_gid: entry.text("gidNumber").map(str::to_owned),
        };
        Ok(Account {
            person,
            obstacle: standing.obstacle,
            lockout: standing.lockout,
            recent_failures: standing.recent_failures,
            home,
        })
    }

    /// A short digest that changes when the account's password does.
    fn password_stamp(&self, entry: &Entry, domain: &Domain) -> Result<String> {
        let attributes = &self.reader.config.schema.password_changed;
        let mut stamp = attributes
            .iter()
            .find_map(|name| entry.bytes(name).first().map(Vec::as_slice));
        if stamp.is_none() && self.reader.config.flavour == Flavour::OpenLdap {
            stamp = openldap::stamp_without_a_date(entry, domain);
        }
        let stamp = stamp.ok_or_else(|| unreadable(entry, &attributes.join(" or ")))?;
        let digest = openssl::sha::sha256(stamp);
        Ok(hex::encode(digest.split_at(STAMP_BYTES).0))
    }

    /// Makes a group of an entry. None if the entry has no name.
    pub(super) fn group(&self, entry: &Entry) -> Option<Group> {
        Some(Group {
            name: naming_value(entry, &self.reader.config.schema.group_name)?,
            dn: entry.dn.clone(),
        })
    }
}

/// The longest of the server's naming contexts that holds `base`, or else `base` itself.
fn naming_context_of<'a>(base: &'a str, server: &'a Entry) -> &'a str {
    let holds_base = |root: &&str| {
        Dn::parse(base)
            .zip(Dn::parse(root))
            .is_some_and(|(base, root)| base.is_within(&root))
    };
    server
        .texts("namingContexts")
        .filter(holds_base)
        .max_by_key(|root| root.len())
        .unwrap_or(base)
}

/// The value of an attribute that names the entry. Of several, it is the one in the DN; the others are aliases.
fn naming_value(entry: &Entry, attribute: &str) -> Option<String> {
    if entry.bytes(attribute).len() > 1
        && let Some(dn) = Dn::parse(&entry.dn)
        && let Some(name) = dn.leaf(attribute)
    {
        return Some(name.to_owned());
    }
    entry.text(attribute).map(str::to_owned)
}
