//! SQLite. One thread writes, and gathers waiting commits into a transaction so that a rush shares each disk flush.
//! A sign-in's reads take microseconds and never wait for the writer, so they run on the caller's thread.

use std::path::Path;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use rusqlite::types::ValueRef;
use rusqlite::{Connection, Params, ToSql, TransactionBehavior, params_from_iter};
use tokio::sync::oneshot;

use super::errors::unavailable;
use super::statement::Value;
use super::{Statement, migrate};
use crate::base::problem::{Code, Result};
use crate::base::time::SECOND;

const LARGEST_BATCH: usize = 128;
/// How long the writer waits for company, when the last transaction had some.
const LINGER: Duration = Duration::from_millis(4);

struct Job {
    statements: Vec<Statement>,
    done: oneshot::Sender<Result<usize>>,
}

pub(super) struct Sqlite {
    writer: SyncSender<Job>,
    quick: Mutex<Connection>,
    reports: Arc<Mutex<Connection>>,
}

impl Sqlite {
    pub(super) fn open(path: &Path) -> Result<Self, Box<dyn std::error::Error>> {
        let connect = || {
            let connection = Connection::open(path)?;
            connection.busy_timeout(SECOND * 3)?;
            connection.set_prepared_statement_cache_capacity(64);
            connection
                .execute_batch("PRAGMA cache_size = -1024; PRAGMA journal_size_limit = 8388608")
                .map(|()| connection)
        };
        let mut connection = connect()?;
        connection.execute_batch("PRAGMA journal_mode = WAL")?;
        let transaction = connection.transaction_with_behavior(TransactionBehavior::Immediate)?;
        transaction.execute_batch(migrate::CREATE_VERSIONS)?;
        let version = transaction.query_row(migrate::READ_VERSION, [], |row| row.get(0))?;
        transaction.execute_batch(&migrate::script(version, "INTEGER PRIMARY KEY")?)?;
        transaction.commit()?;

        let (writer, jobs) = mpsc::sync_channel(4096);
        std::thread::Builder::new()
            .name("sqlite".into())
            .spawn(move || write(&connection, &jobs))?;
        Ok(Self {
            writer,
            quick: Mutex::new(connect()?),
            reports: Arc::new(Mutex::new(connect()?)),
        })
    }

    pub(super) async fn fetch(&self, query: Statement, is_report: bool) -> Result<Vec<Vec<Value>>> {
        match is_report {
            true => {
                self.in_background(move |connection| fetch(connection, &query))
                    .await
            }
            false => fetch(
                &self.quick.lock().unwrap_or_else(PoisonError::into_inner),
                &query,
            )
            .map_err(unavailable),
        }
    }

    /// On another thread and another connection, so that sign-ins never wait behind it.
    pub(super) async fn in_background<T: Send + 'static>(
        &self,
        work: impl FnOnce(&mut Connection) -> rusqlite::Result<T> + Send + 'static,
    ) -> Result<T> {
        let connection = self.reports.clone();
        let task = move || work(&mut connection.lock().unwrap_or_else(PoisonError::into_inner));
        tokio::task::spawn_blocking(task)
            .await?
            .map_err(unavailable)
    }

    pub(super) async fn commit(&self, statements: Vec<Statement>) -> Result<usize> {
        let (done, result) = oneshot::channel();
        self.writer
            .try_send(Job { statements, done })
            .map_err(|_| Code::Busy.because("the database is behind"))?;
        result
            .await
            .map_err(|_| Code::StoreDown.because("the database's writer has stopped"))?
    }
}

fn write(connection: &Connection, jobs: &Receiver<Job>) {
    let mut is_busy = false;
    while let Ok(first) = jobs.recv() {
        if is_busy {
            std::thread::sleep(LINGER);
        }
        let batch: Vec<Job> = [first]
            .into_iter()
            .chain(jobs.try_iter())
            .take(LARGEST_BATCH)
            .collect();
        is_busy = (2..LARGEST_BATCH).contains(&batch.len());
        match transact(connection, &batch) {
            Ok(counts) => batch
                .into_iter()
                .zip(counts)
                .for_each(|(job, count)| drop(job.done.send(Ok(count)))),
            Err(error) => {
                // This fails, harmlessly, when SQLite has rolled back by itself.
                let _ = connection.execute_batch("ROLLBACK");
                let problem = unavailable(error);
                batch
                    .into_iter()
                    .for_each(|job| drop(job.done.send(Err(problem.clone()))));
            }
        }
    }
}

fn transact(connection: &Connection, batch: &[Job]) -> rusqlite::Result<Vec<usize>> {
    let may_wait = batch
        .iter()
        .flat_map(|job| &job.statements)
        .all(|statement| statement.is_transient);
    connection.execute_batch(if may_wait {
        "PRAGMA synchronous = NORMAL"
    } else {
        "PRAGMA synchronous = FULL"
    })?;
    connection.prepare_cached("BEGIN IMMEDIATE")?.execute([])?;
    let mut counts = Vec::with_capacity(batch.len());
    for job in batch {
        let mut count = 0;
        for statement in &job.statements {
            if prepare(connection, statement)?.execute(bound(statement))? == 0 && statement.is_guard
            {
                break;
            }
            count += 1;
        }
        counts.push(count);
    }
    connection
        .prepare_cached("COMMIT")?
        .execute([])
        .map(|_| counts)
}

fn fetch(connection: &Connection, query: &Statement) -> rusqlite::Result<Vec<Vec<Value>>> {
    prepare(connection, query)?
        .query_map(bound(query), values)?
        .collect()
}

/// To SQLite `$2` is a name, and `?2` the second value.
fn prepare<'c>(
    connection: &'c Connection,
    statement: &Statement,
) -> rusqlite::Result<rusqlite::CachedStatement<'c>> {
    connection.prepare_cached(&statement.sql.replace('$', "?"))
}

pub(super) fn values(row: &rusqlite::Row<'_>) -> rusqlite::Result<Vec<Value>> {
    let value = |column| match row.get_ref(column)? {
        ValueRef::Integer(number) => Ok(Value::Integer(number)),
        _ => row.get(column).map(Value::Text),
    };
    (0..row.as_ref().column_count()).map(value).collect()
}

fn bound(statement: &Statement) -> impl Params {
    params_from_iter(statement.values.iter().map(|value| -> &dyn ToSql {
        match value {
            Value::Integer(number) => number,
            Value::Text(text) => text,
        }
    }))
}
