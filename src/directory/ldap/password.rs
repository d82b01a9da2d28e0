//! Changing a password, and putting the directory's refusal in plain words. A change is never sent twice.

use std::collections::HashSet;

use ldap3::exop::PasswordModify;
use ldap3::{LdapResult, Mod};
use secrecy::{ExposeSecret, SecretString};

use super::LdapDirectory;
use super::bind_result::policy_error;
use super::connection::{Connection, unexpected};
use super::query::Query;
use crate::base::problem::{Code, Problem, Result};
use crate::config::Flavour;

const TOO_SHORT: &str = "The new password is too short.";
const TOO_SIMPLE: &str = "The new password is too simple. Mix capitals, small letters, digits and symbols, and leave out your name.";
const USED_BEFORE: &str = "You have used that password before. Choose a new one.";
const TOO_SOON: &str = "Your password was changed too recently to be changed again. Try tomorrow.";
const NOT_ALLOWED: &str = "Your account is not allowed to change its password here.";

impl LdapDirectory {
    pub async fn change_password(
        &self,
        dn: &str,
        old: &SecretString,
        new: &SecretString,
    ) -> Result<()> {
        let (old_text, new_text) = (old.expose_secret(), new.expose_secret());
        let result = match self.reader.config.flavour {
            // Deleting the old value and adding the new is a change, which any account may ask for. Replacing is a reset.
            Flavour::ActiveDirectory => {
                let value = |password| {
                    HashSet::from([format!("\"{password}\"")
                        .encode_utf16()
                        .flat_map(u16::to_le_bytes)
                        .collect()])
                };
                let name = || b"unicodePwd".to_vec();
                let changes = vec![
                    Mod::Delete(name(), value(old_text)),
                    Mod::Add(name(), value(new_text)),
                ];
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
            0 => Ok(()),
            _ => Err(self.refusal(&result).await),
        }
    }

    /// An expired password cannot bind. The reader then asks, which works where it may write passwords.
    async fn modify_as_the_person(
        &self,
        own: &Connection,
        dn: &str,
        old: &SecretString,
        request: PasswordModify<'_>,
    ) -> Result<LdapResult> {
        match own.bind(dn, old).await?.rc {
            0 => own.modify_password(request).await,
            _ => {
                self.reader
                    .controllers
                    .live_reader()
                    .await?
                    .modify_password(request)
                    .await
            }
        }
    }

    async fn refusal(&self, result: &LdapResult) -> Problem {
        let said = result.text.to_lowercase();
        let words = match (result.rc, policy_error(result)) {
            (_, Some(6)) => TOO_SHORT,
            (_, Some(5)) => TOO_SIMPLE,
            (_, Some(8)) => USED_BEFORE,
            (_, Some(7)) => TOO_SOON,
            (50, _) | (_, Some(3)) => NOT_ALLOWED,
            // Samba says which rule. Windows gives only a number.
            _ if said.contains("too short") => TOO_SHORT,
            _ if said.contains("complexity") => TOO_SIMPLE,
            _ if said.contains("already used") => USED_BEFORE,
            _ if said.contains("too young") => TOO_SOON,
            _ if said.starts_with("00000005") => NOT_ALLOWED,
            _ if said.starts_with("00000056") => "Your current password was not accepted.",
            (19, _) => &self.rules().await,
            (53, _) => NOT_ALLOWED,
            _ => return unexpected("a password change", result),
        };
        Code::PasswordRefused
            .because(unexpected("a password change", result).cause)
            .shown_as(words)
    }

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
