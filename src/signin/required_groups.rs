//! Keeps `second_factor.required_for` in force when one of its groups is renamed, moved or deleted.
//!
//! Every other rule that names a group lets nobody in once the group is gone. This one would let everybody off.

use serde::{Deserialize, Serialize};

use crate::audit::{Event, Kind};
use crate::base::problem::{Code, Result};
use crate::base::text::one_line;
use crate::directory::LdapDirectory;
use crate::person::{Group, Guid, Person};
use crate::service::Service;
use crate::store::notes;

/// What is remembered about one name in `required_for`.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct Remembered {
    /// The groups that last had the name.
    guids: Vec<Guid>,
    /// What the administrator was last told about it, while no group has the name.
    trouble: Option<String>,
}

/// What has become of a group that the rule names.
enum Fate {
    Present,
    /// The rule follows it under its new name.
    Renamed(Vec<Group>),
    /// Nobody can tell who its members are, so the rule holds for everyone.
    Lost,
}

/// Holds a person to the rule if they are, or may be, in a group that no longer has its name.
pub async fn apply(service: &Service, person: &mut Person) -> Result<()> {
    for fate in fates(service).await? {
        person.is_in_lost_required_group |= match fate {
            Fate::Present => false,
            Fate::Renamed(groups) => groups.iter().any(|group| person.groups.contains(group)),
            Fate::Lost => true,
        };
    }
    Ok(())
}

/// Looks at the groups without a person, so that they are known before any is renamed.
pub async fn review(service: &Service) -> Result<()> {
    fates(service).await.map(drop)
}

async fn fates(service: &Service) -> Result<Vec<Fate>> {
    // In a users file a group is only a word beside each member, and cannot vanish behind their backs.
    let Some(ldap) = service.directory.ldap() else {
        return Ok(Vec::new());
    };
    let mut fates = Vec::new();
    for name in &service.config.second_factor.required_for {
        fates.push(fate_of(service, ldap, name).await?);
    }
    Ok(fates)
}

async fn fate_of(service: &Service, ldap: &LdapDirectory, name: &str) -> Result<Fate> {
    let note = format!("required group {}", name.to_lowercase());
    let before: Remembered = service.store.note(&note).await?.unwrap_or_default();
    let (fate, guids) = match ldap.counted_groups_named(name).await? {
        Some(guids) => (Fate::Present, guids),
        None if before.guids.is_empty() && service.directory.is_group_of_file(name) => {
            (Fate::Present, Vec::new())
        }
        None => {
            let renamed = ldap.counted_groups_with(&before.guids).await?;
            let are_all_found = !renamed.is_empty() && renamed.len() == before.guids.len();
            (
                if are_all_found {
                    Fate::Renamed(renamed)
                } else {
                    Fate::Lost
                },
                before.guids.clone(),
            )
        }
    };
    let now = Remembered {
        guids,
        trouble: fate.trouble(name),
    };
    if now == before {
        return Ok(fate);
    }
    let save = vec![notes::replace(&note, &before, &now)?];
    match &now.trouble {
        Some(trouble) => {
            tracing::error!(code = Code::DirectorySetup.id(), "{}", one_line(trouble));
            Event::server()
                .commit(&service.store, Kind::Admin, trouble, save)
                .await?
        }
        None => service.store.commit(save).await?,
    };
    Ok(fate)
}

impl Fate {
    /// What the administrator needs to hear, if anything.
    fn trouble(&self, name: &str) -> Option<String> {
        let what_happens = match self {
            Self::Present => return None,
            Self::Renamed(groups) => {
                let dns: Vec<&str> = groups.iter().map(|group| group.dn.as_str()).collect();
                format!(
                    "is now {}. Its members are still asked for a second factor",
                    dns.join(" and ")
                )
            }
            Self::Lost => {
                "is not a security group in group_base. Everyone is asked for a second factor"
                    .to_owned()
            }
        };
        Some(format!(
            "the group {name:?} in second_factor.required_for {what_happens}; correct the setting"
        ))
    }
}
