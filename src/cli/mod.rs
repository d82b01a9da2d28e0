//! The command line.

mod adfs_rules;
mod app;
mod app_add;
mod audit;
mod backup;
mod check;
mod explain;
mod init;
mod keys;
mod link;
mod manual;
mod metadata;
mod reload;
mod report;
mod restore;
mod terminal;
mod user;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};
use terminal::{Output, say};

use crate::base::problem::Result;
use crate::config::Config;
use crate::service::Service;
use crate::{admin, daemon, demo, system};

/// How many recovery codes are printed for each person who can use the demo's console.
const DEMO_CODES_SHOWN: usize = 4;

/// A school's own identity provider.
#[derive(Parser)]
#[command(name = "hallpass", version)]
struct Cli {
    /// The configuration file
    #[arg(
        long,
        global = true,
        value_name = "FILE",
        env = "HALLPASS_CONFIG",
        default_value = "/etc/hallpass/hallpass.toml"
    )]
    config: PathBuf,
    /// Report as JSON
    #[arg(long, global = true)]
    json: bool,
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Try Hallpass with a sample school, on this machine only
    Demo {
        /// The port to listen on [default: 8080, or any that is free]
        #[arg(long)]
        port: Option<u16>,
    },
    /// Set Hallpass up by answering a few questions, or change an answer
    Init(Box<init::Options>),
    /// Run the server. SIGHUP reloads the configuration; SIGTERM stops it gently
    Serve,
    /// Put a changed configuration file in force, or say why it cannot be
    Reload,
    /// Report every fault in the configuration, the directory, the apps and the files
    Check {
        /// Also send a test message to the addresses in [alerts]
        #[arg(long)]
        test_email: bool,
    },
    /// Show why a person can or cannot get in, without their password
    Explain {
        /// A username, UPN or email address
        user: String,
        /// Only this app
        app: Option<String>,
    },
    /// Search the audit trail
    Audit(audit::Options),
    /// Review access: who can open each app and section, has no second factor, or has stopped signing in
    Report {
        /// Write CSV that is safe to open in a spreadsheet
        #[arg(long)]
        csv: bool,
    },
    /// Copy the keys, the data and the configuration into a new folder, while serving
    Backup {
        /// The folder to make
        folder: PathBuf,
    },
    /// Bring a backup back
    Restore(restore::Options),
    /// Move the SQLite database into the PostgreSQL that server.database names
    Migrate,
    /// Print the man page, or completions for a shell
    Generate { artifact: manual::Artifact },
    /// Print Hallpass's SAML metadata, for a vendor
    Metadata(metadata::Options),
    /// Add, list or remove apps
    #[command(subcommand)]
    App(app::Command),
    /// Change the signing key without an outage
    Keys {
        #[command(subcommand)]
        command: Option<keys::Command>,
    },
    /// Make or check a signed link
    #[command(subcommand)]
    Link(link::Command),
    /// Keep guests and the users file, or help a person who is stuck
    #[command(subcommand)]
    User(user::Command),
}

/// Runs the `hallpass` command with this process's arguments.
pub fn run() -> ExitCode {
    let cli = Cli::parse();
    let output = Output { json: cli.json };
    let may_need_sudo =
        !system::is_root() && !matches!(cli.command, Command::Serve | Command::Demo { .. });
    match actix_web::rt::System::new().block_on(dispatch(cli, output)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(problem) => {
            terminal::warn(&format!(
                "hallpass: {} {}",
                problem.code.id(),
                problem.cause
            ));
            if may_need_sudo && problem.cause.contains("Permission denied") {
                terminal::warn("This command needs an administrator's rights: use sudo.");
            }
            ExitCode::FAILURE
        }
    }
}

/// Hands the command to the module that carries it out.
async fn dispatch(cli: Cli, output: Output) -> Result<()> {
    let config = cli.config;
    match cli.command {
        Command::Demo { port } => {
            daemon::logging::start(false);
            demo::run(port, announce_demo).await
        }
        Command::Serve => {
            let config = Config::load(&config)?;
            daemon::logging::start(config.operations.json_log);
            let listener = daemon::listen(config.server.listen)?;
            admin::reload::try_reader_again(&config);
            daemon::serve(Service::open_complete(config).await?, listener).await
        }
        Command::Metadata(options) => metadata::run(&config, options, output).await,
        Command::App(command) => app::run(&config, command, output).await,
        Command::Keys { command } => keys::run(&config, command.unwrap_or_default(), output).await,
        Command::Init(options) => Box::pin(init::run(&config, *options, output)).await,
        Command::Check { test_email } => check::run(&config, test_email, output).await,
        Command::Reload => reload::run(&config, output).await,
        Command::Restore(options) => Box::pin(restore::run(&config, options, output)).await,
        Command::Explain { user, app } => {
            explain::run(&config, &user, app.as_deref(), output).await
        }
        Command::Audit(options) => audit::run(&config, options, output).await,
        Command::Report { csv } => report::run(&config, csv, output).await,
        Command::Backup { folder } => backup::run(&config, &folder, output).await,
        Command::Migrate => backup::migrate(&config, output).await,
        Command::Generate { artifact } => manual::run(artifact, Cli::command()),
        Command::Link(command) => link::run(&config, command, output).await,
        Command::User(command) => user::run(&config, command, output).await,
    }
}

/// Prints where the demo is, and how to sign in to it.
fn announce_demo(sites: &demo::Sites, recovery_codes: &[(&str, Vec<String>)]) {
    say(
        "The Hallpass demo is running, on this machine only. Ctrl+C stops it and removes its data.\n",
    );
    say(&format!(
        "  Portal:                     {}/",
        sites.hallpass
    ));
    say(&format!(
        "  Stand-in for Fundamentals:  {}/\n",
        sites.stand_ins
    ));
    let row =
        |person: &demo::Sample| [person.username, demo::PASSWORD, person.about].map(str::to_owned);
    say(&terminal::table(
        ["Username", "Password", "This person"],
        demo::PEOPLE.iter().map(row),
    ));
    say("\nThe console needs a second factor. Each of these recovery codes works once:");
    for (name, codes) in recovery_codes {
        let shown: Vec<&str> = codes
            .iter()
            .take(DEMO_CODES_SHOWN)
            .map(String::as_str)
            .collect();
        say(&format!("  {name:8}  {}", shown.join("  ")));
    }
    say(&format!(
        "\nTo try adding an app in the console, save {}/learning/metadata.xml and upload it there.\n",
        sites.stand_ins
    ));
}
