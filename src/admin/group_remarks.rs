//! What is wrong with a group that a setting names, for `check` and before an app is saved.

use crate::app::App;
use crate::app::presets::fundamentals::ACCESS_GROUP;
use crate::base::problem::Result;
use crate::directory::{Directory, GroupState, LdapDirectory};
use crate::person::Dn;

pub const DISTRIBUTION: &str = "is a distribution group; make it a security group, or set \
                                directory.distribution_groups = true";

/// What to say of a group, worded to follow its name.
pub enum Remark {
    /// The group cannot do what the setting means it to.
    Fault(String),
    Doubt(String),
}

/// What a setting does for a group's members.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    OpensConsole,
    RequiresFactor,
    Other,
}

/// The remark on a group, if it needs one. Some purposes hold a group to more.
pub async fn on(
    directory: &Directory,
    ldap: &LdapDirectory,
    name: &str,
    purpose: Purpose,
) -> Result<Option<Remark>> {
    let opens_console = purpose == Purpose::OpensConsole;
    let remark = match ldap.group_state(name).await? {
        GroupState::CountedDistribution if opens_console => {
            let words = "is a distribution group, which people can often join by themselves; use a \
                 security group";
            Remark::Doubt(words.into())
        }
        GroupState::CountedDistribution if !ldap.shows_members(name).await? => {
            let words = "is a distribution group that is empty, or hides its members from bind_user, so nobody \
                 counts as being in it; use a security group";
            Remark::Doubt(words.into())
        }
        GroupState::CountedDistribution if purpose == Purpose::RequiresFactor => {
            let words = "is a distribution group, so the rule misses anyone whose way into it is hidden from \
                 bind_user; use a security group";
            Remark::Doubt(words.into())
        }
        GroupState::Usable | GroupState::CountedDistribution => return Ok(None),
        GroupState::Missing if directory.is_local_group(name) => return Ok(None),
        GroupState::Missing => Remark::Fault(missing(ldap, name).await),
        GroupState::Distribution => Remark::Fault(DISTRIBUTION.into()),
        GroupState::KindHidden => {
            Remark::Doubt("may be a distribution group: let bind_user read its groupType".into())
        }
        GroupState::SharedName(dns) if opens_console => {
            let cure = "so it opens the console to nobody; write the right one's DN here";
            Remark::Fault(format!("is the name of {}, {cure}", dns.join(" and ")))
        }
        GroupState::SharedName(dns) => Remark::Doubt(shared(&dns)),
    };
    Ok(Some(remark))
}

/// The remark on a name that several groups have.
pub fn shared(dns: &[String]) -> String {
    format!(
        "is the name of {}; all of them count, so rename all but one",
        dns.join(" and ")
    )
}

async fn missing(ldap: &LdapDirectory, name: &str) -> String {
    let is_name = Dn::parse(name).is_none();
    let cure = match ldap.group_anywhere(name).await {
        Ok(Some(dn)) => {
            return format!(
                "is outside group_base, and so counts for nothing; it is at {dn}, so add that DN \
                 to the list in group_base, or move the group"
            );
        }
        _ if is_name && name.contains('\\') => "write its name without the domain",
        _ if is_name && name.contains([',', ';']) => "name each group by itself",
        _ => "create it, or correct the name",
    };
    format!("does not exist in group_base; {cure}")
}

/// Every group that an app's settings name or need, as the setting's place and the group's name.
pub fn named_by(app: &App) -> Vec<(String, String)> {
    let mut named = Vec::new();
    let mut add =
        |key: &str, name: &str| named.push((format!("apps.{}{key}", app.id), name.to_owned()));
    for name in app.policy.allow.iter().flatten() {
        add(".allow", name);
    }
    let Some(rules) = app.saml().and_then(|saml| saml.fundamentals.as_ref()) else {
        for name in app.claims().all().flat_map(|rule| rule.mapped_groups()) {
            add("", name);
        }
        return named;
    };
    for name in rules.group_map.mapped_groups() {
        add(".group_map", name);
    }
    // Unless another group stands in for it, the access group must exist under its own name.
    if rules
        .group_map
        .groups_sent_as(ACCESS_GROUP)
        .next()
        .is_none()
    {
        add("", ACCESS_GROUP);
    }
    named
}
