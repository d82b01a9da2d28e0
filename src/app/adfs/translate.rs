//! Takes the rules in order, as AD FS does, and notes what became of each.

use serde::{Deserialize, Serialize};
use toml::Table;

use super::claims::{Claim, GroupNames, Known, Source};
use super::rule::Rule;
use super::settings::{Settings, in_words};
use super::syntax::{RuleSet, abbreviated};
use super::{access, directory_query};

/// A rule set as settings.
pub struct Translation {
    pub settings: Table,
    /// One for each rule, in order.
    pub outcomes: Vec<Outcome>,
    /// Whether the rules say who may open the app. If so, and `allow` is not set, everyone may.
    pub has_audience: bool,
}

/// What became of one rule.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Outcome {
    /// Its name, or else how it starts.
    pub rule: String,
    pub became: Vec<String>,
    /// Why it, or some of it, is left out.
    pub not_understood: Vec<String>,
    /// Whether what is left out might have kept somebody out of the app.
    pub disables_app: bool,
}

impl RuleSet {
    /// If an access rule is not understood, the settings switch the app off.
    pub fn translate(&self, names: &GroupNames) -> Translation {
        let (mut known, mut settings) = (Known::new(names), Settings::default());
        let mut outcomes = Vec::new();
        for written in &self.0 {
            let mut outcome = Outcome {
                rule: written.title(),
                ..Outcome::default()
            };
            let taken = match &written.rule {
                Some(rule) => outcome.take(rule, &mut known, &mut settings),
                None => Err(
                    "it has a typing mistake, or uses more of the language than the templates do"
                        .into(),
                ),
            };
            outcome.not_understood.extend(taken.err());
            outcome.disables_app =
                !outcome.not_understood.is_empty() && access::may_keep_out(written);
            for words in outcome.became.iter_mut().chain(&mut outcome.not_understood) {
                *words = abbreviated(words);
            }
            outcomes.push(outcome);
        }
        let has_audience = settings.has_audience();
        let mut settings = settings.into_table();
        if outcomes.iter().any(|outcome| outcome.disables_app) {
            settings.insert("enabled".into(), false.into());
        }
        Translation {
            settings,
            outcomes,
            has_audience,
        }
    }
}

impl Outcome {
    fn take(
        &mut self,
        rule: &Rule,
        known: &mut Known<'_>,
        settings: &mut Settings,
    ) -> Result<(), String> {
        if access::is_access_rule(rule) {
            self.became
                .push(settings.admit(access::read(rule, known)?)?);
            return Ok(());
        }
        let claims = match rule.text("store") {
            Some(store) => directory_query::claims_of(rule, store)?,
            None => known.made_by(rule)?.into_iter().map(Ok).collect(),
        };
        for claim in claims {
            let outcome = claim.and_then(has_usable_value).and_then(|claim| {
                known.add(&claim);
                if rule.is_issued {
                    settings.issue(&claim)
                } else {
                    Ok((
                        format!(
                            "for later rules, {} is {}",
                            claim.kind,
                            in_words(&claim.source)
                        ),
                        Vec::new(),
                    ))
                }
            });
            match outcome {
                Ok((became, left_off)) => {
                    self.became.push(became);
                    self.not_understood.extend(left_off);
                }
                Err(why) => self.not_understood.push(why),
            }
        }
        Ok(())
    }
}

/// Settings take no text that is blank or has a control character. The rule that brings such text in is the one
/// to blame, though only a later one may issue it.
fn has_usable_value(claim: Claim) -> Result<Claim, String> {
    match &claim.source {
        Source::Pattern(text)
        | Source::Fixed(text)
        | Source::Groups(text)
        | Source::ForMembers { value: text, .. }
            if text.trim().is_empty() || text.contains(char::is_control) =>
        {
            Err("its value is empty, or has a control character".into())
        }
        _ => Ok(claim),
    }
}
