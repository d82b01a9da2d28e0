//! `hallpass audit`.

use std::io::{Write, stdout};
use std::path::Path;

use clap::Args;
use futures_util::TryStreamExt;

use super::terminal::{Output, table};
use crate::audit::search::{EVENTS, Row, Search, Trail};
use crate::base::problem::{Code, Result};
use crate::config::{Config, SERVER_ONLY};
use crate::system;

#[derive(Args)]
pub struct Options {
    /// A username or GUID
    #[arg(long, visible_alias = "user")]
    person: Option<String>,
    /// An app's short name
    #[arg(long)]
    app: Option<String>,
    /// One kind of event
    #[arg(long, value_parser = EVENTS)]
    event: Option<String>,
    /// What an error page showed: the code, the reference, or both
    #[arg(long)]
    code: Option<String>,
    /// A date or time (UTC unless it says otherwise), or an age such as 2h
    #[arg(long, value_name = "WHEN")]
    since: Option<String>,
    /// Like --since. A date takes in the whole day
    #[arg(long, value_name = "WHEN")]
    until: Option<String>,
    /// The most events to show, newest first [default: 100; with --csv, all]
    #[arg(long)]
    limit: Option<u32>,
    /// Write CSV that is safe to open in a spreadsheet
    #[arg(long)]
    csv: bool,
}

pub async fn run(config: &Path, options: Options, output: Output) -> Result<()> {
    let server = Config::load_without(config, SERVER_ONLY)?.server;
    let trail = Trail::open(&server).await?;
    let Options {
        person,
        app,
        event,
        code,
        since,
        until,
        limit,
        csv,
    } = options;
    let [person, app, event, code, since, until] =
        [person, app, event, code, since, until].map(Option::unwrap_or_default);
    let filter = Search {
        person,
        app,
        event,
        code,
        since,
        until,
    }
    .filter(system::now())?;
    if csv {
        let write = async |piece: Vec<u8>| {
            stdout()
                .write_all(&piece)
                .map_err(|error| Code::Setup.because(format!("cannot write: {error}")))
        };
        return trail
            .csv(filter, limit.unwrap_or(u32::MAX))
            .try_for_each(write)
            .await;
    }
    let rows = trail.find(&filter, limit.unwrap_or(100)).await?;
    let line = |Row {
                    time, record: own, ..
                }: &Row| {
        let code = format!("{} {}", own.code, own.reference);
        [
            time,
            &own.event,
            &own.person,
            &own.app,
            &own.address,
            &code,
            &own.reason,
        ]
        .map(String::clone)
    };
    output.report(&rows, || {
        table(
            [
                "Time", "Event", "Person", "App", "Address", "Code", "Reason",
            ],
            rows.iter().map(line),
        )
    })
}
