//! Statements, values and errors in SQLite's terms.

use rusqlite::{
    Connection, ErrorCode, ToSql, ffi, params_from_iter,
    types::{ToSqlOutput, ValueRef},
};

use crate::{
    error::{Error, Result},
    sql::{
        Row, Value,
        tx::{Backend, Cells},
    },
};

impl Backend for Connection {
    fn change(&self, sql: &str, params: &[Value]) -> Result<u64> {
        Ok(self.prepare_cached(sql)?.execute(params_from_iter(params))? as u64)
    }

    fn each(
        &self,
        sql: &str,
        params: &[Value],
        visit: &mut dyn FnMut(&Row) -> Result<()>,
    ) -> Result<()> {
        let mut statement = self.prepare_cached(sql)?;
        let mut rows = statement.query(params_from_iter(params))?;
        while let Some(row) = rows.next()? {
            visit(&Row(row))?;
        }
        Ok(())
    }

    fn is_shared(&self) -> bool {
        false
    }

    fn skip_ids(&self, table: &str, _: &str) -> String {
        format!(
            "REPLACE INTO sqlite_sequence (rowid, name, seq)
             SELECT max(rowid), '{table}', max(?1, coalesce(max(seq), 0))
             FROM sqlite_sequence WHERE name = '{table}'"
        )
    }
}

impl Cells for rusqlite::Row<'_> {
    fn name(&self, index: usize) -> Option<&str> {
        self.as_ref().column_name(index).ok()
    }

    fn value(&self, index: usize) -> Result<Value<'_>> {
        Ok(match self.get_ref(index)? {
            ValueRef::Null => Value::Null,
            ValueRef::Integer(number) => Value::Int(number),
            ValueRef::Real(number) => Value::Int(number as i64),
            ValueRef::Text(text) => Value::Text(String::from_utf8_lossy(text)),
            ValueRef::Blob(bytes) => Value::Bytes(bytes.into()),
        })
    }
}

impl ToSql for Value<'_> {
    fn to_sql(&self) -> rusqlite::Result<ToSqlOutput<'_>> {
        Ok(ToSqlOutput::Borrowed(match self {
            Self::Null => ValueRef::Null,
            Self::Int(number) => ValueRef::Integer(*number),
            Self::Text(text) => ValueRef::Text(text.as_bytes()),
            Self::Bytes(bytes) => ValueRef::Blob(bytes),
            Self::Array(_) => return Err(rusqlite::Error::InvalidQuery),
        }))
    }
}

impl From<rusqlite::Error> for Error {
    fn from(error: rusqlite::Error) -> Self {
        match error.sqlite_error().map(|it| (it.code, it.extended_code)) {
            // The index of the write-ahead log reports a full disk in its own way.
            Some((ErrorCode::DiskFull, _) | (_, ffi::SQLITE_IOERR_SHMSIZE)) => Self::Full,
            Some((ErrorCode::DatabaseBusy, _)) => Self::Unavailable(error.to_string()),
            Some((_, ffi::SQLITE_CONSTRAINT_FOREIGNKEY)) => Self::deleted_meanwhile(),
            _ => Self::Internal(error.to_string()),
        }
    }
}
