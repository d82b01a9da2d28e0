//! The LDAP directory and the local accounts, asked as one.

use std::sync::Arc;
use std::time::Duration;

use secrecy::{ExposeSecret, SecretString};

use super::account::{Account, Found, Home, PasswordRules, Verdict, Wanted};
use super::ldap::{Change, LdapDirectory, Membership};
use super::local::{self, LocalPeople, User, UsersFile};
use super::lockout::Lockout;
use super::login::Login;
use crate::base::problem::{Code, Problem, Result};
use crate::base::text::{folded, has_every_word, one_line};
use crate::config::Config;
use crate::person::{DISPLAY_NAME, GIVEN_NAME, Group, Guid, MAIL, Person, SURNAME};

/// Every source of accounts. Beside LDAP, all the local people are guests.
pub struct Directory {
    ldap: Option<LdapDirectory>,
    local: LocalPeople,
}

impl Directory {
    /// Prepares the directory, which connects on first use. Connections live on the runtime that calls this.
    /// `earlier` is the one that it replaces at a reload.
    pub fn new(config: &Config, local: LocalPeople, earlier: Option<&Self>) -> Self {
        let assumed_lockout = Lockout::assumed(
            config.throttle.lockout_threshold,
            config.throttle.lockout_window,
        );
        let earlier = earlier.and_then(Self::ldap);
        Self {
            ldap: config.directory.ldap.clone().map(|ldap| {
                LdapDirectory::new(ldap, assumed_lockout, &config.server.data_dir, earlier)
            }),
            local,
        }
    }

    /// Looks for the account with a typed name.
    /// LDAP is asked first, and must answer, so that an outage never gives a guest someone else's name.
    pub async fn find(&self, login: &Login, wanted: &Wanted) -> Result<Found> {
        let mut accounts = match &self.ldap {
            Some(ldap) => ldap.find(login, wanted).await?,
            None => Vec::new(),
        };
        if accounts.is_empty() {
            self.local.refresh().await?;
            accounts = match self.local.find(login, wanted) {
                // Were this an error only for the names that LDAP lacks, it would show which those are.
                Err(problem) if self.ldap.is_some() => return Ok(Found::Nobody(problem.cause)),
                found => found?,
            };
        }
        Ok(only(accounts))
    }

    /// The account that an administrator has named, or given the GUID of. The error says why there is none.
    pub async fn find_named(&self, typed: &str, wanted: &Wanted) -> Result<Account> {
        let login = Login::parse(typed)?;
        let mut why = match self.find(&login, wanted).await? {
            Found::One(account) => return account.check_readable().map(|()| *account),
            Found::Nobody(why) => why,
        };
        if let Some(guid) = Guid::parse(login.name())
            && let Found::One(account) = self.find_by_guid(guid, wanted).await?
        {
            return account.check_readable().map(|()| *account);
        }
        if let Some(dn) = self.excluded_entry(&login).await? {
            why += &format!(". The directory does have {dn}");
        }
        Err(Code::NotFound.saying(one_line(&format!("{typed}: {why}"))))
    }

    /// The people who have each word of `text` somewhere in their names or addresses, by name.
    /// They come without groups. Of LDAP's, only some more than `enough` are read.
    pub async fn search(&self, text: &str, enough: u16) -> Result<Vec<Person>> {
        let mut people = match &self.ldap {
            Some(ldap) => ldap.search(text, enough).await?,
            None => Vec::new(),
        };
        for User { person, .. } in self.local_users().iter() {
            let names = [GIVEN_NAME, SURNAME, DISPLAY_NAME, MAIL, "username"]
                .map(|name| person.values(name).join(" "));
            if has_every_word(&names.join(" "), text) {
                people.push(person.clone());
            }
        }
        people.sort_by_cached_key(|person| folded(&person.display_name()));
        Ok(people)
    }

    /// Whether a local account has changed since its owner signed in.
    /// A file that cannot be read has no news; the next recheck reports it.
    pub fn has_changed_locally(&self, known: &Person, wanted: &Wanted) -> bool {
        if !known.guest && self.ldap.is_some() {
            return false;
        }
        let Ok(mut accounts) = self.local.find_by_guid(known.guid, wanted) else {
            return false;
        };
        let Some(account) = accounts.pop() else {
            return true;
        };
        let person = &account.person;
        // Of very many groups, only some are kept with a sign-in.
        let has_same_groups = match known.groups_kept_for {
            Some(_) => known
                .groups
                .iter()
                .all(|group| person.groups.contains(group)),
            None => known.groups == person.groups,
        };
        account.is_closed()
            || !has_same_groups
            || (&person.username, &person.attributes, &person.password_stamp)
                != (&known.username, &known.attributes, &known.password_stamp)
            || self
                .local
                .shared_among(&wanted.subjects, person)
                .is_ok_and(|shared| shared != known.shared_attributes)
    }

    /// Why no guest can sign in, if their file cannot be read.
    pub fn guests_outage(&self) -> Option<Problem> {
        self.ldap.as_ref().and_then(|_| self.local.users().err())
    }

    /// Everyone in the users file, and the stored guests. Nobody, if the file cannot be read.
    pub fn local_users(&self) -> Arc<Vec<User>> {
        self.local.users().unwrap_or_default()
    }

    /// Whether any of those is in a group of this name.
    pub fn is_local_group(&self, name: &str) -> bool {
        self.local_users()
            .iter()
            .any(|user| user.person.groups.iter().any(|group| group.is(name)))
    }

    /// The present state of someone who signed in earlier.
    pub async fn find_again(&self, person: &Person, wanted: &Wanted) -> Result<Found> {
        let accounts = match &self.ldap {
            Some(ldap) if !person.guest => ldap.find_by_guid(person.guid, wanted).await?,
            _ => {
                self.local.refresh().await?;
                self.local.find_by_guid(person.guid, wanted)?
            }
        };
        Ok(only(accounts))
    }

    /// Looks for the account with this GUID, in LDAP and then among the guests.
    /// A passkey needs this, since it does not say whether it is a guest's.
    pub async fn find_by_guid(&self, guid: Guid, wanted: &Wanted) -> Result<Found> {
        let member = Person {
            guid,
            ..Person::default()
        };
        if let Found::One(account) = self.find_again(&member, wanted).await? {
            return Ok(Found::One(account));
        }
        let guest = Person {
            guest: true,
            ..member
        };
        self.find_again(&guest, wanted).await
    }

    /// Changes the password where the account is kept. For a local account, `old` is not checked.
    pub async fn change_password(
        &self,
        account: &Account,
        old: &SecretString,
        new: &SecretString,
    ) -> Result<()> {
        match (&account.home, &self.ldap) {
            (Home::Ldap(home), Some(ldap)) => {
                let change = Change {
                    person: &account.person,
                    policy: home.policy.as_deref(),
                    old,
                    new,
                };
                ldap.change_password(&change).await
            }
            (Home::Local { is_stored, .. }, _) => {
                let outcome = self
                    .local
                    .set_password(&account.person.username, *is_stored, new)
                    .await;
                outcome.map_err(|problem| match problem.code {
                    Code::Setup => Code::DirectorySetup
                        .because(format!(
                            "{}; `hallpass check` gives the cure",
                            problem.cause
                        ))
                        .shown_as(
                            "Your password cannot be changed here at the moment, and is as it was.",
                        ),
                    _ => problem,
                })
            }
            _ => Err(Code::Internal.because("the account has no directory")),
        }
    }

    /// The rules for an account's next password or, without an account, those that most people have.
    pub async fn password_rules(&self, account: Option<&Account>) -> PasswordRules {
        match (account.map(|account| &account.home), &self.ldap) {
            (Some(Home::Ldap(home)), Some(ldap)) => ldap.rules(home.policy.as_deref()).await,
            (None, Some(ldap)) => ldap.usual_rules().await,
            (Some(Home::Local { .. }), _) | (_, None) => PasswordRules {
                shortest: Some(local::MIN_PASSWORD_CHARS),
                refuses_obvious: true,
                ..PasswordRules::default()
            },
        }
    }

    /// Checks a password. In LDAP, a wrong one may count towards a lockout, and a right one may add to the account.
    pub async fn check_password(
        &self,
        account: &mut Account,
        password: &SecretString,
    ) -> Result<Verdict> {
        // Windows takes an empty password as an anonymous bind, and answers "success".
        if password.expose_secret().is_empty() || password.expose_secret().contains('\0') {
            return Ok(Verdict::Wrong);
        }
        let verdict = match (&account.home, &self.ldap) {
            (Home::Local { password_hash, .. }, _) => {
                local::verify(password_hash, password).await?
            }
            (Home::Ldap(_), Some(ldap)) => ldap.check_password(account, password).await?,
            (Home::Ldap(_), None) => Verdict::Wrong,
        };
        // Not every directory enforces at bind all that its entries say.
        let enforced = account.is_closed()
            || (verdict, account.obstacle) == (Verdict::Right, Some(Code::PasswordExpired))
            || matches!(account.home, Home::Local { .. });
        Ok(match (verdict, account.obstacle) {
            (Verdict::Right | Verdict::RightBut(_), Some(code)) if enforced => {
                Verdict::RightBut(code)
            }
            _ => verdict,
        })
    }

    /// The whole person, with groups. Refuses a guest whom an app could take for someone in LDAP.
    pub async fn complete(&self, account: &Account, wanted: &Wanted) -> Result<Person> {
        self.complete_lately(account, wanted, Duration::ZERO).await
    }

    /// The same, where the groups' names may have been read up to `max_age` ago.
    pub async fn complete_lately(
        &self,
        account: &Account,
        wanted: &Wanted,
        max_age: Duration,
    ) -> Result<Person> {
        account.check_readable()?;
        let mut person = account.person.clone();
        if let Home::Local { .. } = account.home {
            person.shared_attributes = self.local.shared_among(&wanted.subjects, &person)?;
        }
        match (&account.home, &self.ldap) {
            (Home::Ldap(home), Some(ldap)) => {
                ldap.add_groups(&mut person, home.primary_gid.as_deref(), max_age)
                    .await?
            }
            (Home::Local { .. }, Some(ldap)) => {
                if let Some((dn, shared)) = ldap.lookalike(&person, wanted).await? {
                    let cause = format!(
                        "the guest {} shares a name, address or identifier with {dn} ({shared})",
                        person.username
                    );
                    return Err(Code::GuestClash.because(cause));
                }
            }
            (_, None) => {}
        }
        Ok(person)
    }

    /// Someone whom an app could take this guest for, and what they share.
    pub async fn rival_of_guest(
        &self,
        guest: &Person,
        wanted: &Wanted,
    ) -> Result<Option<(String, String)>> {
        let identifiers = |person: &Person| {
            let subjects = wanted
                .subjects
                .values()
                .map(|rule| (rule.description(), rule.values(person)));
            let all = [("name or address".to_owned(), person.sign_in_names())]
                .into_iter()
                .chain(subjects);
            let each = all.flat_map(|(what, values)| {
                values
                    .into_iter()
                    .map(move |value| (what.clone(), value.to_lowercase()))
            });
            each.collect::<Vec<_>>()
        };
        let own = identifiers(guest);
        for other in self
            .local
            .users()?
            .iter()
            .filter(|user| user.person.guid != guest.guid)
        {
            if let Some((what, value)) = identifiers(&other.person)
                .iter()
                .find(|one| own.contains(one))
            {
                return Ok(Some((
                    other.person.username.clone(),
                    format!("the {what} {value:?}"),
                )));
            }
        }
        match &self.ldap {
            Some(ldap) => ldap.lookalike(guest, wanted).await,
            None => Ok(None),
        }
    }

    /// The directory's general lockout policy, which a name with no account is treated as having.
    pub async fn usual_lockout(&self) -> Result<Lockout> {
        match &self.ldap {
            Some(ldap) => ldap.usual_lockout().await,
            None => Ok(Lockout::Never),
        }
    }

    /// The person's groups, each with how they come to be in it.
    pub async fn memberships(&self, person: &Person) -> Result<Vec<Membership>> {
        let direct = |group: &Group| Membership {
            name: group.name.clone(),
            ..Membership::default()
        };
        match &self.ldap {
            Some(ldap) if !person.guest => ldap.memberships(person).await,
            _ => Ok(person.groups.iter().map(direct).collect()),
        }
    }

    /// The DN of an LDAP entry with this name that `user_base` or `user_filter` leaves out.
    async fn excluded_entry(&self, login: &Login) -> Result<Option<String>> {
        match &self.ldap {
            Some(ldap) => ldap.excluded_entry(login).await,
            None => Ok(None),
        }
    }

    /// Checks that someone in LDAP can be read or, without LDAP, that the users file can be read.
    pub async fn probe(&self) -> Result<()> {
        match &self.ldap {
            Some(ldap) => ldap.find_anyone().await.map(drop),
            None => self.local.users().map(drop),
        }
    }

    /// Each controller's URL, with the reason if it is being passed over.
    pub fn health(&self) -> Vec<(String, Option<String>)> {
        self.ldap.iter().flat_map(LdapDirectory::health).collect()
    }

    pub fn ldap(&self) -> Option<&LdapDirectory> {
        self.ldap.as_ref()
    }

    pub fn local(&self) -> &LocalPeople {
        &self.local
    }

    pub fn users_file(&self) -> Option<&UsersFile> {
        self.local.file.as_ref()
    }

    /// True while every controller is known to make callers wait in vain.
    pub fn is_hanging(&self) -> bool {
        self.ldap.as_ref().is_some_and(LdapDirectory::is_hanging)
    }
}

/// The one account that matched. A name that matches several finds nobody.
fn only(mut accounts: Vec<Account>) -> Found {
    match (accounts.pop(), accounts.pop()) {
        (Some(account), None) => Found::One(Box::new(account)),
        (Some(one), Some(other)) => Found::Nobody(format!(
            "the name matches both {} and {}",
            one.person.username, other.person.username
        )),
        (None, _) => Found::Nobody(
            "no account has that name (within user_base and user_filter, where set)".into(),
        ),
    }
}
