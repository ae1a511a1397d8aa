//! One transaction, and the few things that any layer can do in it.

use std::cell::Cell;

use chaperone_db::Queries;
use chaperone_wire::Id;
use rusqlite::{Connection, Params, Row, types::FromSql};

use super::body_folder::BodyFolder;
use crate::base::{Clock, HubId, Result};

/// Something that has happened, for a feature in a higher layer to act on in the same transaction.
pub(crate) enum DomainEvent<'a> {
    /// A contact's message, or with no `seq` their task itself, has been stored.
    Arrived {
        task: &'a Id,
        seq: Option<i64>,
    },
    /// The title of a task that could not be decrypted has been sent again.
    TitleArrived {
        task: &'a Id,
    },
    /// A message's sender has edited or deleted it.
    Amended {
        task: &'a Id,
        seq: i64,
    },
    DraftEdited {
        task: &'a Id,
    },
    /// A contact's key has changed or is revoked. With `is_doubted`, it may never have been theirs.
    KeyWithdrawn {
        contact: &'a Id,
        is_doubted: bool,
    },
    /// A contact's key has endorsed the one that now takes its place.
    KeyEndorsed {
        contact: &'a Id,
    },
    /// The person says that this profile's keys may have been stolen.
    OwnKeyRevoked,
    HubRemoved {
        hub: HubId,
    },
    /// It is time to delete what is kept only for a while.
    Expiring,
    MessageSent {
        seq: i64,
    },
    /// What has failed in this task is about to be queued again.
    Retrying {
        task: &'a Id,
    },
}

pub(crate) type Handler = fn(&Tx, &DomainEvent) -> Result<()>;

pub(crate) struct Tx<'a> {
    sql: &'a Connection,
    clock: &'a Clock,
    handlers: &'a [Handler],
    pub(super) bodies: &'a BodyFolder,
    pub(super) has_new_bodies: Cell<bool>,
    /// Whether a key has been replaced or deleted, so that the journal has a stale copy of it.
    pub(super) has_stale_keys: Cell<bool>,
    pub(super) has_erased: Cell<bool>,
}

impl<'a> Tx<'a> {
    pub(super) fn new(
        sql: &'a Connection,
        clock: &'a Clock,
        handlers: &'a [Handler],
        bodies: &'a BodyFolder,
    ) -> Self {
        Self {
            sql,
            clock,
            handlers,
            bodies,
            has_new_bodies: Cell::new(false),
            has_stale_keys: Cell::new(false),
            has_erased: Cell::new(false),
        }
    }

    /// Has what this transaction deletes taken out of the search index and the journal too.
    pub(crate) fn erase_traces(&self) {
        self.has_erased.set(true);
    }

    pub(crate) fn now(&self) -> i64 {
        self.clock.now()
    }

    pub(crate) fn publish(&self, event: DomainEvent) -> Result<()> {
        self.handlers.iter().try_for_each(|handle| handle(self, &event))
    }

    pub(crate) fn execute(&self, sql: &str, params: impl Params) -> Result<()> {
        self.count_changes(sql, params).map(drop)
    }

    /// Runs a statement, and returns how many rows it changed.
    pub(crate) fn count_changes(&self, sql: &str, params: impl Params) -> Result<usize> {
        Ok(self.sql.change(sql, params)?)
    }

    pub(crate) fn execute_batch(&self, sql: &str) -> Result<()> {
        Ok(self.sql.execute_batch(sql)?)
    }

    pub(crate) fn last_insert_rowid(&self) -> i64 {
        self.sql.last_insert_rowid()
    }

    /// The first row, if there is one.
    pub(crate) fn one<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnOnce(&Row) -> rusqlite::Result<T>,
    ) -> Result<Option<T>> {
        Ok(self.sql.one(sql, params, read)?)
    }

    /// The first row, which must exist.
    pub(crate) fn row<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnOnce(&Row) -> rusqlite::Result<T>,
    ) -> Result<T> {
        Ok(self.sql.row(sql, params, read)?)
    }

    pub(crate) fn all<T>(
        &self,
        sql: &str,
        params: impl Params,
        read: impl FnMut(&Row) -> rusqlite::Result<T>,
    ) -> Result<Vec<T>> {
        Ok(self.sql.all(sql, params, read)?)
    }

    pub(crate) fn exists(&self, sql: &str, params: impl Params) -> Result<bool> {
        Ok(self.one(sql, params, |_| Ok(()))?.is_some())
    }

    pub(crate) fn value<T: FromSql>(&self, sql: &str, params: impl Params) -> Result<T> {
        self.row(sql, params, |row| row.get(0))
    }

    pub(crate) fn optional_value<T: FromSql>(
        &self,
        sql: &str,
        params: impl Params,
    ) -> Result<Option<T>> {
        self.one(sql, params, |row| row.get(0))
    }

    pub(crate) fn values<T: FromSql>(&self, sql: &str, params: impl Params) -> Result<Vec<T>> {
        self.all(sql, params, |row| row.get(0))
    }
}
