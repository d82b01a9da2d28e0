//! Finding events, and exporting them.

use futures_util::{Stream, StreamExt, stream};

use crate::base::problem::{Code, Result};
use crate::base::time::{DAY, Time, parse_duration};
use crate::config::Server;
use crate::service::Service;
use crate::store::Store;
pub use crate::store::audit::{Filter, Row};

pub const EVENTS: [&str; 6] = [
    "sign-in", "sign-out", "grant", "refusal", "account", "admin",
];

/// A search as it was typed. Empty means "any".
#[derive(Debug, Clone, Default)]
pub struct Search {
    pub person: String,
    pub app: String,
    pub event: String,
    /// What an error page shows: the code, the reference, or both.
    pub code: String,
    pub since: String,
    pub until: String,
}

impl Search {
    /// The search as the store takes it. An age such as `2h` counts back from `now`.
    pub fn filter(&self, now: Time) -> Result<Filter> {
        let text =
            |typed: &str| Some(typed.trim().replace('\0', "")).filter(|text| !text.is_empty());
        let words: Vec<String> = self
            .code
            .split(|c: char| !c.is_ascii_alphanumeric())
            .map(str::to_uppercase)
            .collect();
        let word = |is_code| {
            words
                .iter()
                .find(|word| !word.is_empty() && word.starts_with("HP") == is_code)
                .cloned()
        };
        Ok(Filter {
            person: text(&self.person),
            app: text(&self.app),
            event: text(&self.event),
            code: word(true),
            reference: word(false),
            since: text(&self.since)
                .map(|typed| instant(&typed, now))
                .transpose()?,
            // "Until the 5th" takes in the 5th.
            until: text(&self.until)
                .map(|typed| {
                    instant(&typed, now).map(|at| if at.date() == typed { at + DAY } else { at })
                })
                .transpose()?,
            before_id: None,
        })
    }
}

fn instant(typed: &str, now: Time) -> Result<Time> {
    Time::parse(typed).or_else(|| parse_duration(typed).map(|ago| now - ago)).ok_or_else(|| {
        Code::Malformed
            .saying(format!("{typed:.40} is not a time. Write 2027-01-31, 2027-01-31T08:30:00Z, or an age such as 2h."))
    })
}

/// The audit trail, for reading.
pub struct Trail(Store);

impl Trail {
    /// The trail of a running service.
    pub fn of(service: &Service) -> Self {
        Self(service.store.clone())
    }

    /// The trail of an installation, without its keys or apps. It fails if there is no database yet.
    pub async fn open(server: &Server) -> Result<Self> {
        Store::must_exist(server)?;
        Store::open(server).await.map(Self)
    }

    /// The matching events, newest first.
    pub async fn find(&self, filter: &Filter, limit: u32) -> Result<Vec<Row>> {
        self.0.audit(filter, limit).await
    }

    /// The matching events as CSV, a piece at a time.
    pub fn csv(self, filter: Filter, limit: u32) -> impl Stream<Item = Result<Vec<u8>>> {
        const PIECE: u32 = 2000;
        // The byte-order mark tells Excel that the file is UTF-8.
        let header = "\u{FEFF}time,event,person,guid,app,address,code,reference,reason\r\n";
        let pieces = stream::try_unfold(
            (self.0, filter, limit),
            async |(store, filter, left): (Store, Filter, u32)| {
                let rows = store.audit(&filter, left.min(PIECE)).await?;
                let Some(last) = rows.last() else {
                    return Ok(None);
                };
                Ok(Some((
                    to_csv(&rows)?,
                    (
                        store,
                        Filter {
                            before_id: Some(last.id),
                            ..filter
                        },
                        left.saturating_sub(PIECE),
                    ),
                )))
            },
        );
        stream::iter([Ok(header.into())]).chain(pieces)
    }
}

fn to_csv(rows: &[Row]) -> Result<Vec<u8>> {
    let failed = |error: &dyn std::error::Error| Code::Internal.because(format!("CSV: {error}"));
    let mut builder = csv::WriterBuilder::new();
    let mut writer = builder
        .quote_style(csv::QuoteStyle::Always)
        .terminator(csv::Terminator::CRLF)
        .from_writer(Vec::new());
    for Row {
        time, record: own, ..
    } in rows
    {
        let cells = [
            time,
            &own.event,
            &own.person,
            &own.guid,
            &own.app,
            &own.address,
            &own.code,
            &own.reference,
            &own.reason,
        ];
        writer
            .write_record(cells.map(|cell| inert(cell)))
            .map_err(|error| failed(&error))?;
    }
    writer.into_inner().map_err(|error| failed(&error))
}

/// A spreadsheet runs a cell that starts like a formula. Where the list separator is `;`, a cell starts after each one.
fn inert(cell: &str) -> String {
    let is_formula = |part: &str| {
        part.trim_start_matches([' ', '"'])
            .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
    };
    cell.split(';')
        .map(|part| {
            if is_formula(part) {
                format!("'{part}")
            } else {
                part.to_owned()
            }
        })
        .collect::<Vec<_>>()
        .join(";")
}
