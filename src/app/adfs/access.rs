//! Rules that decide who gets in: permit, deny, and the call for a second factor.

use super::claims::{Known, is_about_everyone};
use super::rule::{Expression, Rule};
use super::syntax::Written;

const PERMIT: &str = "http://schemas.microsoft.com/authorization/claims/permit";
const METHOD: &str = "http://schemas.microsoft.com/ws/2008/06/identity/claims/authenticationmethod";
const MULTIPLE_FACTORS: &str = "http://schemas.microsoft.com/claims/multipleauthn";
const INSIDE: &str = "http://schemas.microsoft.com/ws/2012/01/insidecorporatenetwork";
/// Text with any of these may keep people out, whether or not it can be read.
const SIGNS: [&str; 7] = [
    "permit",
    "deny",
    "authorization",
    "authz",
    "multipleauthn",
    "accesscontrol",
    "authnmethodsproviders",
];

/// What an access rule says.
#[derive(Clone)]
pub(super) enum Access {
    Everyone,
    Groups(Vec<String>),
    SecondFactor,
    SecondFactorOutside,
}

/// Whether leaving the rule out could let in someone whom AD FS kept out.
pub(super) fn may_keep_out(written: &Written) -> bool {
    let text = written.text.to_lowercase();
    // Withholding the NameID is a known way to do that.
    let guards_name = text.contains("nameidentifier")
        && ["groupsid", "exists"]
            .iter()
            .any(|sign| text.contains(sign));
    let decides = match &written.rule {
        Some(rule) if rule.text("type").or(rule.text("store")).is_some() => is_access_rule(rule),
        _ => SIGNS.iter().any(|sign| text.contains(sign)),
    };
    guards_name || decides
}

/// Whether what it issues is a decision, and not a detail of the person. A slip in its address must not hide that.
pub(super) fn is_access_rule(rule: &Rule) -> bool {
    let kinds = rule.all("types").flat_map(|types| match types {
        Expression::List(items) => items.as_slice(),
        single => std::slice::from_ref(single),
    });
    let is_decision = |kind: &str| {
        let kind = kind.to_lowercase().replace(char::is_whitespace, "");
        [
            "authorization/claims",
            "/permit",
            "/deny",
            "authnmethodsproviders",
        ]
        .iter()
        .any(|sign| kind.contains(sign))
    };
    kinds
        .chain(rule.all("type"))
        .filter_map(Expression::as_text)
        .any(is_decision)
        || rule
            .text("value")
            .is_some_and(|value| value.to_lowercase().contains("multipleauthn"))
}

/// What a rule says for which [`is_access_rule`] holds.
pub(super) fn read(rule: &Rule, known: &Known<'_>) -> Result<Access, String> {
    let gives = |key, wanted: &str| {
        rule.text(key).is_some_and(|text| {
            text.trim()
                .replacen("https:", "http:", 1)
                .eq_ignore_ascii_case(wanted)
        })
    };
    let is_for_everyone = rule.conditions.iter().all(is_about_everyone);
    if rule.is_issued && gives("type", PERMIT) {
        return match rule.conditions.as_slice() {
            _ if is_for_everyone => Ok(Access::Everyone),
            [only] => known.groups_meeting(only).map(Access::Groups),
            _ => Err("it has more than one condition".into()),
        };
    }
    if !(gives("type", METHOD) && gives("value", MULTIPLE_FACTORS)) {
        let why = "Hallpass can say only who is let in, by their groups";
        let conditions = rule.conditions.iter();
        let groups: Vec<String> = conditions
            .flat_map(|condition| known.groups_meeting(condition).unwrap_or_default())
            .collect();
        return Err(match groups.as_slice() {
            [] => why.to_owned(),
            _ => format!(
                "it is about the members of {}, and {why}",
                groups.join(" and ")
            ),
        });
    }
    match rule.conditions.as_slice() {
        _ if is_for_everyone => Ok(Access::SecondFactor),
        [only] if only.kind() == Some(INSIDE)
            && matches!(only.filters().as_slice(), [test] if test.only_value().is_some_and(|value| value.eq_ignore_ascii_case("false"))) =>
        {
            Ok(Access::SecondFactorOutside)
        }
        _ => Err("it asks only some people for a second factor. With second_factor = true, this app asks everyone".into()),
    }
}
