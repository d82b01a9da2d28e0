//! Reads a server's answer to a bind.

use ldap3::LdapResult;
use ldap3::asn1::parse_tag;
use ldap3::controls::Control;

use super::connection::PASSWORD_POLICY_CONTROL;
use crate::base::problem::Code;
use crate::config::Flavour;
use crate::directory::account::Verdict;

/// What the result of a bind means. None if it says nothing about the password.
pub(super) fn verdict(flavour: Flavour, result: &LdapResult) -> Option<Verdict> {
    match flavour {
        Flavour::ActiveDirectory => of_active_directory(result),
        Flavour::OpenLdap => of_openldap(result),
    }
}

/// The reason is in the text, as `data 533`. Only 775 is given without the right password.
fn of_active_directory(result: &LdapResult) -> Option<Verdict> {
    let data = result
        .text
        .split_once("data ")
        .and_then(|(_, rest)| rest.split(|c: char| !c.is_ascii_hexdigit()).next());
    Some(match (result.rc, data) {
        (0, _) => Verdict::Right,
        (49, Some("775")) => Verdict::Locked,
        (49, Some("533")) => Verdict::RightBut(Code::Disabled),
        (49, Some("701")) => Verdict::RightBut(Code::AccountExpired),
        (49, Some("773")) => Verdict::RightBut(Code::MustChange),
        (49, Some("532")) => Verdict::RightBut(Code::PasswordExpired),
        (49, Some("530" | "531")) => Verdict::RightBut(Code::Restricted),
        (49, _) => Verdict::Wrong,
        _ => return None,
    })
}

fn of_openldap(result: &LdapResult) -> Option<Verdict> {
    Some(match (result.rc, policy_error(result)) {
        (0 | 49, Some(0)) => Verdict::RightBut(Code::PasswordExpired),
        (0 | 49, Some(1)) | (19 | 53, _) => Verdict::Locked,
        (0, Some(2)) => Verdict::RightBut(Code::MustChange),
        (0, None) => Verdict::Right,
        (48 | 49, _) => Verdict::Wrong,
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
    response
        .expect_constructed()?
        .into_iter()
        .find_map(|field| field.match_id(1))?
        .expect_primitive()?
        .pop()
}
