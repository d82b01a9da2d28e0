//! Copies everything from one store to another, of either kind, as of one instant.

use futures_util::TryStreamExt;
use sqlx::{Column, ColumnIndex, Connection, Database, Decode, Executor, Row, Type};

use super::statement::Value;
use super::{Backend, Statement, Store, sql, unavailable};
use crate::problem::{Code, Result};

/// The keys go last: a store without them is not served from, so a copy that was cut short is never mistaken for whole.
const TABLES: [&str; 11] = [
    "audit",
    "sessions",
    "participants",
    "logouts",
    "throttles",
    "factors",
    "spent_challenges",
    "console_apps",
    "fetched_metadata",
    "app_keys",
    "signing_keys",
];

impl Store {
    /// `target` must have no keys. Whatever else it holds is left from an earlier attempt, and is cleared.
    pub async fn copy_into(&self, target: &Self) -> Result<()> {
        if !target.signing_keys().await?.is_empty() {
            return Err(Code::Setup.because("the target database is in use already; nothing was changed"));
        }
        target.commit(TABLES.iter().map(|table| sql!(format!("DELETE FROM {table}"))).collect()).await?;
        match &*self.0 {
            Backend::Sqlite(sqlite) => {
                let mut connection = sqlite.reports.lock().await;
                let mut snapshot = connection.begin().await.map_err(unavailable)?;
                copy::<sqlx::Sqlite>(&mut snapshot, target).await
            }
            Backend::Postgres(postgres) => {
                let begin = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL idle_in_transaction_session_timeout = 0";
                let snapshot = postgres.pool.begin_with(begin).await;
                copy::<sqlx::Postgres>(&mut *snapshot.map_err(unavailable)?, target).await
            }
        }
    }
}

async fn copy<D: Database>(snapshot: &mut D::Connection, target: &Store) -> Result<()>
where
    for<'c> &'c mut D::Connection: Executor<'c, Database = D>,
    for<'r> i64: Decode<'r, D> + Type<D>,
    for<'r> String: Decode<'r, D> + Type<D>,
    usize: ColumnIndex<D::Row>,
{
    for table in TABLES {
        let mut rows =
            sqlx::raw_sql(sqlx::AssertSqlSafe(format!("SELECT * FROM {table} ORDER BY 1"))).fetch(&mut *snapshot);
        let mut batch = Vec::new();
        while let Some(row) = rows.try_next().await.map_err(unavailable)? {
            // The target numbers audit rows itself, in the same order.
            let columns = || row.columns().iter().filter(|column| (table, column.name()) != ("audit", "id"));
            let value = |at: usize| row.try_get(at).map(Value::Integer).or_else(|_| row.try_get(at).map(Value::Text));
            let values = columns()
                .map(|column| value(column.ordinal()))
                .collect::<sqlx::Result<Vec<_>>>()
                .map_err(unavailable)?;
            let names = columns().map(Column::name).collect::<Vec<_>>().join(", ");
            let places = (1..=values.len()).map(|number| format!("${number}")).collect::<Vec<_>>().join(", ");
            batch.push(Statement { values, ..sql!(format!("INSERT INTO {table} ({names}) VALUES ({places})")) });
            if batch.len() == 200 {
                target.commit(std::mem::take(&mut batch)).await?;
            }
        }
        target.commit(batch).await?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_table_is_copied() {
        let script = crate::store::migrate::script(0, "").unwrap().0;
        let mut created: Vec<&str> =
            script.split("CREATE TABLE ").skip(1).filter_map(|rest| rest.split(' ').next()).collect();
        created.retain(|table| *table != "revision" && !super::TABLES.contains(table));
        assert_eq!(created, [""; 0]);
    }
}
