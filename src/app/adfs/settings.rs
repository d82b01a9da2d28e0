//! Gathers issued claims and access rules into an app's settings.

use toml::{Table, Value};

use super::access::Access;
use super::claims::{Claim, Source};
use crate::app::definition::App;
use crate::base::settings::{NoSources, Reader};
use crate::person::UserTypes;
use crate::saml::attribute::NAME_FORMATS;
use crate::saml::name_id::{TRANSIENT, UNSPECIFIED};

const NAME_ID: &str = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/nameidentifier";
/// What an app needs beside the settings that rules give.
const ANY_APP: [(&str, &str); 3] = [
    ("kind", "saml"),
    ("entity_id", "urn:app"),
    ("acs_url", "https://app.example/acs"),
];

/// Checks that an app could have the settings that rules gave.
pub fn fit_an_app(mut settings: Table) -> Result<(), String> {
    settings.extend(ANY_APP.map(|(key, value)| (key.to_owned(), value.into())));
    let reader = Reader::new(&NoSources);
    let app = App::configure("app", reader.section("", settings), &UserTypes::default());
    match (reader.faults().first(), app) {
        (Some(fault), _) => Err(format!("it would give a faulty setting ({fault})")),
        (None, None) => Err("it would give no app".into()),
        (None, Some(_)) => Ok(()),
    }
}

/// The settings so far.
#[derive(Default)]
pub(super) struct Settings {
    name_id: Option<(Value, String)>,
    /// Each attribute's name, and its details as `[apps.APP.attributes]` takes them.
    attributes: Vec<(String, Table)>,
    is_for_everyone: bool,
    groups: Vec<String>,
    second_factor: Option<Value>,
}

impl Settings {
    /// Adds a claim that the app is sent. Returns what it became, in words, and what had to be left off it.
    pub fn issue(&mut self, claim: &Claim) -> Result<(String, Vec<String>), String> {
        let mut alone = Self::default();
        alone.add_claim(claim)?;
        alone.check()?;
        self.add_claim(claim)
    }

    fn add_claim(&mut self, claim: &Claim) -> Result<(String, Vec<String>), String> {
        let (became, carried) = if claim.kind.eq_ignore_ascii_case(NAME_ID) {
            (self.name_by(claim)?, ["format"].as_slice())
        } else {
            (
                self.add_attribute(claim)?,
                ["attributename", "displayname"].as_slice(),
            )
        };
        let others = claim
            .properties
            .keys()
            .filter(|name| !carried.contains(&name.as_str()));
        Ok((
            became,
            others
                .map(|name| format!("its {name:.100} is not sent"))
                .collect(),
        ))
    }

    /// Adds an access rule. Returns what it became.
    pub fn admit(&mut self, access: Access) -> Result<String, String> {
        let mut alone = Self::default();
        alone.add_access(access.clone());
        alone.check()?;
        Ok(self.add_access(access))
    }

    fn add_access(&mut self, access: Access) -> String {
        match access {
            Access::Everyone => {
                self.is_for_everyone = true;
                "everyone who can sign in may open it".into()
            }
            Access::Groups(groups) => {
                let words = format!("the members of {} may open it", groups.join(" and "));
                self.groups.extend(groups);
                words
            }
            Access::SecondFactor => {
                self.second_factor = Some(true.into());
                "it needs a second factor".into()
            }
            Access::SecondFactorOutside => {
                self.second_factor.get_or_insert("outside".into());
                "it needs a second factor from outside the school".into()
            }
        }
    }

    /// Refuses settings that no app could have, so that one odd rule cannot spoil all the others.
    fn check(self) -> Result<(), String> {
        fit_an_app(self.into_table())
    }

    /// Whether some rule has said who may open the app.
    pub fn has_audience(&self) -> bool {
        self.is_for_everyone || !self.groups.is_empty()
    }

    pub fn into_table(mut self) -> Table {
        let mut table = Table::new();
        if !self.is_for_everyone && !self.groups.is_empty() {
            self.groups.sort();
            self.groups.dedup();
            table.insert("allow".into(), self.groups.into());
        }
        table.extend(
            self.second_factor
                .map(|value| ("second_factor".to_owned(), value)),
        );
        if let Some((source, format)) = self.name_id {
            table.insert("name_id".into(), source);
            table.insert("name_id_format".into(), format.into());
        }
        let in_short = |(name, details): (String, Table)| match details.get("from") {
            Some(from) if details.len() == 1 => (name, from.clone()),
            _ => (name, details.into()),
        };
        let attributes: Table = self.attributes.into_iter().map(in_short).collect();
        if !attributes.is_empty() {
            // AD FS names no format unless a rule does, and some libraries know its claims by that.
            table.insert("name_format".into(), "unspecified".into());
        }
        // Rules that say only who gets in leave the rest to the app's metadata.
        if !attributes.is_empty() || table.contains_key("name_id") {
            table.insert("attributes".into(), attributes.into());
        }
        table
    }

    fn name_by(&mut self, claim: &Claim) -> Result<String, String> {
        let format = claim
            .properties
            .get("format")
            .map_or(UNSPECIFIED, String::as_str);
        let source = match &claim.source {
            Source::Pattern(pattern) => shortest(pattern),
            Source::Random if format == TRANSIENT => "transient",
            _ => return Err("its NameID would not tell one person from another".into()),
        };
        // An attribute may be called like one of the words that `name_id` takes.
        let is_word = matches!(claim.source, Source::Pattern(_))
            && ["email", "transient", "persistent"].contains(&source.to_lowercase().as_str());
        let setting = (
            if is_word {
                format!("{{{source}}}")
            } else {
                source.to_owned()
            }
            .into(),
            format.to_owned(),
        );
        match &self.name_id {
            // A NameID that is read from the directory is often given its format by the next rule.
            Some(earlier)
                if *earlier != setting && (earlier.0 != setting.0 || earlier.1 != UNSPECIFIED) =>
            {
                return Err("an earlier rule gives the NameID already".into());
            }
            _ => self.name_id = Some(setting),
        }
        Ok(format!(
            "the NameID is {}, in the format {format}",
            in_words(&claim.source)
        ))
    }

    fn add_attribute(&mut self, claim: &Claim) -> Result<String, String> {
        let name = &claim.kind;
        let position = self.attributes.iter().position(|(own, _)| own == name);
        let mut details = position
            .and_then(|at| self.attributes.get(at))
            .map(|(_, details)| details.clone())
            .unwrap_or_default();
        let merged = match &claim.source {
            _ if name.is_empty() || name.contains(char::is_control) => {
                return Err("its claim has no usable type".into());
            }
            Source::Pattern(pattern) => {
                let from = Value::from(shortest(pattern));
                (*details.entry("from").or_insert(from.clone()) == from).then_some(())
            }
            Source::Fixed(value) => push(&mut details, "value", value),
            Source::Groups(pattern) => push(&mut details, "groups", pattern),
            Source::ForMembers { group, value } => {
                let map = details
                    .entry("groups")
                    .or_insert(Table::new().into())
                    .as_table_mut();
                map.and_then(|map| push(map, group, value))
            }
            Source::Random => return Err("only a NameID can be a random ID".into()),
        };
        if merged.is_none()
            || ["from", "value", "groups"]
                .iter()
                .filter(|key| details.contains_key(**key))
                .count()
                > 1
        {
            return Err(format!(
                "{name:.200} has another source already, and can have only one"
            ));
        }

        let format = NAME_FORMATS.iter().find(|(_, uri)| {
            claim
                .properties
                .get("attributename")
                .is_some_and(|given| given == uri)
        });
        details.extend(format.map(|(word, _)| ("name_format".to_owned(), (*word).into())));
        details.extend(
            claim
                .properties
                .get("displayname")
                .map(|text| ("friendly_name".to_owned(), text.as_str().into())),
        );
        match position.and_then(|at| self.attributes.get_mut(at)) {
            Some((_, earlier)) => *earlier = details,
            None => self.attributes.push((name.clone(), details)),
        }
        Ok(format!("{name} is {}", in_words(&claim.source)))
    }
}

/// Adds text to the list under `key`. None if something other than a list is there.
fn push(table: &mut Table, key: &str, text: &str) -> Option<()> {
    let list = table
        .entry(key)
        .or_insert(Value::Array(Vec::new()))
        .as_array_mut()?;
    if !list.contains(&text.into()) {
        list.push(text.into());
    }
    Some(())
}

/// A pattern that is one attribute, as just its name.
fn shortest(pattern: &str) -> &str {
    let inside = pattern
        .strip_prefix('{')
        .and_then(|rest| rest.strip_suffix('}'));
    inside
        .filter(|name| !name.contains(['{', '}']))
        .unwrap_or(pattern)
}

pub(super) fn in_words(source: &Source) -> String {
    match source {
        Source::Pattern(pattern) => format!("their {}", shortest(pattern)),
        Source::Fixed(value) => format!("always \"{value}\""),
        Source::Groups(pattern) if pattern == "*" => {
            "the names of all their groups in group_base".into()
        }
        Source::Groups(pattern) => format!("the names of their groups that fit {pattern}"),
        Source::ForMembers { group, value } => format!("\"{value}\" for the members of {group}"),
        Source::Random => "a random ID, new with each sign-in".into(),
    }
}
