//! `[directory]`: where people and groups are looked up.

use std::path::{Path, PathBuf};
use std::time::Duration;

use openssl::x509::X509;
use secrecy::SecretString;
use url::Url;

use super::files::Files;
use crate::base::settings::{Section, attribute_name};
use crate::base::time::{MINUTE, SECOND};
use crate::crypto::certificate;
use crate::person::{DISPLAY_NAME, Dn, GIVEN_NAME, MAIL, SURNAME};

/// Active Directory's `sAMAccountType` for a user, as opposed to a computer or a trust.
const SAM_USER_OBJECT: u32 = 805_306_368;
/// The usual group filter outside Active Directory.
const LDAP_GROUP_FILTER: &str =
    "(|(objectClass=groupOfNames)(objectClass=groupOfUniqueNames)(objectClass=posixGroup))";

/// Where accounts come from: an LDAP directory, a users file, or both.
#[derive(Clone)]
pub struct DirectoryConfig {
    pub ldap: Option<LdapConfig>,
    /// The file that holds everyone, or only the guests when `ldap` is set too.
    pub users_file: Option<PathBuf>,
}

/// The kind of LDAP server.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Flavour {
    ActiveDirectory,
    /// Any server other than Active Directory: `kind = "ldap"`.
    OpenLdap,
}

/// How to reach and search an LDAP directory.
#[derive(Clone)]
pub struct LdapConfig {
    pub flavour: Flavour,
    /// The servers, in the order in which they are tried.
    pub urls: Vec<Url>,
    /// The certificate authorities to trust for TLS. Empty means the system's.
    pub authorities: Vec<X509>,
    /// The account that reads the directory.
    pub bind_user: String,
    pub bind_password: SecretString,
    /// The DNs under which people are looked for.
    pub user_bases: Vec<String>,
    /// The DNs under which groups are looked for.
    pub group_bases: Vec<String>,
    /// How long one query may take.
    pub timeout: Duration,
    pub schema: Schema,
}

/// What this directory calls things.
#[derive(Clone)]
pub struct Schema {
    pub user_filter: String,
    pub group_filter: String,
    /// The attribute that holds an account's lasting ID.
    pub guid: String,
    pub username: String,
    /// The attribute that holds the user principal name.
    pub upn: String,
    /// The attributes that a typed name is looked for in.
    pub login: Vec<String>,
    /// Hallpass's name for an attribute, and the directory's.
    pub renamed: Vec<(&'static str, String)>,
    /// The attribute that holds a group's name.
    pub group_name: String,
    /// The attributes in which a group lists its members.
    pub group_members: Vec<String>,
    /// The attributes that show when a password was last changed.
    pub password_changed: Vec<String>,
}

impl DirectoryConfig {
    /// Reads `[directory]`.
    pub(super) fn configure(mut section: Section<'_>, files: &Files, data_dir: &Path) -> Self {
        if section.has("urls") {
            section.require("kind", r#"say "active-directory" or "ldap""#);
        }
        let kinds = [
            ("active-directory", Some(Flavour::ActiveDirectory)),
            ("ldap", Some(Flavour::OpenLdap)),
            ("file", None),
        ];
        // With a mistaken kind, the other keys are still judged as what they most likely are.
        let likely = section.has("urls").then_some(Flavour::ActiveDirectory);
        let flavour = section.choice("kind", &kinds).unwrap_or(likely);
        let users_file = section.text("users_file").map(|path| files.path(&path));
        match flavour {
            Some(flavour) => Self {
                ldap: Some(LdapConfig::configure(&mut section, flavour)),
                users_file,
            },
            None => Self {
                ldap: None,
                users_file: users_file.or_else(|| Some(data_dir.join("users.toml"))),
            },
        }
    }
}

impl LdapConfig {
    /// Reads the keys of `[directory]` that only an LDAP directory has.
    fn configure(section: &mut Section<'_>, flavour: Flavour) -> Self {
        for (key, hint) in [
            (
                "urls",
                r#"list the servers, such as ["ldaps://dc1.school.example"]"#,
            ),
            ("bind_user", "name the account that reads the directory"),
            ("bind_password", "give the password of bind_user"),
            (
                "user_base",
                r#"say where people are, such as "OU=Staff,DC=school,DC=example""#,
            ),
            (
                "group_base",
                r#"say where groups are, such as "OU=Groups,DC=school,DC=example""#,
            ),
        ] {
            section.require(key, hint);
        }
        Self {
            flavour,
            urls: section.each_non_empty("urls", server_url),
            authorities: section
                .file("ca_file", certificate::read_all)
                .unwrap_or_default(),
            bind_user: section.text("bind_user").unwrap_or_default(),
            bind_password: section.secret("bind_password").unwrap_or_default(),
            user_bases: section.each_non_empty("user_base", parse_base),
            group_bases: section.each_non_empty("group_base", parse_base),
            timeout: section.duration("timeout", SECOND * 4, SECOND / 10..=MINUTE),
            schema: Schema::configure(section, flavour),
        }
    }
}

impl Schema {
    /// Reads the two filters and `[directory.attributes]`, with the flavour's defaults.
    fn configure(section: &mut Section<'_>, flavour: Flavour) -> Self {
        let by_kind = |active_directory: &str, ldap: &str| match flavour {
            Flavour::ActiveDirectory => active_directory.to_owned(),
            Flavour::OpenLdap => ldap.to_owned(),
        };
        let user_filter = section.parsed("user_filter", parse_filter);
        let group_filter = section.parsed("group_filter", parse_filter);

        let mut names = section.table("attributes");
        let mut name = |key, usual: String| names.attribute_name(key).unwrap_or(usual);
        let renamed =
            [GIVEN_NAME, SURNAME, MAIL, DISPLAY_NAME].map(|key| (key, name(key, key.to_owned())));
        let guid = name("guid", by_kind("objectGUID", "entryUUID"));
        let username = name("username", by_kind("sAMAccountName", "uid"));
        let upn = name("upn", by_kind("userPrincipalName", &username));
        let group_name = name("group_name", "cn".into());
        let [_, _, (_, mail), _] = &renamed;
        let mut list = |key, usual: String| {
            let chosen = names.each(key, attribute_name);
            chosen.unwrap_or_else(|| usual.split(' ').map(str::to_owned).collect())
        };
        let user_filter = match flavour {
            // sAMAccountType keeps computers and trusts out, whatever the school's own filter says.
            Flavour::ActiveDirectory => format!(
                "(&(sAMAccountType={SAM_USER_OBJECT}){})",
                user_filter.unwrap_or_default()
            ),
            Flavour::OpenLdap => user_filter.unwrap_or_else(|| "(objectClass=person)".into()),
        };
        let group_filter =
            group_filter.unwrap_or_else(|| by_kind("(objectClass=group)", LDAP_GROUP_FILTER));
        Self {
            login: list("login", format!("{username} {upn} {mail}")),
            group_members: list("group_members", "member uniqueMember".into()),
            password_changed: list("password_changed", by_kind("pwdLastSet", "pwdChangedTime")),
            user_filter,
            group_filter,
            guid,
            username,
            upn,
            renamed: renamed.into(),
            group_name,
        }
    }

    /// The directory's name for the attribute that Hallpass calls `name`.
    pub fn directory_name<'a>(&'a self, name: &'a str) -> &'a str {
        self.renamed
            .iter()
            .find(|(ours, _)| ours.eq_ignore_ascii_case(name))
            .map_or(name, |(_, theirs)| theirs)
    }
}

/// Reads the address of an LDAP server.
pub fn server_url(text: &str) -> Result<Url, String> {
    let valid = |url: &Url| {
        matches!(url.scheme(), "ldap" | "ldaps")
            && url.host_str().is_some_and(|host| !host.is_empty())
    };
    let url = Url::parse(text).ok().filter(valid);
    url.ok_or_else(|| format!("{text:?} must be ldaps://HOST, or ldap://HOST for StartTLS"))
}

/// Checks that a search base is a DN, and keeps it as it was written.
fn parse_base(text: &str) -> Result<String, String> {
    Dn::from_setting(text).map(|_| text.to_owned())
}

/// Checks an LDAP filter, and adds the outer brackets if they were left out.
fn parse_filter(text: &str) -> Result<String, String> {
    let text = if text.starts_with('(') {
        text.to_owned()
    } else {
        format!("({text})")
    };
    match ldap3::parse_filter(&text) {
        Ok(_) => Ok(text),
        Err(()) => Err(format!(
            "{text:?} is not an LDAP filter, such as \"(employeeType=staff)\""
        )),
    }
}
