//! Finds people and their groups as the reader account, and binds as the person.

use std::time::Instant;

use futures_util::future::try_join_all;
use secrecy::SecretString;
use tokio::sync::Mutex;

use super::bind_result::verdict;
use super::controllers::Controllers;
use super::domain::{Domain, Standing, unreadable};
use super::entry::{self, Entry};
use super::query::{Query, any_of, both, equals, equals_bytes};
use super::reader::Reader;
use super::{active_directory, connection, openldap};
use crate::base::problem::{Code, Result};
use crate::base::time::SECOND;
use crate::config::{Flavour, LdapConfig};
use crate::directory::account::{Account, Home, Lockout, Verdict, Wanted};
use crate::directory::login::Login;
use crate::person::{Dn, Group, Guid, MAIL, Person, is_derived};

pub struct LdapDirectory {
    pub(super) reader: Reader,
    domain: Mutex<Option<(Instant, Domain)>>,
}

impl LdapDirectory {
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

    pub async fn find(&self, login: &Login, wanted: &Wanted) -> Result<Vec<Account>> {
        self.in_time(async {
            let (schema, domain) = (&self.reader.config.schema, self.domain().await?);
            let is_ours = |name: &str| {
                domain
                    .names
                    .iter()
                    .any(|own| own.eq_ignore_ascii_case(name))
            };
            let terms = match &login.domain {
                _ if login.is_impossible() => return Ok(Vec::new()),
                Some(name) if domain.names.is_empty() || is_ours(name) => {
                    vec![equals(&schema.username, &login.name)]
                }
                Some(_) => return Ok(Vec::new()),
                None => {
                    // An AD account without a UPN has an implicit one.
                    let implicit = login
                        .name
                        .rsplit_once('@')
                        .filter(|(_, suffix)| is_ours(suffix));
                    let implicit = implicit.map(|(name, _)| {
                        both(
                            &equals(&schema.username, name),
                            &format!("(!({}=*))", schema.upn),
                        )
                    });
                    schema
                        .login
                        .iter()
                        .map(|attribute| equals(attribute, &login.name))
                        .chain(implicit)
                        .collect()
                }
            };
            self.accounts(&any_of(terms), wanted, &domain).await
        })
        .await
    }

    pub async fn find_by_guid(&self, guid: Guid, wanted: &Wanted) -> Result<Vec<Account>> {
        let attribute = &self.reader.config.schema.guid;
        let filter = any_of(match self.reader.config.flavour {
            Flavour::ActiveDirectory => vec![equals_bytes(attribute, &guid.raw())],
            Flavour::OpenLdap => vec![
                equals(attribute, &guid.to_string()),
                equals_bytes(attribute, &guid.raw()),
            ],
        });
        self.in_time(async { self.accounts(&filter, wanted, &self.domain().await?).await })
            .await
    }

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

    /// An entry anywhere in the directory that an app could take this guest for.
    pub async fn lookalike(&self, guest: &Person, wanted: &Wanted) -> Result<Option<String>> {
        let schema = &self.reader.config.schema;
        let names = [guest.values("username"), guest.values(MAIL)].concat();
        let naming = [&schema.username, &schema.upn, schema.own_name(MAIL)]
            .into_iter()
            .chain(schema.login.iter().map(String::as_str));
        let mut terms: Vec<String> = naming
            .flat_map(|attribute| names.iter().map(|name| equals(attribute, name)))
            .collect();
        for subject in wanted.subjects.iter().filter(|name| !is_derived(name)) {
            for value in guest.values(subject) {
                terms.push(equals(schema.own_name(subject), &value));
                terms.extend(
                    crate::base::text::from_base64(&value)
                        .filter(|_| entry::is_binary(subject))
                        .map(|raw| equals_bytes(subject, &raw)),
                );
            }
        }
        self.in_time(async {
            let domain = self.domain().await?;
            let implicit = names.iter().filter_map(|name| name.rsplit_once('@'));
            let implicit = implicit.filter(|(_, suffix)| {
                domain
                    .names
                    .iter()
                    .any(|own| own.eq_ignore_ascii_case(suffix))
            });
            terms.extend(implicit.map(|(name, _)| equals(&schema.username, name)));
            let found = self
                .reader
                .controllers
                .search(&Query::subtree(
                    &domain.root,
                    &any_of(&terms),
                    &["objectClass"],
                ))
                .await?;
            // A guest is often in the address book as a contact, which nobody signs in as.
            Ok(found
                .into_iter()
                .find(|entry| entry.texts("objectClass").all(|class| class != "contact"))
                .map(|entry| entry.dn))
        })
        .await
    }

    pub async fn usual_lockout(&self) -> Result<Lockout> {
        Ok(self.in_time(self.domain()).await?.lockout)
    }

    pub async fn probe(&self) -> Result<()> {
        self.in_time(self.reader.entry(Query::entry("", &["1.1"])))
            .await
            .map(drop)
    }

    pub fn health(&self) -> Vec<(String, Option<String>)> {
        self.reader.controllers.health()
    }

    pub fn is_hanging(&self) -> bool {
        self.reader.controllers.is_hanging()
    }

    /// One deadline over all the queries of a task, with room for each controller to fail in turn.
    pub(super) async fn in_time<T>(&self, task: impl Future<Output = Result<T>>) -> Result<T> {
        let turns = u32::try_from(self.reader.config.urls.len()).unwrap_or(1);
        let outcome =
            tokio::time::timeout(self.reader.config.timeout * (2 * turns + 1), task).await;
        outcome.map_err(|_| Code::DirectoryDown.because("the directory did not finish in time"))?
    }

    pub(super) async fn domain(&self) -> Result<Domain> {
        let known = self.domain.lock().await.clone();
        if let Some((_, domain)) = known.filter(|(read_at, _)| read_at.elapsed() < SECOND * 30) {
            return Ok(domain);
        }
        let server = self
            .reader
            .entry(Query::entry(
                "",
                &[
                    "namingContexts",
                    "configurationNamingContext",
                    "supportedControl",
                ],
            ))
            .await?;
        let base = self
            .reader
            .config
            .user_bases
            .first()
            .map_or("", String::as_str);
        let holds_base = |root: &&str| {
            Dn::parse(base)
                .zip(Dn::parse(root))
                .is_some_and(|(base, root)| base.is_within(&root))
        };
        let root = server
            .texts("namingContexts")
            .filter(holds_base)
            .max_by_key(|root| root.len())
            .unwrap_or(base);
        let domain = match self.reader.config.flavour {
            Flavour::ActiveDirectory => {
                active_directory::domain(&self.reader, root, &server).await?
            }
            Flavour::OpenLdap => openldap::domain(&self.reader, root, &server).await?,
        };
        *self.domain.lock().await = Some((Instant::now(), domain.clone()));
        Ok(domain)
    }

    async fn accounts(
        &self,
        filter: &str,
        wanted: &Wanted,
        domain: &Domain,
    ) -> Result<Vec<Account>> {
        let schema = &self.reader.config.schema;
        let mut attributes = match self.reader.config.flavour {
            Flavour::ActiveDirectory => active_directory::STATE_ATTRIBUTES.to_vec(),
            Flavour::OpenLdap => openldap::STATE_ATTRIBUTES.to_vec(),
        };
        attributes.extend(
            [&schema.guid, &schema.username, &schema.upn]
                .into_iter()
                .chain(&schema.password_changed)
                .map(String::as_str),
        );
        attributes.extend(wanted.attributes.iter().map(|name| schema.own_name(name)));
        let filter = both(&schema.user_filter, filter);
        let mut entries = Vec::new();
        for base in &self.reader.config.user_bases {
            entries.extend(
                self.reader
                    .controllers
                    .search(&Query::subtree(base, &filter, &attributes))
                    .await?,
            );
        }
        entries.sort_by(|a, b| a.dn.cmp(&b.dn));
        entries.dedup_by(|a, b| a.dn == b.dn);
        try_join_all(
            entries
                .iter()
                .take(2)
                .map(|entry| self.account(entry, wanted, domain)),
        )
        .await
    }

    async fn account(&self, entry: &Entry, wanted: &Wanted, domain: &Domain) -> Result<Account> {
        let schema = &self.reader.config.schema;
        let raw_guid = entry.bytes(&schema.guid).first();
        let guid = raw_guid
            .and_then(|raw| Guid::from_raw(raw))
            .or_else(|| Guid::parse(entry.text(&schema.guid)?));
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
        let stamp = schema
            .password_changed
            .iter()
            .find_map(|name| entry.bytes(name).first().map(Vec::as_slice));
        let stamp = stamp.or_else(|| {
            openldap::stamp_without_a_date(entry, domain)
                .filter(|_| self.reader.config.flavour == Flavour::OpenLdap)
        });
        let stamp =
            stamp.ok_or_else(|| unreadable(entry, &schema.password_changed.join(" or ")))?;
        let person = Person {
            guid: guid.ok_or_else(|| unreadable(entry, &schema.guid))?,
            upn: naming_value(entry, &schema.upn).unwrap_or(usual_upn),
            username,
            dn: entry.dn.clone(),
            attributes: wanted
                .attributes
                .iter()
                .map(|name| (name.clone(), entry.released(schema.own_name(name))))
                .collect(),
            password_stamp: hex::encode(openssl::sha::sha256(stamp).split_at(12).0),
            password_expires: standing.password_expires,
            ..Person::default()
        };
        let Standing {
            obstacle,
            lockout,
            recent_failures,
            ..
        } = standing;
        let home = Home::Ldap {
            primary_gid: entry.text("gidNumber").map(str::to_owned),
        };
        Ok(Account {
            person,
            obstacle,
            lockout,
            recent_failures,
            home,
        })
    }

    pub(super) fn group(&self, entry: &Entry) -> Option<Group> {
        Some(Group {
            name: naming_value(entry, &self.reader.config.schema.group_name)?,
            dn: entry.dn.clone(),
        })
    }
}

/// Of several values, the one in the DN is the entry's name. The others are aliases.
fn naming_value(entry: &Entry, attribute: &str) -> Option<String> {
    let in_dn = || Dn::parse(&entry.dn)?.leaf(attribute).map(str::to_owned);
    let several = entry.bytes(attribute).len() > 1;
    several
        .then(in_dn)
        .flatten()
        .or_else(|| entry.text(attribute).map(str::to_owned))
}
