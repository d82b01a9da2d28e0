//! Reads the configuration file as a whole.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::apps::{self, FaultyApp};
use super::directory::DirectoryConfig;
use super::files::Files;
use super::operations::Operations;
use super::policy::{PasswordConfig, SecondFactorConfig, SessionConfig, ThrottleConfig};
use super::school::School;
use super::server::Server;
use crate::app::App;
use crate::base::problem::{Code, Problem, Result};
use crate::base::settings::{Fault, Reader, Section, parse_toml};
use crate::person::UserTypes;
use crate::system;

/// The settings that a command can do without when it needs only the store and the keys.
pub const SERVER_ONLY: &[&str] = &["apps", "directory", "tls"];

/// The configuration file, read and checked.
#[derive(Clone)]
pub struct Config {
    pub path: PathBuf,
    pub server: Server,
    pub school: School,
    pub rsa_bits: u32,
    pub session: SessionConfig,
    pub throttle: ThrottleConfig,
    pub second_factor: SecondFactorConfig,
    /// Groups. None means that there is no console.
    pub administrators: Option<Vec<String>>,
    pub password: PasswordConfig,
    pub directory: DirectoryConfig,
    pub user_types: UserTypes,
    pub operations: Operations,
    /// Every file that a secret was read from.
    pub secret_files: Vec<PathBuf>,
    pub files_read: Vec<PathBuf>,
    /// What `check` can still examine of the apps that have faults.
    pub faulty_apps: Vec<FaultyApp>,
    pub apps: Vec<Arc<App>>,
}

impl Config {
    pub fn load(path: &Path) -> Result<Self> {
        Self::load_without(path, &[])
    }

    /// For commands that do not use some settings: a secret that only the service can read must not stop them.
    pub fn load_without(path: &Path, unused: &[&str]) -> Result<Self> {
        let (config, mut faults) = Self::inspect(path)?;
        faults.retain(|fault| {
            !unused
                .iter()
                .any(|place| fault.place.starts_with(place) || fault.place.ends_with(place))
        });
        faults
            .is_empty()
            .then_some(config)
            .ok_or_else(|| rejected(path, &faults))
    }

    /// For commands about one app or all. Apps with faults are left out and returned, unless one is `needed`.
    pub fn load_sound_apps(
        path: &Path,
        unused: &[&str],
        needed: Option<&str>,
    ) -> Result<(Self, Vec<Fault>)> {
        let (mut config, mut faults) = Self::inspect(path)?;
        faults.retain(|fault| !unused.iter().any(|place| fault.place.starts_with(place)));
        let (skipped, fatal): (Vec<Fault>, Vec<Fault>) = faults.into_iter().partition(|fault| {
            fault.place.starts_with("apps.")
                && needed.is_none_or(|id| !apps::is_fault_of(id, fault))
        });
        config.apps.retain(|app| {
            !skipped
                .iter()
                .any(|fault| apps::is_fault_of(&app.id, fault))
        });
        fatal
            .is_empty()
            .then_some((config, skipped))
            .ok_or_else(|| rejected(path, &fatal))
    }

    /// All the faults, and a configuration with stand-ins where they are. That one must never serve.
    pub fn inspect(path: &Path) -> Result<(Self, Vec<Fault>)> {
        let bytes = system::read_file(path, 8 << 20).map_err(|why| {
            Code::Setup.because(format!(
                "{why}. Name the configuration with --config, or make one with `hallpass init`"
            ))
        })?;
        Self::parse(path, &bytes)
    }

    pub fn parse(path: &Path, bytes: &[u8]) -> Result<(Self, Vec<Fault>)> {
        let table = parse_toml(bytes)
            .map_err(|why| Code::Setup.because(format!("{}: {why}", path.display())))?;
        let files = Files::beside(path);
        let reader = Reader::new(&files);
        let mut config = Self::configure(reader.section("", table), path, &files);
        let place = |name: &String| {
            if name.is_empty() {
                path.to_owned()
            } else {
                files.path(name)
            }
        };
        config.secret_files = reader.secret_files.borrow().iter().map(place).collect();
        config.files_read = files.read.take();
        Ok((config, reader.faults()))
    }

    /// The groups that settings outside the apps name, each with its place.
    pub fn named_groups(&self) -> impl Iterator<Item = (String, &String)> {
        let of_types = self
            .user_types
            .groups()
            .map(|(kind, group)| (format!("user_types.{kind}.groups"), group));
        let lists = [
            (
                "second_factor.required_for",
                Some(&self.second_factor.required_for),
            ),
            ("admin.allow", self.administrators.as_ref()),
        ];
        of_types.chain(lists.into_iter().flat_map(|(place, groups)| {
            groups
                .into_iter()
                .flatten()
                .map(move |group| (place.to_owned(), group))
        }))
    }

    pub(super) fn configure(mut root: Section<'_>, path: &Path, files: &Files) -> Self {
        let server = Server::configure(root.table("server"), files);
        let user_types = UserTypes::configure(root.table("user_types"));
        let (apps, faulty_apps) = apps::configure(root.table("apps"), &user_types);
        Self {
            path: path.to_owned(),
            school: School::configure(root.table("school")),
            rsa_bits: rsa_bits(root.table("keys")),
            session: SessionConfig::configure(root.table("session")),
            throttle: ThrottleConfig::configure(root.table("throttle")),
            second_factor: SecondFactorConfig::configure(root.table("second_factor")),
            administrators: root.value("admin").and_then(|table| {
                root.nested("admin", table)
                    .require("allow", "name the administrators' groups")
                    .list("allow")
            }),
            password: PasswordConfig::configure(root.table("password")),
            directory: DirectoryConfig::configure(root.table("directory"), files, &server.data_dir),
            apps,
            user_types,
            operations: Operations::configure(&mut root, files, server.is_https()),
            secret_files: Vec::new(),
            files_read: Vec::new(),
            faulty_apps,
            server,
        }
    }
}

pub fn rejected(path: &Path, faults: &[Fault]) -> Problem {
    let lines: String = faults.iter().map(|fault| format!("\n  {fault}")).collect();
    Code::Setup.because(format!("{} cannot be used:{lines}", path.display()))
}

fn rsa_bits(mut keys: Section<'_>) -> u32 {
    let bits = keys.get("rsa_bits").unwrap_or(3072);
    if ![2048, 3072, 4096].contains(&bits) {
        keys.fault("rsa_bits", "must be 2048, 3072 or 4096");
    }
    bits
}
