//! The invented school of the demo.

use std::path::{Path, PathBuf};

use super::Sites;
use crate::admin::users::hash_password;
use crate::base::problem::Result;
use crate::system;

/// The password of everyone in the demo.
pub const PASSWORD: &str = "hallpass-demo";

/// The username of the person who can use the console.
pub(super) const ADMINISTRATOR: &str = "admin";

/// One of the demo's people.
pub struct Sample {
    pub username: &'static str,
    /// What can be tried as this person.
    pub about: &'static str,
    /// The given name and the surname.
    name: [&'static str; 2],
    groups: &'static [&'static str],
}

/// Everyone in the demo's users file.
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
    let users = users_file().await?;
    let config = folder.join("hallpass.toml");
    system::create_file(&folder.join("users.toml"), users.as_bytes())?;
    system::create_file(
        &folder.join("fundamentals.xml"),
        fill(include_str!("fundamentals.xml")).as_bytes(),
    )?;
    system::create_file(&config, fill(include_str!("hallpass.toml")).as_bytes())?;
    Ok(config)
}

/// The text of a users file that holds [`PEOPLE`].
async fn users_file() -> Result<String> {
    let hash = hash_password(&PASSWORD.into()).await?;
    let mut users = String::new();
    for (number, person) in PEOPLE.iter().enumerate() {
        let id = system::random_hex::<16>()?;
        let username = person.username;
        let [given_name, surname] = person.name;
        let groups = person.groups;
        users += &format!(
            "[users.{username}]\n\
             id = \"{id}\"\n\
             password_hash = \"{hash}\"\n\
             given_name = \"{given_name}\"\n\
             surname = \"{surname}\"\n\
             mail = \"{username}@school.example\"\n\
             groups = {groups:?}\n\
             attributes.employeeID = \"100{number}\"\n"
        );
    }
    Ok(users)
}
