//! Statements and rows, whichever database is underneath.

use std::cell::RefCell;

use chaperone_wire::{WrappedKeys, format_time};
use serde::de::DeserializeOwned;

use super::{
    packed::{unpack, unpack_keys},
    value::{Column, Param, Value},
};
use crate::{
    error::{Error, Result},
    push::Notification,
};

type Params<'a> = &'a [&'a dyn Param];

/// The statements of one read or write, which run on the database's own thread.
pub(crate) trait Work<T>: FnOnce(&Tx) -> Result<T> + Send + 'static {}

impl<T, F: FnOnce(&Tx) -> Result<T> + Send + 'static> Work<T> for F {}

/// What each database provides.
pub(super) trait Backend {
    fn change(&self, sql: &str, params: &[Value]) -> Result<u64>;

    fn each(
        &self,
        sql: &str,
        params: &[Value],
        visit: &mut dyn FnMut(&Row) -> Result<()>,
    ) -> Result<()>;

    /// Whether other transactions can be writing at the same time.
    fn is_shared(&self) -> bool;

    /// A statement that makes the table's next id follow `?1`, unless it is past that already.
    fn skip_ids(&self, table: &str, column: &str) -> String;
}

pub(super) trait Cells {
    fn name(&self, index: usize) -> Option<&str>;
    fn value(&self, index: usize) -> Result<Value<'_>>;
}

pub(crate) struct Row<'a>(pub(super) &'a dyn Cells);

/// One transaction, and the notifications that go out if it commits.
pub(crate) struct Tx<'a> {
    pub(super) backend: &'a dyn Backend,
    notifications: RefCell<Vec<Notification>>,
}

impl<'a> Tx<'a> {
    pub(super) fn run<T>(
        backend: &'a dyn Backend,
        work: impl FnOnce(&Tx) -> Result<T>,
    ) -> Result<(T, Vec<Notification>)> {
        let tx = Self { backend, notifications: RefCell::default() };
        Ok((work(&tx)?, tx.notifications.take()))
    }

    /// Returns the number of rows changed.
    pub(crate) fn change(&self, sql: &str, params: Params) -> Result<u64> {
        self.backend.change(sql, &values(params)?)
    }

    pub(crate) fn each(
        &self,
        sql: &str,
        params: Params,
        mut visit: impl FnMut(&Row) -> Result<()>,
    ) -> Result<()> {
        self.backend.each(sql, &values(params)?, &mut visit)
    }

    pub(crate) fn all<T>(
        &self,
        sql: &str,
        params: Params,
        read: impl Fn(&Row) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut all = Vec::new();
        self.each(sql, params, |row| read(row).map(|it| all.push(it)))?;
        Ok(all)
    }

    pub(crate) fn one<T>(
        &self,
        sql: &str,
        params: Params,
        read: impl Fn(&Row) -> Result<T>,
    ) -> Result<Option<T>> {
        Ok(self.all(sql, params, read)?.pop())
    }

    /// The first column of every row.
    pub(crate) fn column<T: Column>(&self, sql: &str, params: Params) -> Result<Vec<T>> {
        self.all(sql, params, |row| row.at(0))
    }

    /// The first column of the only row.
    pub(crate) fn value<T: Column>(&self, sql: &str, params: Params) -> Result<Option<T>> {
        Ok(self.column(sql, params)?.pop())
    }

    /// A count, a sum or the like, where no row and null both mean zero.
    pub(crate) fn number(&self, sql: &str, params: Params) -> Result<i64> {
        Ok(self.value::<Option<i64>>(sql, params)?.flatten().unwrap_or(0))
    }

    pub(crate) fn exists(&self, sql: &str, params: Params) -> Result<bool> {
        Ok(self.one(sql, params, |_| Ok(()))?.is_some())
    }

    pub(crate) fn is_shared(&self) -> bool {
        self.backend.is_shared()
    }

    pub(crate) fn skip_ids(&self, table: &str, column: &str, last: i64) -> Result<()> {
        self.change(&self.backend.skip_ids(table, column), &[&last]).map(drop)
    }

    pub(crate) fn notify(&self, notification: Notification) {
        self.notifications.borrow_mut().push(notification);
    }
}

/// PostgreSQL cannot store a NUL in text, and both databases must answer alike.
pub(super) fn values<'a>(params: Params<'a>) -> Result<Vec<Value<'a>>> {
    let values: Vec<_> = params.iter().map(|param| param.value()).collect();
    if values.iter().any(|value| matches!(value, Value::Text(text) if text.contains('\0'))) {
        return Err(Error::invalid("Only a message or a task's description can hold a NUL"));
    }
    Ok(values)
}

impl Row<'_> {
    /// The first two columns.
    pub(crate) fn pair<A: Column, B: Column>(row: &Row) -> Result<(A, B)> {
        Ok((row.at(0)?, row.at(1)?))
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &str> {
        (0..).map_while(|index| self.0.name(index))
    }

    pub(crate) fn at<T: Column>(&self, index: usize) -> Result<T> {
        let name = || self.0.name(index).unwrap_or_default();
        T::read(self.0.value(index)?).ok_or_else(|| unreadable(name()))
    }

    pub(crate) fn get<T: Column>(&self, name: &str) -> Result<T> {
        self.at(self.index(name)?)
    }

    pub(crate) fn packed(&self, name: &str) -> Result<Option<String>> {
        self.unpacked(name, unpack)
    }

    pub(crate) fn keys(&self) -> Result<Option<WrappedKeys>> {
        self.unpacked("wrapped_keys", unpack_keys)
    }

    pub(crate) fn time(&self) -> Result<String> {
        self.get("created_at").map(format_time)
    }

    /// A null reads as the default.
    pub(crate) fn json<T: DeserializeOwned + Default>(&self, name: &str) -> Result<T> {
        let Some(text) = self.get::<Option<String>>(name)? else { return Ok(T::default()) };
        serde_json::from_str(&text).map_err(|_| unreadable(name))
    }

    fn unpacked<T>(&self, name: &str, unpack: fn(&[u8]) -> Option<T>) -> Result<Option<T>> {
        match self.0.value(self.index(name)?)? {
            Value::Null => Ok(None),
            Value::Bytes(bytes) => unpack(&bytes).map(Some).ok_or_else(|| unreadable(name)),
            _ => Err(unreadable(name)),
        }
    }

    fn index(&self, name: &str) -> Result<usize> {
        self.names().position(|it| it == name).ok_or_else(|| unreadable(name))
    }
}

fn unreadable(column: &str) -> Error {
    Error::Internal(format!("the column {column} cannot be read"))
}
