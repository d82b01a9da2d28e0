//! `hallpass restore`.

use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::json;

use super::terminal::{Output, confirm, table, warn};
use crate::admin::backup::{Backup, Restored, daily};
use crate::admin::check::{self, Findings, Level};
use crate::admin::control;
use crate::audit::Event;
use crate::base::problem::{Code, Result};
use crate::base::text::one_line;
use crate::config::{Config, packaged};
use crate::system::{self, systemd};

#[derive(Args)]
pub struct Options {
    /// The backup [default: the latest daily one]
    folder: Option<PathBuf>,
    /// Restore only the keys and data, and leave the configuration as it is
    #[arg(long)]
    keep_configuration: bool,
    /// Empty the PostgreSQL database first. Stop every node before that
    #[arg(long)]
    replace_database: bool,
    /// Do not ask before restoring
    #[arg(long, short)]
    yes: bool,
}

/// Checks the backup, stops the service, restores, and starts the service again.
pub async fn run(path: &Path, options: Options, output: Output) -> Result<()> {
    system::check_writable(system::folder_of(path))?;
    let present = Config::inspect(path).ok().map(|(config, _)| config);
    let folder = choose(options.folder, present.as_ref())?;
    let mut backup = Backup::open(&folder).await?;
    if let Some(fault) = backup.fault() {
        warn(&format!(
            "Warning: this backup was made while its files had a fault: {}.",
            one_line(fault)
        ));
    }
    if options.keep_configuration {
        backup.leave_out_configuration();
    }
    let zone = present.map_or_else(system::own_time_zone, |config| config.school.time_zone);
    let question = format!(
        "Put the keys{} data back to {}, from {}? Everybody will be signed out.",
        if backup.has_configuration() {
            ", configuration and"
        } else {
            " and"
        },
        zone.readable(&backup.made_at),
        folder.display()
    );
    if !options.yes && !confirm(&question, true)? {
        return Err(Code::Setup.because("nothing was changed"));
    }
    let is_a_service = packaged::is_service(path);
    let was_running = !matches!(control::loaded(path).await, Ok(None));
    if is_a_service {
        systemd::control("stop")?;
    } else if was_running {
        return Err(Code::Setup.because("Hallpass is running; stop it first. Nothing was changed"));
    }
    let restored = backup
        .restore(path, options.replace_database, Event::command())
        .await;
    let started = if is_a_service && (was_running || restored.is_ok()) {
        systemd::control("enable").and_then(|()| systemd::control("start"))
    } else {
        Ok(())
    };
    let restored = restored?;
    let is_running = is_a_service && started.is_ok();
    // An old password or certificate may have come back with the rest.
    let findings = check::of_file(path).await;
    let data = json!({
        "folder": folder,
        "configuration": restored.has_configuration,
        "written": restored.written,
        "moved": restored.moved,
        "findings": findings.all(),
        "kept_in": restored.kept_in,
        "undone": restored.undone,
        "users_left_out": restored.users_left_out,
        "running": is_running,
    });
    output.report(&data, || {
        format!(
            "{}\n{}",
            describe(&folder, &restored),
            next_step(&findings, is_running)
        )
    })?;
    started
}

/// The backup that was named or, in a folder of daily ones, the latest.
fn choose(named: Option<PathBuf>, present: Option<&Config>) -> Result<PathBuf> {
    if let Some(named) = named {
        return Ok(daily::best_in(&named).unwrap_or(named));
    }
    let configured = present.and_then(|config| config.operations.backups.as_ref());
    let folder = configured.map_or(Path::new(packaged::BACKUP_FOLDER), |backups| {
        &backups.folder
    });
    let none = || {
        let doubt = match present {
            Some(_) => "",
            None => ", and no configuration can be read that would name another place",
        };
        Code::Setup.because(format!(
            "there is no daily backup in {}{doubt}; name a backup's folder",
            folder.display()
        ))
    };
    daily::best_in(folder).ok_or_else(none)
}

fn describe(backup: &Path, restored: &Restored) -> String {
    let mut text = format!(
        "{} has been restored, and everybody has been signed out.\n",
        backup.display()
    );
    for file in &restored.written {
        text += &format!("  {} is as it was then.\n", file.display());
    }
    for file in &restored.moved {
        text += &format!(
            "{} is missing, so the configuration now names the copy {}. If something renews that file, \
             put it back and name it again.\n",
            file.from.display(),
            file.to.display()
        );
    }
    for folder in &restored.kept_in {
        text += &format!(
            "What it replaced is in {}. Delete that once all is well.\n",
            folder.display()
        );
    }
    if let Some(place) = &restored.users_left_out {
        text += &format!(
            "The users file was NOT restored, since {} is outside Hallpass's folders. Copy users.toml from \
     the backup there yourself.\n",
            place.display()
        );
    }
    if restored.undone.is_empty() {
        text += "\nSecond factors are as they were then. Reset any that have been lost since: sudo \
             hallpass user reset-factors USER\n";
    } else {
        let zone = &restored.config.school.time_zone;
        let rows = restored.undone.iter().map(|row| {
            [
                zone.readable(&row.at),
                row.record.person.clone(),
                row.record.app.clone(),
                row.record.reason.clone(),
            ]
        });
        let rows = table(["Time", "Person", "App", "Change"], rows);
        text += &format!(
            "\nThese changes came after the backup. Repeat those that matter, above all any \
             removal of a lost factor:\n\n{rows}\n"
        );
    }
    text
}

fn next_step(findings: &Findings, is_running: bool) -> String {
    let state = if is_running {
        "Hallpass is running."
    } else {
        "Next, start Hallpass."
    };
    if findings.count(Level::Error) == 0 {
        return state.to_owned();
    }
    format!(
        "{}\n{state} Correct the errors above: something may have changed since the backup.",
        super::check::describe(findings, Level::Error)
    )
}
