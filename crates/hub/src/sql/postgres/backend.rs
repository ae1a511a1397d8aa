//! Statements, values and errors in PostgreSQL's terms.

use std::{error::Error as StdError, io, pin::pin};

use bytes::BytesMut;
use deadpool_postgres::{GenericClient, PoolError};
use futures_util::TryStreamExt;
use tokio::runtime::Handle;
use tokio_postgres::{
    Statement,
    error::{DbError, SqlState},
    types::{FromSql, IsNull, ToSql, Type, to_sql_checked},
};

use crate::{
    StartError,
    error::{Error, Result},
    sql::{
        Row, Value,
        tx::{Backend, Cells},
    },
};

type Conversion<T> = std::result::Result<T, Box<dyn StdError + Send + Sync>>;

/// The classes of error that may pass: connection, rolled back, resources, lock, shut down.
const TRANSIENT_CLASSES: [&str; 5] = ["08", "40", "53", "55", "57"];

/// A connection or a transaction, used from a thread that may block.
pub(super) struct Session<'a, C>(pub(super) &'a C, pub(super) &'a Handle);

impl<C: GenericClient> Session<'_, C> {
    async fn prepare(&self, sql: &str) -> Result<Statement> {
        Ok(self.0.prepare_cached(&sql.replace('?', "$")).await?)
    }
}

impl<C: GenericClient> Backend for Session<'_, C> {
    fn change(&self, sql: &str, params: &[Value]) -> Result<u64> {
        self.1.block_on(async { Ok(self.0.execute_raw(&self.prepare(sql).await?, params).await?) })
    }

    fn each(
        &self,
        sql: &str,
        params: &[Value],
        visit: &mut dyn FnMut(&Row) -> Result<()>,
    ) -> Result<()> {
        let statement = self.1.block_on(self.prepare(sql))?;
        let mut rows = pin!(self.1.block_on(self.0.query_raw(&statement, params))?);
        while let Some(row) = self.1.block_on(rows.try_next())? {
            visit(&Row(&row))?;
        }
        Ok(())
    }

    fn is_shared(&self) -> bool {
        true
    }

    fn skip_ids(&self, table: &str, column: &str) -> String {
        let sequence = format!("pg_get_serial_sequence('{table}', '{column}')");
        // Other nodes may be taking ids, so it is left alone if it is close.
        format!("SELECT setval({sequence}, ?1) WHERE nextval({sequence}) + 1000 < ?1")
    }
}

impl Cells for tokio_postgres::Row {
    fn name(&self, index: usize) -> Option<&str> {
        self.columns().get(index).map(|column| column.name())
    }

    fn value(&self, index: usize) -> Result<Value<'_>> {
        Ok(self.try_get(index)?)
    }
}

impl ToSql for Value<'_> {
    fn to_sql(&self, kind: &Type, out: &mut BytesMut) -> Conversion<IsNull> {
        match self {
            Self::Null => Ok(IsNull::Yes),
            Self::Int(number) => number.to_sql_checked(kind, out),
            Self::Text(text) => text.to_sql_checked(kind, out),
            Self::Bytes(bytes) => bytes.to_sql_checked(kind, out),
            Self::Array(items) => items.to_sql_checked(kind, out),
        }
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    to_sql_checked!();
}

impl<'a> FromSql<'a> for Value<'a> {
    fn from_sql(kind: &Type, raw: &'a [u8]) -> Conversion<Self> {
        Ok(match *kind {
            Type::INT8 => Self::Int(i64::from_sql(kind, raw)?),
            Type::INT4 => Self::Int(i32::from_sql(kind, raw)?.into()),
            Type::TEXT => Self::Text(<&str>::from_sql(kind, raw)?.into()),
            _ => Self::Bytes(raw.into()),
        })
    }

    fn from_sql_null(_: &Type) -> Conversion<Self> {
        Ok(Self::Null)
    }

    fn accepts(kind: &Type) -> bool {
        matches!(*kind, Type::INT8 | Type::INT4 | Type::TEXT | Type::BYTEA)
    }
}

impl From<tokio_postgres::Error> for Error {
    fn from(error: tokio_postgres::Error) -> Self {
        let is_lost = error.is_closed() || error.source().is_some_and(|it| it.is::<io::Error>());
        match error.code() {
            Some(&SqlState::DISK_FULL) => Self::Full,
            Some(&SqlState::FOREIGN_KEY_VIOLATION) => Self::deleted_meanwhile(),
            Some(state)
                if TRANSIENT_CLASSES.iter().any(|class| state.code().starts_with(class)) =>
            {
                Self::Unavailable(cause(&error))
            }
            None if is_lost => Self::Unavailable(cause(&error)),
            _ => Self::Internal(cause(&error)),
        }
    }
}

impl From<PoolError> for Error {
    fn from(error: PoolError) -> Self {
        Self::Unavailable(cause(&error))
    }
}

impl From<tokio_postgres::Error> for StartError {
    fn from(error: tokio_postgres::Error) -> Self {
        Self::Postgres(cause(&error))
    }
}

/// The innermost error. Of the server's own, only the headline: its detail can quote a row.
pub(super) fn cause(error: &(dyn StdError + 'static)) -> String {
    let root = chaperone_wire::root_cause(error);
    root.downcast_ref().map_or_else(|| root.to_string(), |it: &DbError| it.message().to_owned())
}
