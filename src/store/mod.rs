//! Everything that outlasts a request. One file of queries per subject.

pub mod apps;
pub mod audit;
pub mod factors;
pub mod keys;
pub mod logouts;
pub mod metadata;
mod migrate;
pub mod sessions;
mod sqlite;
mod statement;
pub mod throttles;

use std::path::Path;
use std::sync::Arc;

use sqlite::Sqlite;
use sqlx::FromRow;
use sqlx::sqlite::SqliteRow;
pub use statement::Statement;
use statement::sql;

use crate::config::Server;
use crate::problem::{Code, Problem, Result};
use crate::system;

pub const SQLITE_FILE: &str = "hallpass.db";

#[derive(Clone)]
pub struct Store(Arc<Sqlite>);

trait Row: for<'r> FromRow<'r, SqliteRow> + Send + Unpin {}
impl<T: for<'r> FromRow<'r, SqliteRow> + Send + Unpin> Row for T {}

impl Store {
    /// Creates the database if need be, and migrates it.
    pub async fn open(server: &Server) -> Result<Self> {
        system::create_private_folder(&server.data_dir)?;
        let path = server.data_dir.join(SQLITE_FILE);
        system::create_file(&path, b"")?;
        let cannot_open = |error| Code::StoreDown.because(format!("cannot open {}: {error}", path.display()));
        Ok(Self(Arc::new(Sqlite::open(&path).await.map_err(cannot_open)?)))
    }

    pub fn exists(server: &Server) -> bool {
        server.data_dir.join(SQLITE_FILE).try_exists().unwrap_or(true)
    }

    /// For commands that would otherwise make an empty database, and report on that.
    pub fn must_exist(server: &Server) -> Result<()> {
        let nothing =
            || Code::Setup.because(format!("{} holds no database yet; check data_dir", server.data_dir.display()));
        Self::exists(server).then_some(()).ok_or_else(nothing)
    }

    /// A consistent copy as a new SQLite file, taken while others write.
    pub async fn copy_to(&self, path: &Path) -> Result<()> {
        system::create_file(path, b"")?;
        self.report::<(i64,)>(sql!("VACUUM INTO $1", path.to_string_lossy().into_owned())).await?;
        std::fs::File::open(path).and_then(|file| file.sync_all()).map_err(system::cannot_write(path))
    }

    /// Runs the statements in one durable transaction. False if a guard stopped them.
    pub async fn commit(&self, statements: Vec<Statement>) -> Result<bool> {
        let all = statements.len();
        Ok(self.commit_counting(statements).await? == all)
    }

    /// How many ran before a guard changed nothing. Those stay committed.
    pub async fn commit_counting(&self, statements: Vec<Statement>) -> Result<usize> {
        self.0.commit(statements).await
    }

    pub async fn revision(&self) -> Result<i64> {
        Ok(self.first(sql!("SELECT number FROM revision")).await?.map_or(0, |(number,)| number))
    }

    async fn all<T: Row>(&self, query: Statement) -> Result<Vec<T>> {
        self.0.fetch(&query, false).await.map_err(unavailable)
    }

    async fn first<T: Row>(&self, query: Statement) -> Result<Option<T>> {
        Ok(self.all(query).await?.into_iter().next())
    }

    /// For a query that may take a while.
    async fn report<T: Row>(&self, query: Statement) -> Result<Vec<T>> {
        self.0.fetch(&query, true).await.map_err(unavailable)
    }
}

/// Tells every running server to load keys and apps again.
pub fn announce_change() -> Statement {
    sql!("UPDATE revision SET number = number + 1")
}

fn unavailable(error: sqlx::Error) -> Problem {
    Code::StoreDown.because(format!("the database: {error}"))
}

fn damaged(what: &str) -> Problem {
    Code::StoreDown.because(format!("the database holds {what} that cannot be read"))
}
