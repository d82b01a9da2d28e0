//! SQL with its values, written once for every database.

use std::borrow::Cow;

use crate::base::time::Time;
use crate::person::Guid;

/// A parameter of a statement, or a cell of a row.
#[derive(Debug, Clone)]
pub enum Value {
    Integer(i64),
    Text(String),
}

/// SQL with its parameters.
/// Only the store writes SQL. Others receive statements from it, to commit them together.
#[derive(Debug, Clone)]
pub struct Statement {
    pub(super) sql: Cow<'static, str>,
    pub(super) values: Vec<Value>,
    /// See [`Statement::guard`].
    pub(super) is_guard: bool,
    /// See [`Statement::transient`].
    pub(super) is_transient: bool,
}

/// Makes a [`Statement`] from SQL and the values of `$1`, `$2` and so on.
macro_rules! sql {
    ($sql:expr $(, $value:expr)* $(,)?) => {
        $crate::store::statement::Statement {
            sql: $sql.into(),
            values: vec![$($value.into()),*],
            is_guard: false,
            is_transient: false,
        }
    };
}
pub(super) use sql;

impl Statement {
    /// Makes this a guard: if it changes no row, the statements after it in the same commit are not run.
    pub fn guard(mut self) -> Self {
        self.is_guard = true;
        self
    }

    /// Lets SQLite commit this without flushing to disk: it survives a crash, and need not survive a power
    /// cut.
    /// For what matters only while a request is under way.
    pub(super) fn transient(mut self) -> Self {
        self.is_transient = true;
        self
    }
}

/// Implements `From` for each type that can be a parameter.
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
