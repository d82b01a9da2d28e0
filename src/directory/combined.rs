//! The LDAP directory and the users file, asked as one.

use secrecy::{ExposeSecret, SecretString};

use super::account::{Account, Found, Home, Lockout, Verdict, Wanted};
use super::ldap::{LdapDirectory, Membership};
use super::login::Login;
use super::users_file::{self, UsersFile};
use crate::base::problem::{Code, Result};
use crate::base::text::one_line;
use crate::config::Config;
use crate::person::{Group, Guid, Person};

pub struct Directory {
    ldap: Option<LdapDirectory>,
    file: Option<UsersFile>,
}

impl Directory {
    /// Connects on first use. Connections live on the runtime that calls this.
    pub fn new(
        Config {
            directory: config,
            throttle,
            ..
        }: &Config,
    ) -> Self {
        let assumed = match throttle.lockout_threshold {
            0 => Lockout::Never,
            threshold => Lockout::After {
                threshold,
                window: throttle.lockout_window,
            },
        };
        Self {
            ldap: config
                .ldap
                .clone()
                .map(|ldap| LdapDirectory::new(ldap, assumed)),
            file: config
                .users_file
                .clone()
                .map(|path| UsersFile::new(path, config.ldap.is_some())),
        }
    }

    /// The directory is asked first, and must answer: a guest never gets a name by its being down.
    pub async fn find(&self, login: &Login, wanted: &Wanted) -> Result<Found> {
        let mut accounts = match &self.ldap {
            Some(ldap) => ldap.find(login, wanted).await?,
            None => Vec::new(),
        };
        if let Some(file) = self.file.as_ref().filter(|_| accounts.is_empty()) {
            accounts = file.find(login, wanted)?;
        }
        Ok(only(accounts))
    }

    /// The account that an administrator has named. The error says why there is none.
    pub async fn find_named(&self, typed: &str, wanted: &Wanted) -> Result<Account> {
        let login = Login::parse(typed)?;
        let mut why = match self.find(&login, wanted).await? {
            Found::One(account) => return Ok(*account),
            Found::Nobody(why) => why,
        };
        if let Some(dn) = self.excluded_entry(&login).await? {
            why += &format!(". The directory does have {dn}");
        }
        Err(Code::NotFound.saying(one_line(&format!("{typed}: {why}"))))
    }

    /// [`Directory::find_named`], with the whole person.
    pub async fn look_up(&self, typed: &str, wanted: &Wanted) -> Result<(Account, Person)> {
        let account = self.find_named(typed, wanted).await?;
        let person = self.complete(&account, wanted).await?;
        Ok((account, person))
    }

    /// The present state of someone who signed in earlier.
    pub async fn find_again(&self, person: &Person, wanted: &Wanted) -> Result<Found> {
        Ok(only(match (&self.ldap, &self.file) {
            (Some(ldap), _) if !person.guest => ldap.find_by_guid(person.guid, wanted).await?,
            (_, Some(file)) => file.find_by_guid(person.guid, wanted)?,
            _ => Vec::new(),
        }))
    }

    /// For a passkey, which does not say whether it is a guest's.
    pub async fn find_by_guid(&self, guid: Guid, wanted: &Wanted) -> Result<Found> {
        match self
            .find_again(
                &Person {
                    guid,
                    ..Person::default()
                },
                wanted,
            )
            .await?
        {
            Found::Nobody(_) => {
                self.find_again(
                    &Person {
                        guid,
                        guest: true,
                        ..Person::default()
                    },
                    wanted,
                )
                .await
            }
            found => Ok(found),
        }
    }

    pub async fn change_password(
        &self,
        account: &Account,
        old: &SecretString,
        new: &SecretString,
    ) -> Result<()> {
        match (&account.home, &self.ldap, &self.file) {
            (Home::Ldap { .. }, Some(ldap), _) => {
                ldap.change_password(&account.person.dn, old, new).await
            }
            (Home::File { .. }, _, Some(file)) => {
                file.set_password(&account.person.username, new).await
            }
            _ => Err(Code::Internal.because("the account has no directory")),
        }
    }

    pub async fn check_password(
        &self,
        account: &Account,
        password: &SecretString,
    ) -> Result<Verdict> {
        // Windows takes an empty password as an anonymous bind, and answers "success".
        if password.expose_secret().is_empty() || password.expose_secret().contains('\0') {
            return Ok(Verdict::Wrong);
        }
        let verdict = match (&account.home, &self.ldap) {
            (Home::File { password_hash }, _) => {
                users_file::verify(password_hash, password).await?
            }
            (Home::Ldap { .. }, Some(ldap)) => ldap.bind(&account.person.dn, password).await?,
            (Home::Ldap { .. }, None) => Verdict::Wrong,
        };
        // Not every directory enforces at bind all that its entries say.
        let enforced = account.is_closed() || matches!(account.home, Home::File { .. });
        Ok(match (verdict, account.obstacle) {
            (Verdict::Right | Verdict::RightBut(_), Some(code)) if enforced => {
                Verdict::RightBut(code)
            }
            _ => verdict,
        })
    }

    /// The whole person, with groups.
    pub async fn complete(&self, account: &Account, wanted: &Wanted) -> Result<Person> {
        let mut person = account.person.clone();
        match (&account.home, &self.ldap) {
            (Home::Ldap { primary_gid }, Some(ldap)) => {
                person.groups = ldap.groups(&person, primary_gid.as_deref()).await?
            }
            (Home::File { .. }, Some(ldap)) => {
                if let Some(dn) = ldap.lookalike(&person, wanted).await? {
                    let cause = format!(
                        "the guest {} shares a name, address or identifier with {dn}",
                        person.username
                    );
                    return Err(Code::GuestClash.because(cause));
                }
            }
            (_, None) => {}
        }
        Ok(person)
    }

    /// The policy that a name with no account is treated as having.
    pub async fn usual_lockout(&self) -> Result<Lockout> {
        match &self.ldap {
            Some(ldap) => ldap.usual_lockout().await,
            None => Ok(Lockout::Never),
        }
    }

    pub async fn memberships(&self, person: &Person) -> Result<Vec<Membership>> {
        let direct = |group: &Group| Membership {
            name: group.name.clone(),
            ..Membership::default()
        };
        match self.ldap.as_ref().filter(|_| !person.guest) {
            Some(ldap) => ldap.memberships(person).await,
            None => Ok(person.groups.iter().map(direct).collect()),
        }
    }

    async fn excluded_entry(&self, login: &Login) -> Result<Option<String>> {
        match self.ldap.as_ref().filter(|_| !login.is_impossible()) {
            Some(ldap) => ldap.excluded_entry(login).await,
            None => Ok(None),
        }
    }

    pub async fn probe(&self) -> Result<()> {
        match (&self.ldap, &self.file) {
            (Some(ldap), _) => ldap.probe().await,
            (None, file) => file.iter().try_for_each(|file| file.users().map(drop)),
        }
    }

    pub fn health(&self) -> Vec<(String, Option<String>)> {
        self.ldap.iter().flat_map(LdapDirectory::health).collect()
    }

    pub fn ldap(&self) -> Option<&LdapDirectory> {
        self.ldap.as_ref()
    }

    pub fn users_file(&self) -> Option<&UsersFile> {
        self.file.as_ref()
    }

    /// True while every controller is known to make callers wait in vain.
    pub fn is_hanging(&self) -> bool {
        self.ldap.as_ref().is_some_and(LdapDirectory::is_hanging)
    }
}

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
