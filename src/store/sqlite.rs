//! SQLite: one writer that gathers waiting commits into a transaction, so that a rush shares each disk flush.

use std::path::Path;

use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqliteRow, SqliteSynchronous};
use sqlx::{ConnectOptions, Connection, FromRow, Sqlite as Driver, SqliteConnection};
use tokio::sync::{Mutex, mpsc, oneshot};

use super::{Statement, migrate, unavailable};
use crate::problem::{Code, Result};
use crate::time::SECOND;

const LARGEST_BATCH: usize = 64;

struct Job {
    statements: Vec<Statement>,
    done: oneshot::Sender<Result<usize>>,
}

pub(super) struct Sqlite {
    writer: mpsc::Sender<Job>,
    /// Sign-ins read here, and never wait behind a report.
    quick: Mutex<SqliteConnection>,
    pub(super) reports: Mutex<SqliteConnection>,
}

impl Sqlite {
    pub(super) async fn open(path: &Path) -> sqlx::Result<Self> {
        let options = SqliteConnectOptions::new()
            .filename(path)
            .synchronous(SqliteSynchronous::Full)
            .busy_timeout(SECOND * 3)
            .pragma("cache_size", "-1024")
            .pragma("journal_size_limit", "8388608")
            .disable_statement_logging();
        let mut connection = options.clone().journal_mode(SqliteJournalMode::Wal).connect().await?;
        let mut transaction = connection.begin_with("BEGIN IMMEDIATE").await?;
        sqlx::raw_sql(migrate::CREATE_VERSIONS).execute(&mut *transaction).await?;
        let version = sqlx::query_scalar(migrate::READ_VERSION).fetch_one(&mut *transaction).await?;
        sqlx::raw_sql(migrate::script(version, "INTEGER PRIMARY KEY")?).execute(&mut *transaction).await?;
        transaction.commit().await?;

        let (writer, jobs) = mpsc::channel(4096);
        tokio::spawn(write(connection, jobs));
        Ok(Self { writer, quick: Mutex::new(options.connect().await?), reports: Mutex::new(options.connect().await?) })
    }

    pub(super) async fn fetch<T>(&self, statement: &Statement, is_report: bool) -> sqlx::Result<Vec<T>>
    where
        T: for<'r> FromRow<'r, SqliteRow> + Send + Unpin,
    {
        let mut connection = if is_report { &self.reports } else { &self.quick }.lock().await;
        sqlx::query_as_with(statement.text(), statement.arguments::<Driver>()?).fetch_all(&mut *connection).await
    }

    pub(super) async fn commit(&self, statements: Vec<Statement>) -> Result<usize> {
        let (done, result) = oneshot::channel();
        self.writer.try_send(Job { statements, done }).map_err(|_| Code::Busy.because("the database is behind"))?;
        result.await.map_err(|_| Code::StoreDown.because("the database's writer has stopped"))?
    }
}

async fn write(mut connection: SqliteConnection, mut jobs: mpsc::Receiver<Job>) {
    let mut batch = Vec::new();
    while jobs.recv_many(&mut batch, LARGEST_BATCH).await > 0 {
        match transact(&mut connection, &batch).await {
            Ok(counts) => batch.drain(..).zip(counts).for_each(|(job, count)| drop(job.done.send(Ok(count)))),
            Err(error) => {
                // This fails, harmlessly, when SQLite has rolled back by itself.
                let _ = sqlx::query("ROLLBACK").execute(&mut connection).await;
                let problem = unavailable(error);
                batch.drain(..).for_each(|job| drop(job.done.send(Err(problem.clone()))));
            }
        }
    }
}

async fn transact(connection: &mut SqliteConnection, batch: &[Job]) -> sqlx::Result<Vec<usize>> {
    sqlx::query("BEGIN IMMEDIATE").execute(&mut *connection).await?;
    let mut counts = Vec::with_capacity(batch.len());
    for job in batch {
        let mut count = 0;
        for statement in &job.statements {
            let query = sqlx::query_with(statement.text(), statement.arguments::<Driver>()?);
            if query.execute(&mut *connection).await?.rows_affected() == 0 && statement.is_guard {
                break;
            }
            count += 1;
        }
        counts.push(count);
    }
    sqlx::query("COMMIT").execute(connection).await?;
    Ok(counts)
}
