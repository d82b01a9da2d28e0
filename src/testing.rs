//! What unit tests share.

use std::sync::LazyLock;

use proptest::test_runner::{Config, RngSeed};

use crate::base::settings::{Reader, Section, Sources};
use crate::base::time::Time;
use crate::crypto::certificate::SigningKey;
use crate::person::{Group, Person};

/// The fixed present of the tests: 2023-11-14 22:13:20 UTC.
pub const NOW: Time = Time(1_700_000_000_000);
/// A signing key, made once because that is slow.
pub static KEY: LazyLock<SigningKey> =
    LazyLock::new(|| SigningKey::generate(2048, "test", NOW, [1; 16]).unwrap());

/// Settings for proptest that give the same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

/// A sample of an app's SAML metadata.
pub const SP_METADATA: &str = include_str!("../metadata/fundamentals.xml");

/// Sources in which every `.xml` file is [`SP_METADATA`], and nothing else exists.
pub struct SampleSources;

impl Sources for SampleSources {
    fn file(&self, path: &str, _: u64) -> Result<Vec<u8>, String> {
        if path.ends_with(".xml") {
            Ok(SP_METADATA.into())
        } else {
            Err("no such file".into())
        }
    }

    fn variable(&self, _: &str) -> Result<String, String> {
        Err("no such variable".into())
    }
}

/// Runs `read` on a table written in TOML. Returns what it made, or else the faults, one a line.
pub fn configure<T>(toml: &str, read: impl FnOnce(Section<'_>) -> Option<T>) -> Result<T, String> {
    let reader = Reader::new(&SampleSources);
    let made = read(reader.section("", toml.parse().unwrap()));
    let faults: Vec<String> = reader.faults().iter().map(ToString::to_string).collect();
    match made {
        Some(made) if faults.is_empty() => Ok(made),
        _ => Err(faults.join("\n")),
    }
}

/// A person with the username `pat`, who is a member of these groups.
pub fn person(groups: &[&str]) -> Person {
    let group = |name: &&str| Group {
        name: name.to_string(),
        dn: format!("CN={name},DC=school"),
    };
    Person {
        username: "pat".into(),
        groups: groups.iter().map(group).collect(),
        ..Person::default()
    }
}
