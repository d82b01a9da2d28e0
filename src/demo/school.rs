//! The invented school of the demo.

use std::path::{Path, PathBuf};

use super::Sites;
use crate::admin::users::hash_password;
use crate::base::problem::Result;
use crate::system;

pub const PASSWORD: &str = "hallpass-demo";

pub(super) const ADMINISTRATOR: &str = "admin";

pub struct Sample {
    pub username: &'static str,
    pub about: &'static str,
    name: [&'static str; 2],
    groups: &'static [&'static str],
}

pub const PEOPLE: &[Sample] = &[
    Sample {
        username: "teacher",
        about: "reads the public section of Fundamentals",
        name: ["Tam", "Nguyen"],
        groups: &["Staff", "Fundamentals", "Public RO", "Class 7B"],
    },
    Sample {
        username: "principal",
        about: "edits Human Resources too",
        name: ["Zoë", "O'Brien"],
        groups: &[
            "Staff",
            "Fundamentals",
            "Public RW",
            "Human Resources (Admin Only) RW",
            "Work, Health & Safety RO",
        ],
    },
    Sample {
        username: "pupil",
        about: "is refused by Fundamentals",
        name: ["Sam", "Okafor"],
        groups: &["Students"],
    },
    Sample {
        username: ADMINISTRATOR,
        about: "can use the console at /admin",
        name: ["Ira", "Patel"],
        groups: &["Staff", "IT"],
    },
];

/// Writes the school's files and returns the path of its configuration.
pub(super) async fn write(folder: &Path, sites: &Sites, port: u16) -> Result<PathBuf> {
    let secret = system::random_hex::<32>()?;
    let fill = |template: &str| {
        let filled = template
            .replace("{hallpass}", &sites.hallpass)
            .replace("{stand_ins}", &sites.stand_ins);
        filled
            .replace("{port}", &port.to_string())
            .replace("{secret}", &secret)
            .replace("{today}", &system::now().date())
    };
    let hash = hash_password(&PASSWORD.into()).await?;
    let mut users = String::new();
    for (
        number,
        Sample {
            username,
            name: [given_name, surname],
            groups,
            ..
        },
    ) in PEOPLE.iter().enumerate()
    {
        users += &format!(
            "[users.{username}]\nid = \"{}\"\npassword_hash = \"{hash}\"\ngiven_name = \"{given_name}\"\n\
             surname = \"{surname}\"\nmail = \"{username}@school.example\"\ngroups = {groups:?}\n\
             attributes.employeeID = \"100{number}\"\n",
            system::random_hex::<16>()?
        );
    }
    let config = folder.join("hallpass.toml");
    system::create_file(&folder.join("users.toml"), users.as_bytes())?;
    system::create_file(
        &folder.join("fundamentals.xml"),
        fill(include_str!("fundamentals.xml")).as_bytes(),
    )?;
    system::create_file(&config, fill(include_str!("hallpass.toml")).as_bytes())?;
    Ok(config)
}
