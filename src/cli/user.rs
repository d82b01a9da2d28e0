//! `hallpass user`.

use std::path::Path;

use clap::{Args, Subcommand};
use serde_json::json;
use toml_edit::{Array, Item, Table, value};

use super::terminal::{Output, pair, read_secret, table};
use crate::audit::Event;
use crate::config::Config;
use crate::directory::users_file::{self, User, UsersFile, entry};
use crate::helpdesk::{self, Action};
use crate::person::MAIL;
use crate::problem::{Code, Result};
use crate::service::Service;
use crate::store::Store;
use crate::system;
use crate::text::one_line;

#[derive(Subcommand)]
pub enum Command {
    #[command(flatten)]
    File(FileCommand),
    /// Remove anyone's second factors and end their sign-ins, as after a lost phone
    ResetFactors { username: String },
    /// End all of anyone's sign-ins
    EndSignIns { username: String },
    /// Forget the wrong attempts against anyone's account
    ClearThrottle { username: String },
}

#[derive(Subcommand)]
pub enum FileCommand {
    /// Add a person. The password is asked for, or read from standard input
    Add {
        username: String,
        #[command(flatten)]
        details: Details,
    },
    /// Change a person's details
    Edit {
        username: String,
        /// A new username. The person's identity at every app stays the same
        #[arg(long, value_name = "USERNAME")]
        rename: Option<String>,
        #[command(flatten)]
        details: Details,
    },
    /// Set a person's password, which ends their sign-ins
    #[command(visible_alias = "passwd")]
    Password { username: String },
    /// Stop a person from signing in
    Disable { username: String },
    /// Let a disabled person sign in again
    Enable { username: String },
    /// Remove a person
    Remove { username: String },
    /// List the people in the users file
    List,
}

#[derive(Args)]
pub struct Details {
    /// First name
    #[arg(long)]
    given_name: Option<String>,
    /// Last name
    #[arg(long)]
    surname: Option<String>,
    /// Email address
    #[arg(long)]
    mail: Option<String>,
    /// A group; repeat for more. Replaces the person's list
    #[arg(long = "group", value_name = "NAME")]
    groups: Vec<String>,
    /// Another attribute, such as employeeID=1234; repeat for more
    #[arg(long = "attribute", value_name = "NAME=VALUE", value_parser = pair)]
    attributes: Vec<(String, String)>,
    /// The day (UTC) on which the account stops working, such as 2027-01-31
    #[arg(long, value_name = "DATE")]
    expires: Option<String>,
}

pub async fn run(config: &Path, command: Command, output: Output) -> Result<()> {
    let (username, action) = match command {
        Command::File(command) => return keep_file(config, command, output).await,
        Command::ResetFactors { username } => (username, Action::ResetFactors),
        Command::EndSignIns { username } => (username, Action::EndSignIns),
        Command::ClearThrottle { username } => (username, Action::ClearThrottle),
    };
    let service = Service::open(Config::load_without(config, &["apps"])?).await?;
    let done = helpdesk::act(&service, Event::command(), &username, action).await?;
    output.report(&json!({ "username": username, "result": done }), || format!("Hallpass has {}.", one_line(&done)))
}

async fn keep_file(config: &Path, command: FileCommand, output: Output) -> Result<()> {
    let config = Config::load_without(config, &["apps", "directory.bind_password"])?;
    let path = config.directory.users_file.clone().ok_or_else(|| {
        Code::Setup.because("people are in the directory. For guests beside it, set users_file under [directory]")
    })?;
    let file = UsersFile::new(path, config.directory.ldap.is_some());
    let store = Store::open(&config.server).await?;
    let (username, done) = match command {
        FileCommand::List => return list(&file.users()?, output),
        FileCommand::Add { username, details } => (add(&file, username, details).await?, "added"),
        FileCommand::Edit { username, rename, details } => (edit(&file, username, rename, details)?, "changed"),
        FileCommand::Password { username } => {
            file.set_password(&username, &read_secret("New password", true)?).await?;
            (username, "given a new password")
        }
        FileCommand::Disable { username } => (set(&file, username, "disabled", value(true))?, "disabled"),
        FileCommand::Enable { username } => (set(&file, username, "disabled", Item::None)?, "enabled"),
        FileCommand::Remove { username } => {
            file.edit(|users| entry(users, &username).map(drop).map(|()| drop(users.remove(&username))))?;
            (username, "removed")
        }
    };
    Event::command().change(&store, &format!("in the users file, {username} has been {done}"), Vec::new()).await?;
    output.report(&json!({ "username": username, "result": done }), || format!("{username} has been {done}."))
}

async fn add(file: &UsersFile, username: String, details: Details) -> Result<String> {
    let mut user = Table::new();
    user.insert("id", value(uuid::Builder::from_random_bytes(system::random()?).into_uuid().to_string()));
    user.insert("password_hash", value(users_file::hash(&read_secret("New password", true)?).await?));
    details.apply(&mut user);
    file.edit(|users| insert_new(users, &username, Item::Table(user)))?;
    Ok(username)
}

fn edit(file: &UsersFile, username: String, rename: Option<String>, details: Details) -> Result<String> {
    file.edit(|users| {
        details.apply(entry(users, &username)?);
        match rename.and_then(|new| Some((new, users.remove(&username)?))) {
            Some((new, user)) => insert_new(users, &new, user),
            None => Ok(()),
        }
    })?;
    Ok(username)
}

fn set(file: &UsersFile, username: String, key: &str, item: Item) -> Result<String> {
    file.edit(|users| entry(users, &username).map(|user| drop(user.insert(key, item))))?;
    Ok(username)
}

fn list(users: &[User], output: Output) -> Result<()> {
    let groups = |user: &User| user.person.groups.iter().map(|group| group.name.clone()).collect::<Vec<_>>();
    let data = users.iter().map(|user| {
        json!({
            "username": user.person.username,
            "guid": user.person.guid,
            "name": user.person.display_name(),
            "mail": user.person.first(MAIL),
            "groups": groups(user),
            "disabled": user.disabled,
            "expires": user.expires.map(|at| at.iso()),
        })
    });
    let row = |user: &User| {
        let usable = user.expires.map_or_else(|| "enabled".to_owned(), |at| format!("until {}", at.date()));
        let state = if user.disabled { "disabled".to_owned() } else { usable };
        let person = &user.person;
        [
            person.username.clone(),
            person.display_name(),
            person.first(MAIL).unwrap_or_default(),
            state,
            groups(user).join("; "),
        ]
    };
    output.report(&data.collect::<Vec<_>>(), || {
        table(["Username", "Name", "Mail", "State", "Groups"], users.iter().map(row))
    })
}

impl Details {
    fn apply(self, user: &mut Table) {
        let texts = [
            ("given_name", self.given_name),
            ("surname", self.surname),
            ("mail", self.mail),
            ("expires", self.expires),
        ];
        for (key, text) in texts.into_iter().filter_map(|(key, text)| Some((key, text?))) {
            user.insert(key, if text.is_empty() { Item::None } else { value(text) });
        }
        if !self.groups.is_empty() {
            user.insert("groups", value(self.groups.into_iter().filter(|name| !name.is_empty()).collect::<Array>()));
        }
        for (name, text) in self.attributes {
            if let Some(attributes) = user.entry("attributes").or_insert(toml_edit::table()).as_table_like_mut() {
                attributes.insert(&name, if text.is_empty() { Item::None } else { value(text) });
            }
        }
    }
}

fn insert_new(users: &mut Table, username: &str, user: Item) -> Result<()> {
    match users.insert(username, user) {
        Some(_) => Err(Code::Setup.because(format!("{username} exists already"))),
        None => Ok(()),
    }
}
