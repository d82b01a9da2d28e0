//! Changing a password, and putting the directory's refusal in plain words. A change is never sent twice.

use std::collections::HashSet;

use ldap3::exop::PasswordModify;
use ldap3::{LdapResult, Mod};
use secrecy::{ExposeSecret, SecretString};

use super::LdapDirectory;
use super::bind_result::{
    INSUFFICIENT_PASSWORD_QUALITY, PASSWORD_IN_HISTORY, PASSWORD_MOD_NOT_ALLOWED,
    PASSWORD_TOO_SHORT, PASSWORD_TOO_YOUNG, policy_error,
};
use super::connection::{Connection, unexpected};
use super::query::Query;
use super::result_code::{
    CONSTRAINT_VIOLATION, INSUFFICIENT_ACCESS_RIGHTS, SUCCESS, UNWILLING_TO_PERFORM,
};
use crate::base::problem::{Code, Problem, Result};
use crate::config::Flavour;

const TOO_SHORT: &str = "The new password is too short.";
const TOO_SIMPLE: &str = "The new password is too simple. Mix capitals, small letters, digits and symbols, and leave out your name.";
const USED_BEFORE: &str = "You have used that password before. Choose a new one.";
const TOO_SOON: &str = "Your password was changed too recently to be changed again. Try tomorrow.";
const NOT_ALLOWED: &str = "Your account is not allowed to change its password here.";

// Windows error numbers, with which Active Directory starts the text of a refusal.
const ERROR_ACCESS_DENIED: &str = "00000005";
const ERROR_INVALID_PASSWORD: &str = "00000056";

/// The modifications that change a password in Active Directory.
/// Deleting the old value and adding the new is a change, which any account may ask for. Replacing is a reset.
fn unicode_pwd_change(old: &str, new: &str) -> Vec<Mod<Vec<u8>>> {
    let attribute = b"unicodePwd".to_vec();
    vec![
        Mod::Delete(attribute.clone(), HashSet::from([unicode_pwd(old)])),
        Mod::Add(attribute, HashSet::from([unicode_pwd(new)])),
    ]
}

/// A password as Active Directory takes it: in double quotes, as UTF-16LE.
fn unicode_pwd(password: &str) -> Vec<u8> {
    let quoted = format!("\"{password}\"");
    quoted.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

impl LdapDirectory {
    /// Changes a person's password. A refusal is put in words that the person can act on.
    pub async fn change_password(
        &self,
        dn: &str,
        old: &SecretString,
        new: &SecretString,
    ) -> Result<()> {
        let (old_text, new_text) = (old.expose_secret(), new.expose_secret());
        let result = match self.reader.config.flavour {
            Flavour::ActiveDirectory => {
                let changes = unicode_pwd_change(old_text, new_text);
                self.in_time(self.reader.controllers.live_reader())
                    .await?
                    .modify(dn, changes)
                    .await
            }
            Flavour::OpenLdap => {
                let request = PasswordModify {
                    user_id: Some(dn),
                    old_pass: Some(old_text),
                    new_pass: Some(new_text),
                };
                let lease = self.in_time(self.reader.controllers.lease()).await?;
                let outcome = self
                    .modify_as_the_person(&lease.connection, dn, old, request)
                    .await;
                self.reader.controllers.give_back(lease, outcome)
            }
        };
        let unsure = "The directory did not answer, so your password may or may not have changed. Try the new one first.";
        let result = result.map_err(|problem| problem.shown_as(unsure))?;
        match result.rc {
            SUCCESS => Ok(()),
            _ => Err(self.refusal(&result).await),
        }
    }

    /// Asks OpenLDAP for the change, bound as the person.
    /// An expired password cannot bind. The reader then asks, which works where it may write passwords.
    async fn modify_as_the_person(
        &self,
        connection: &Connection,
        dn: &str,
        old: &SecretString,
        request: PasswordModify<'_>,
    ) -> Result<LdapResult> {
        if connection.bind(dn, old).await?.rc == SUCCESS {
            return connection.modify_password(request).await;
        }
        let reader = self.reader.controllers.live_reader().await?;
        reader.modify_password(request).await
    }

    /// The problem for a change that the directory refused.
    async fn refusal(&self, result: &LdapResult) -> Problem {
        let said = result.text.to_lowercase();
        let words = match (result.rc, policy_error(result)) {
            (_, Some(PASSWORD_TOO_SHORT)) => TOO_SHORT,
            (_, Some(INSUFFICIENT_PASSWORD_QUALITY)) => TOO_SIMPLE,
            (_, Some(PASSWORD_IN_HISTORY)) => USED_BEFORE,
            (_, Some(PASSWORD_TOO_YOUNG)) => TOO_SOON,
            (INSUFFICIENT_ACCESS_RIGHTS, _) | (_, Some(PASSWORD_MOD_NOT_ALLOWED)) => NOT_ALLOWED,
            // Samba says which rule. Windows gives only a number.
            _ if said.contains("too short") => TOO_SHORT,
            _ if said.contains("complexity") => TOO_SIMPLE,
            _ if said.contains("already used") => USED_BEFORE,
            _ if said.contains("too young") => TOO_SOON,
            _ if said.starts_with(ERROR_ACCESS_DENIED) => NOT_ALLOWED,
            _ if said.starts_with(ERROR_INVALID_PASSWORD) => {
                "Your current password was not accepted."
            }
            (CONSTRAINT_VIOLATION, _) => &self.rules().await,
            (UNWILLING_TO_PERFORM, _) => NOT_ALLOWED,
            _ => return unexpected("a password change", result),
        };
        Code::PasswordRefused
            .because(unexpected("a password change", result).cause)
            .shown_as(words)
    }

    /// Describes all the password rules, for when the directory does not say which one was broken.
    async fn rules(&self) -> String {
        let read = async {
            self.reader
                .entry(Query::entry(&self.domain().await?.root, &["minPwdLength"]))
                .await
        };
        let shortest = self
            .in_time(read)
            .await
            .ok()
            .and_then(|domain| domain.number::<u32>("minPwdLength"));
        let length = shortest.map_or_else(
            || "be long enough".to_owned(),
            |count| format!("have at least {count} characters"),
        );
        format!(
            "The school's rules do not allow that password. It must {length}, mix kinds of character, leave out your name, \
             and not be one that you have used. There may also be a wait between changes."
        )
    }
}
