//! What unit tests share.

use std::sync::LazyLock;

use proptest::test_runner::{Config, RngSeed};

use crate::base::settings::{Reader, Section, Sources};
use crate::base::time::Time;
use crate::crypto::certificate::SigningKey;
use crate::person::{Group, Person};

pub const NOW: Time = Time(1_700_000_000_000);
pub static KEY: LazyLock<SigningKey> =
    LazyLock::new(|| SigningKey::generate(2048, "test", NOW, [1; 16]).unwrap());

/// The same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

pub const SP_METADATA: &str = include_str!("../metadata/fundamentals.xml");

/// Every XML file is the sample metadata.
pub struct SampleSources;

impl Sources for SampleSources {
    fn file(&self, path: &str, _: u64) -> Result<Vec<u8>, String> {
        path.ends_with(".xml")
            .then(|| SP_METADATA.into())
            .ok_or_else(|| "no such file".into())
    }

    fn variable(&self, _: &str) -> Result<String, String> {
        Err("no such variable".into())
    }
}

/// What `read` makes of a table, or its faults.
pub fn configure<T>(toml: &str, read: impl FnOnce(Section<'_>) -> Option<T>) -> Result<T, String> {
    let reader = Reader::new(&SampleSources);
    let made = read(reader.section("", toml.parse().unwrap()));
    let faults: Vec<String> = reader.faults().iter().map(ToString::to_string).collect();
    made.filter(|_| faults.is_empty())
        .ok_or_else(|| faults.join("\n"))
}

/// Pat, a member of these groups.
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
