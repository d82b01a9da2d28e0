//! Reads a few people just as a sign-in would, and gathers all that the reader account cannot see.

use std::collections::BTreeSet;

use super::cures;
use super::domain::{Domain, Product};
use super::handle::LdapDirectory;
use super::login_names::Readings;
use super::people::{People, Search};
use super::products::{active_directory, openldap};
use super::query::{NO_ATTRIBUTES, Query, any_of, has, not};
use crate::base::problem::{Code, Problem, Result};
use crate::directory::account::{Account, Home, Wanted};
use crate::directory::lockout::Lockout;
use crate::directory::login::Login;
use crate::person::{Dn, Guid};

/// How many people are read from each base.
const SAMPLE_SIZE: u16 = 5;
const WIDE_SAMPLE_SIZE: u16 = 50;
/// How many entries are looked at to learn which password policies are in use.
const POLICY_SAMPLE_SIZE: u16 = 200;
const ANYONE: &str = "(objectClass=*)";

/// What the reader account can and cannot see.
pub struct Visibility {
    pub product: Product,
    /// The attributes of people's state and groups that are hidden.
    pub hidden: BTreeSet<String>,
    /// The DN of someone in whom they are.
    pub example: String,
    /// Whether that keeps them from signing in.
    pub stops_sign_in: bool,
    /// Whether it may read every property of a person. If so, what it does not see is absent.
    pub has_full_view: bool,
    pub cure: String,
    /// The password policies that it cannot read, in words.
    pub hidden_policies: Vec<String>,
    pub policy_cure: String,
    /// Set where OpenLDAP's default policy had to be guessed: the DN of the guess, if there is one.
    pub guessed_policy: Option<Option<String>>,
    /// What is assumed for the hidden policies.
    pub assumed_lockout: Lockout,
    /// Whether a new password cannot be told from other changes to an entry.
    pub lacks_password_stamp: bool,
}

impl LdapDirectory {
    /// Someone in `user_base` whose account can be read, or why there is nobody.
    pub async fn find_anyone(&self) -> Result<Guid> {
        self.in_time(async {
            let (domain, wanted) = (self.domain().await?, Wanted::default());
            let mut fault = self.nobody(&domain);
            // The first few may be hidden by rules of their own, so more are read before giving up.
            for size in [SAMPLE_SIZE, WIDE_SAMPLE_SIZE] {
                let search = Search {
                    filter: ANYONE,
                    sample_size: Some(size),
                };
                for entry in self.people(&search, &wanted, &domain).await?.entries {
                    let one = People {
                        entries: vec![entry],
                        unreadable: Vec::new(),
                    };
                    let Some(account) = self.accounts_of(&one, &wanted, &domain).await?.pop()
                    else {
                        continue;
                    };
                    match account.fault {
                        Some(problem) => fault = problem,
                        None => return Ok(account.person.guid),
                    }
                }
            }
            self.reader.controllers.renew_readers().await;
            Err(fault)
        })
        .await
    }

    /// Looks at people in every base, and in Active Directory searches for those whose state is hidden.
    pub async fn visibility(&self, wanted: &Wanted) -> Result<Visibility> {
        self.reader.controllers.renew_readers().await;
        let domain = self.domain().await?;
        let mut people = self.sample(ANYONE, wanted, &domain).await?;
        if domain.product == Product::ActiveDirectory {
            // The last of them is worked out when asked for, and cannot be in a filter.
            let [stored @ .., _] = active_directory::ESSENTIAL;
            let lacks_any = any_of(stored.map(|name| not(&has(name))));
            people
                .entries
                .extend(self.sample(&lacks_any, wanted, &domain).await?.entries);
        }
        let accounts = self.accounts_of(&people, wanted, &domain).await?;
        let worst = accounts
            .iter()
            .max_by_key(|account| (account.fault.is_some(), hidden_in(account).len()));
        let worst = worst.ok_or_else(|| self.nobody(&domain))?;
        let mut hidden: BTreeSet<String> = accounts.iter().flat_map(hidden_in).cloned().collect();
        let has_full_view = domain.product != Product::ActiveDirectory
            || people.entries.iter().all(active_directory::has_full_view);

        let are_groups_hidden = match self.groups(&worst.person, None).await {
            Err(problem) if problem.cause.contains(cures::NO_GLOBAL_CATALOG) && !has_full_view => {
                true
            }
            Err(problem) if worst.fault.is_none() => return Err(problem),
            _ => false,
        };
        hidden.extend(are_groups_hidden.then(|| "tokenGroups".to_owned()));
        let config = &self.reader.config;
        Ok(Visibility {
            product: domain.product,
            example: worst.person.dn.clone(),
            stops_sign_in: worst.fault.is_some() || are_groups_hidden,
            has_full_view,
            cure: cures::for_attributes(
                config,
                domain.product,
                &Vec::from_iter(hidden.iter().cloned()),
            ),
            hidden,
            hidden_policies: self.hidden_policies(&domain, &accounts).await?,
            guessed_policy: (domain.has_policy_overlay && config.default_policy.is_none())
                .then(|| domain.policy.as_ref().map(|policy| policy.dn.clone())),
            policy_cure: cures::for_policies(config, domain.product, &domain.root),
            assumed_lockout: domain.lockout.stricter(self.reader.assumed_lockout),
            lacks_password_stamp: people
                .entries
                .iter()
                .zip(&accounts)
                .all(|(entry, account)| {
                    !account.has_password_stamp()
                        || (domain.product == Product::Ds389
                            && !entry.has("pwdUpdateTime")
                            && !entry.has("krbLastPwdChange")
                            && !domain
                                .policy
                                .as_ref()
                                .is_some_and(|policy| policy.is_true("passwordTrackUpdateTime")))
                }),
        })
    }

    /// The DN of an entry with this name anywhere in the directory.
    /// When no account was found, it is one that `user_base` or `user_filter` leaves out.
    pub async fn excluded_entry(&self, login: &Login) -> Result<Option<String>> {
        let domain = self.domain().await?;
        let Some(readings) = Readings::of(login, &self.reader.config.schema, &domain) else {
            return Ok(None);
        };
        let query = Query::subtree(&domain.root, &readings.filter(), NO_ATTRIBUTES).optional();
        self.reader.any_dn(&query).await
    }

    /// A few people who match `filter`.
    async fn sample(&self, filter: &str, wanted: &Wanted, domain: &Domain) -> Result<People> {
        let search = Search {
            filter,
            sample_size: Some(SAMPLE_SIZE),
        };
        self.people(&search, wanted, domain).await
    }

    fn nobody(&self, domain: &Domain) -> Problem {
        let cure = cures::for_attributes(&self.reader.config, domain.product, &[]);
        Code::DirectorySetup.because(format!(
            "nobody is in user_base; check it and user_filter. If people are there, bind_user cannot see them, or an attribute \
             in the filter. {cure}"
        ))
    }

    /// The password policies that are in use and cannot be read.
    async fn hidden_policies(&self, domain: &Domain, sample: &[Account]) -> Result<Vec<String>> {
        let mut hidden = Vec::new();
        if domain.lockout.is_assumed() {
            hidden.push(match &self.reader.config.default_policy {
                Some(dn) => format!(
                    "the default password policy {dn}, which may be misspelt in default_policy"
                ),
                None => "the default password policy".to_owned(),
            });
        }
        let mut in_use = self.policies_in_use(domain).await?;
        if domain.product == Product::ActiveDirectory {
            in_use.extend(
                sample
                    .iter()
                    .filter_map(policy_of)
                    .filter(|dn| *dn != domain.root),
            );
        }
        for dn in in_use {
            let is_readable = match domain.product {
                Product::ActiveDirectory => active_directory::own_lockout(&self.reader, &dn)
                    .await?
                    .is_some(),
                Product::Ds389 => !self
                    .reader
                    .entry(Query::entry(&dn, NO_ATTRIBUTES))
                    .await?
                    .dn
                    .is_empty(),
                Product::OpenLdap | Product::Other => {
                    openldap::policy_at(&self.reader, &dn).await?.is_some()
                }
            };
            if !is_readable {
                hidden.push(format!(
                    "the password policy {:?}",
                    Dn::parse(&dn).map_or(dn.clone(), |dn| dn.leaf_values())
                ));
            }
        }
        Ok(hidden)
    }

    /// The DNs of the policies that some person or group is given by name.
    async fn policies_in_use(&self, domain: &Domain) -> Result<BTreeSet<String>> {
        let attribute = match domain.product {
            Product::ActiveDirectory => "msDS-PSOApplied",
            _ => "pwdPolicySubentry",
        };
        let query = Query::subtree(&domain.root, &has(attribute), &[attribute]);
        let holders = self
            .reader
            .controllers
            .search(&query.sample(POLICY_SAMPLE_SIZE).optional())
            .await?;
        Ok(holders
            .iter()
            .flat_map(|entry| entry.texts(attribute))
            .map(str::to_owned)
            .collect())
    }
}

fn hidden_in(account: &Account) -> &[String] {
    match &account.home {
        Home::Ldap(home) => &home.hidden,
        Home::Local { .. } => &[],
    }
}

fn policy_of(account: &Account) -> Option<String> {
    match &account.home {
        Home::Ldap(home) => home.policy.clone(),
        Home::Local { .. } => None,
    }
}
