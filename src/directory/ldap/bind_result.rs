//! Reads a server's answer to a bind.

use ldap3::LdapResult;
use ldap3::asn1::parse_tag;
use ldap3::controls::Control;

use super::connection::PASSWORD_POLICY_CONTROL;
use super::result_code::{
    CONSTRAINT_VIOLATION, INAPPROPRIATE_AUTHENTICATION, INVALID_CREDENTIALS, SUCCESS,
    UNWILLING_TO_PERFORM,
};
use crate::base::problem::Code;
use crate::config::Flavour;
use crate::directory::account::Verdict;

/// The ASN.1 tag of the `error` field in a password policy response.
const POLICY_ERROR_TAG: u64 = 1;

// Values of that field, named as in the password policy draft.
const PASSWORD_EXPIRED: u8 = 0;
const ACCOUNT_LOCKED: u8 = 1;
const CHANGE_AFTER_RESET: u8 = 2;
pub(super) const PASSWORD_MOD_NOT_ALLOWED: u8 = 3;
pub(super) const INSUFFICIENT_PASSWORD_QUALITY: u8 = 5;
pub(super) const PASSWORD_TOO_SHORT: u8 = 6;
pub(super) const PASSWORD_TOO_YOUNG: u8 = 7;
pub(super) const PASSWORD_IN_HISTORY: u8 = 8;

/// What the result of a bind means. None if it says nothing about the password.
pub(super) fn verdict(flavour: Flavour, result: &LdapResult) -> Option<Verdict> {
    match flavour {
        Flavour::ActiveDirectory => of_active_directory(result),
        Flavour::OpenLdap => of_openldap(result),
    }
}

/// Reads Active Directory's answer, which has the reason in its text, as `data 533`.
/// Of the reasons below, only 775 is given without the right password.
fn of_active_directory(result: &LdapResult) -> Option<Verdict> {
    let data = result
        .text
        .split_once("data ")
        .and_then(|(_, rest)| rest.split(|c: char| !c.is_ascii_hexdigit()).next());
    Some(match (result.rc, data) {
        (SUCCESS, _) => Verdict::Right,
        (INVALID_CREDENTIALS, Some("775")) => Verdict::Locked,
        (INVALID_CREDENTIALS, Some("533")) => Verdict::RightBut(Code::Disabled),
        (INVALID_CREDENTIALS, Some("701")) => Verdict::RightBut(Code::AccountExpired),
        (INVALID_CREDENTIALS, Some("773")) => Verdict::RightBut(Code::MustChange),
        (INVALID_CREDENTIALS, Some("532")) => Verdict::RightBut(Code::PasswordExpired),
        (INVALID_CREDENTIALS, Some("530" | "531")) => Verdict::RightBut(Code::Restricted),
        (INVALID_CREDENTIALS, _) => Verdict::Wrong,
        _ => return None,
    })
}

/// Reads OpenLDAP's answer, which has the reason in the password policy response.
fn of_openldap(result: &LdapResult) -> Option<Verdict> {
    Some(match (result.rc, policy_error(result)) {
        (SUCCESS | INVALID_CREDENTIALS, Some(PASSWORD_EXPIRED)) => {
            Verdict::RightBut(Code::PasswordExpired)
        }
        (SUCCESS | INVALID_CREDENTIALS, Some(ACCOUNT_LOCKED))
        | (CONSTRAINT_VIOLATION | UNWILLING_TO_PERFORM, _) => Verdict::Locked,
        (SUCCESS, Some(CHANGE_AFTER_RESET)) => Verdict::RightBut(Code::MustChange),
        (SUCCESS, None) => Verdict::Right,
        (INAPPROPRIATE_AUTHENTICATION | INVALID_CREDENTIALS, _) => Verdict::Wrong,
        _ => return None,
    })
}

/// The `error` field of the password policy response.
pub(super) fn policy_error(result: &LdapResult) -> Option<u8> {
    let Control(_, control) = result
        .ctrls
        .iter()
        .find(|Control(_, raw)| raw.ctype == PASSWORD_POLICY_CONTROL)?;
    let (_, response) = parse_tag(control.val.as_ref()?).ok()?;
    let fields = response.expect_constructed()?;
    let error = fields
        .into_iter()
        .find_map(|field| field.match_id(POLICY_ERROR_TAG))?;
    error.expect_primitive()?.pop()
}
