//! SQL with its values, written once for every database.

use std::borrow::Cow;

use sqlx::{Arguments, Database, Encode, SqlSafeStr, Type};

use crate::person::Guid;
use crate::time::Time;

#[derive(Debug, Clone)]
pub enum Value {
    Integer(i64),
    Text(String),
}

/// Only the store writes SQL. Others receive statements from it, to commit them together.
#[derive(Debug, Clone)]
pub struct Statement {
    pub(super) sql: Cow<'static, str>,
    pub(super) values: Vec<Value>,
    pub(super) is_guard: bool,
}

macro_rules! sql {
    ($sql:expr $(, $value:expr)* $(,)?) => {
        $crate::store::statement::Statement { sql: $sql.into(), values: vec![$($value.into()),*], is_guard: false }
    };
}
pub(super) use sql;

impl Statement {
    /// If this changes no row, the statements after it in the same commit are not run.
    pub fn guard(mut self) -> Self {
        self.is_guard = true;
        self
    }

    pub(super) fn text(&self) -> sqlx::SqlStr {
        match &self.sql {
            Cow::Borrowed(fixed) => fixed.into_sql_str(),
            // Assembled from fixed parts; values are always bound.
            Cow::Owned(built) => sqlx::AssertSqlSafe(built.clone()).into_sql_str(),
        }
    }

    /// SQLite has one writer, needs no row locks and knows no syntax for them, so queries hold that as a comment.
    pub(super) fn text_with_row_locks(&self) -> sqlx::SqlStr {
        sqlx::AssertSqlSafe(self.sql.replace("/* FOR SHARE */", "FOR SHARE")).into_sql_str()
    }

    pub(super) fn arguments<D: Database>(&self) -> sqlx::Result<D::Arguments>
    where
        for<'q> i64: Encode<'q, D> + Type<D>,
        for<'q> String: Encode<'q, D> + Type<D>,
    {
        let mut arguments = D::Arguments::default();
        for value in &self.values {
            match value {
                Value::Integer(number) => arguments.add(*number),
                // PostgreSQL cannot hold NUL, and no stored text has one.
                Value::Text(text) => arguments.add(text.replace('\0', "\u{FFFD}")),
            }
            .map_err(sqlx::Error::Encode)?;
        }
        Ok(arguments)
    }
}

macro_rules! values {
    ($($kind:ty: $value:ident => $made:expr;)*) => {$(
        impl From<$kind> for Value {
            fn from($value: $kind) -> Self { $made }
        }
    )*};
}

values! {
    i64: number => Self::Integer(number);
    u32: number => Self::Integer(number.into());
    bool: flag => Self::Integer(flag.into());
    Time: time => Self::Integer(time.0);
    Guid: guid => Self::Text(guid.to_string());
    String: text => Self::Text(text);
    &String: text => Self::Text(text.clone());
    &str: text => Self::Text(text.to_owned());
}
