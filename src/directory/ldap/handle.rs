//! An LDAP directory as a whole: its controllers, its deadlines, and the facts about its domain.

use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::controllers::Controllers;
use super::domain::Domain;
use super::entry::Entry;
use super::grace::GraceLogins;
use super::group_names::GroupNames;
use super::products::{active_directory, ds389, openldap};
use super::query::{Query, any_of, equals, equals_bytes};
use super::reader::Reader;
use super::service_account::ServiceAccount;
use crate::base::problem::{Code, Result};
use crate::base::time::SECOND;
use crate::config::{Flavour, LdapConfig};
use crate::directory::account::PasswordRules;
use crate::directory::lockout::Lockout;
use crate::person::{Dn, Guid};
use crate::system::lock;

/// How long the facts about the domain are kept before they are read again.
const DOMAIN_CACHE_LIFETIME: Duration = SECOND.saturating_mul(30);
/// How many controllers may fail in turn within one deadline.
const MOST_TURNS: u32 = 4;
/// What to read of the root DSE.
const SERVER_ATTRIBUTES: &[&str] = &[
    "namingContexts",
    "configurationNamingContext",
    "supportedControl",
    "currentTime",
    "vendorVersion",
    "objectClass",
];

/// A directory that is served by one or more controllers. Each file of this folder adds its own methods.
pub struct LdapDirectory {
    pub(super) reader: Reader,
    pub(super) grace_logins: GraceLogins,
    pub(super) group_names: GroupNames,
    /// The rules for new passwords that most accounts have, with when they were read.
    pub(super) usual_rules: Mutex<Option<(Instant, PasswordRules)>>,
    /// The account that tickets are made out to, with when it was read.
    pub(super) kerberos_account: Mutex<Option<(Instant, ServiceAccount)>>,
    /// The facts about the domain, with when they were read.
    domain: Mutex<Option<(Instant, Domain)>>,
}

impl LdapDirectory {
    /// Prepares the directory. `assumed_lockout` stands in for a policy that the reader account cannot see.
    /// `earlier` is the directory that this replaces, whose addresses serve if DNS is down.
    pub fn new(
        config: LdapConfig,
        assumed_lockout: Lockout,
        data_dir: &Path,
        earlier: Option<&Self>,
    ) -> Self {
        let earlier = earlier.map(|earlier| &*earlier.reader.controllers);
        Self {
            reader: Reader {
                controllers: Controllers::new(&config, data_dir, earlier),
                config,
                assumed_lockout,
                attribute_types: Default::default(),
            },
            grace_logins: GraceLogins::default(),
            group_names: GroupNames::default(),
            usual_rules: Mutex::default(),
            kerberos_account: Mutex::default(),
            domain: Mutex::default(),
        }
    }

    /// Finds the controllers, so that the first sign-in need not.
    pub async fn locate(&self) {
        self.reader.controllers.locate().await;
    }

    /// The lockout policy of accounts that have none of their own.
    pub async fn usual_lockout(&self) -> Result<Lockout> {
        Ok(self.in_time(self.domain()).await?.lockout)
    }

    /// Each controller's URL, with the reason if it is being passed over.
    pub fn health(&self) -> Vec<(String, Option<String>)> {
        self.reader.controllers.health()
    }

    /// Whether asking the directory would only mean a wait.
    pub fn is_hanging(&self) -> bool {
        self.reader.controllers.is_hanging()
    }

    /// Runs a task under one deadline for all its queries, with room for controllers to fail in turn.
    /// Any wait for DNS comes before that.
    pub(super) async fn in_time<T>(&self, task: impl Future<Output = Result<T>>) -> Result<T> {
        self.locate().await;
        let count = self.reader.controllers.all().len();
        let turns = u32::try_from(count)
            .unwrap_or(MOST_TURNS)
            .clamp(1, MOST_TURNS);
        let outcome =
            tokio::time::timeout(self.reader.config.timeout * (2 * turns + 1), task).await;
        outcome.map_err(|_| Code::DirectoryDown.because("the directory did not finish in time"))?
    }

    /// The facts about the domain, from the cache if they are recent.
    pub(super) async fn domain(&self) -> Result<Domain> {
        let cached = lock(&self.domain).clone();
        if let Some((_, domain)) =
            cached.filter(|(read_at, _)| read_at.elapsed() < DOMAIN_CACHE_LIFETIME)
        {
            return Ok(domain);
        }
        let domain = Box::pin(self.read_domain()).await?;
        *lock(&self.domain) = Some((Instant::now(), domain.clone()));
        Ok(domain)
    }

    async fn read_domain(&self) -> Result<Domain> {
        let reader = &self.reader;
        let server = reader.entry(Query::entry("", SERVER_ATTRIBUTES)).await?;
        let root = naming_context_of(
            reader.config.user_bases.first().map_or("", String::as_str),
            &server,
        );
        match reader.config.flavour {
            Flavour::ActiveDirectory => active_directory::domain(reader, root, &server).await,
            Flavour::OpenLdap if ds389::is_server(&server) => ds389::domain(reader, root).await,
            Flavour::OpenLdap => openldap::domain(reader, root, &server).await,
        }
    }

    /// The filter for the entry with this GUID.
    pub(super) fn guid_filter(&self, guid: Guid) -> String {
        let attribute = &self.reader.config.schema.guid;
        let as_bytes = equals_bytes(attribute, &guid.raw());
        match self.reader.config.flavour {
            Flavour::ActiveDirectory => as_bytes,
            // 389 Directory Server's own ID is written as four groups of eight digits.
            Flavour::OpenLdap if attribute.eq_ignore_ascii_case("nsUniqueId") => {
                let groups: Vec<String> = guid.0.as_bytes().chunks(4).map(hex::encode).collect();
                equals(attribute, &groups.join("-"))
            }
            Flavour::OpenLdap => any_of([equals(attribute, &guid.to_string()), as_bytes]),
        }
    }

    /// An entry's GUID, whether the directory keeps it as bytes or as text.
    pub(super) fn guid_of(&self, entry: &Entry) -> Option<Guid> {
        let attribute = &self.reader.config.schema.guid;
        let raw = entry.bytes(attribute).first()?;
        let text = entry.text(attribute);
        Guid::from_raw(raw)
            .or_else(|| Guid::parse(text?))
            .or_else(|| Guid::parse(&text?.replace('-', "")))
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
