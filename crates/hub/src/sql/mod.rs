//! Two databases behind one small interface. The rules are in [`crate::store`], written once in
//! the SQL that both understand, with parameters as `?1`.

mod batcher;
mod bulk;
pub(crate) mod packed;
#[cfg(feature = "postgres")]
pub(crate) mod postgres;
mod sqlite;
mod tx;
mod value;

use std::{path::Path, sync::Arc};

use self::sqlite::Sqlite;
pub(crate) use self::{
    batcher::Batcher,
    tx::{Row, Tx, Work},
    value::{Param, Value},
};
use crate::{StartError, error::Result, push::Push, tasks::Tasks};

/// Whether opening a database may create it, or bring it up to this version's format.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OpenMode {
    Migrate,
    /// Another version's hub may be running on it.
    Existing,
}

#[derive(Clone)]
pub(crate) enum Database {
    Sqlite(Arc<Sqlite>),
    #[cfg(feature = "postgres")]
    Postgres(Arc<postgres::Postgres>),
}

impl Database {
    pub(crate) fn sqlite(
        path: &Path,
        mode: OpenMode,
        push: Push,
        tasks: &Tasks,
    ) -> Result<Self, StartError> {
        Ok(Self::Sqlite(Sqlite::open(path, mode, push, tasks)?.into()))
    }

    /// Runs statements that change nothing. Each sees what was committed when it started.
    pub(crate) async fn read<T: Send + 'static>(&self, work: impl Work<T>) -> Result<T> {
        match self {
            Self::Sqlite(database) => database.read(work).await,
            #[cfg(feature = "postgres")]
            Self::Postgres(database) => database.read(work).await,
        }
    }

    /// As [`Self::read`], for a row that takes less time to read than to ask another thread for.
    /// Gives nothing if that cannot be done at once.
    pub(crate) fn peek<T>(&self, work: impl FnOnce(&Tx) -> Result<T>) -> Option<Result<T>> {
        match self {
            Self::Sqlite(database) => database.peek(work),
            #[cfg(feature = "postgres")]
            Self::Postgres(_) => None,
        }
    }

    /// Runs `work` in a transaction. When this returns a success, the result is on the disk.
    pub(crate) async fn write<T: Send + 'static>(&self, work: impl Work<T>) -> Result<T> {
        match self {
            Self::Sqlite(database) => database.write(work).await,
            #[cfg(feature = "postgres")]
            Self::Postgres(database) => database.write(work).await,
        }
    }

    /// As [`Self::read`], but all statements see the same moment.
    pub(crate) async fn snapshot<T: Send + 'static>(&self, work: impl Work<T>) -> Result<T> {
        match self {
            Self::Sqlite(database) => database.snapshot(work).await,
            #[cfg(feature = "postgres")]
            Self::Postgres(database) => database.snapshot(work).await,
        }
    }

    /// Clears the traces of what was deleted, where that is in the hub's hands.
    pub(crate) async fn empty_log(&self) -> Result<()> {
        match self {
            Self::Sqlite(database) => database.empty_log().await,
            #[cfg(feature = "postgres")]
            Self::Postgres(_) => Ok(()),
        }
    }
}

impl OpenMode {
    /// Refuses a format that this version must leave alone.
    fn check(self, format: i64, current: usize) -> Result<(), StartError> {
        match usize::try_from(format) {
            Ok(known) if known == current || (known < current && self == Self::Migrate) => Ok(()),
            Ok(0) => Err(StartError::NoHub),
            Ok(known) if known < current => Err(StartError::Older(format)),
            _ => Err(StartError::Newer(format)),
        }
    }
}
