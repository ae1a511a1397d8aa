//! One file on one machine: a few connections that read, and one that writes.

mod backend;
mod checkpoints;
mod writer;

use std::{
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
    time::Duration,
};

use rusqlite::{Connection, config::DbConfig, functions::FunctionFlags};
use tokio::{sync::Semaphore, task};

use self::{checkpoints::Checkpoints, writer::Writer};
use super::{OpenMode, Tx, Work, packed};
use crate::{StartError, error::Result, lock, push::Push, tasks::Tasks};

/// Step N takes the database from format N to N + 1. Released steps never change.
const MIGRATIONS: &[&str] = &[
    include_str!("../schema/sqlite-1.sql"),
    include_str!("../schema/sqlite-2.sql"),
    include_str!("../schema/sqlite-3.sql"),
    include_str!("../schema/sqlite-4.sql"),
    include_str!("../schema/sqlite-5.sql"),
    include_str!("../schema/sqlite-6.sql"),
];

const READERS: usize = 8;

pub(crate) struct Sqlite {
    path: PathBuf,
    idle_readers: Mutex<Vec<Connection>>,
    reading: Arc<Semaphore>,
    writer: Arc<Writer>,
    /// It is last, so that it is dropped after the connections. That counts as the files being closed.
    checkpoints: Arc<Checkpoints>,
}

impl Sqlite {
    pub(super) fn open(
        path: &Path,
        mode: OpenMode,
        push: Push,
        tasks: &Tasks,
    ) -> Result<Self, StartError> {
        if mode == OpenMode::Existing && !path.exists() {
            return Err(StartError::NoHub);
        }
        let mut connection = connect(path)?;
        let format = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
        mode.check(format, MIGRATIONS.len())?;
        // Deleted ciphertext is overwritten, so that a key stolen later cannot open it.
        connection.pragma_update(None, "secure_delete", true)?;
        add_functions(&connection)?;
        if let Some(format) = chaperone_db::migrate(&mut connection, MIGRATIONS)? {
            return Err(StartError::Newer(format));
        }
        let checkpoints = Checkpoints::new(path, tasks.clone());
        Ok(Self {
            path: path.to_owned(),
            idle_readers: Mutex::default(),
            reading: Arc::new(Semaphore::new(READERS)),
            writer: Arc::new(Writer::new(connection, push, tasks.clone(), checkpoints.clone())?),
            checkpoints,
        })
    }

    pub(super) async fn read<T: Send + 'static>(self: &Arc<Self>, work: impl Work<T>) -> Result<T> {
        self.with_reader(|reader| Ok(Tx::run(reader, work)?.0)).await
    }

    /// Gives nothing if no reader is idle.
    pub(super) fn peek<T>(&self, work: impl FnOnce(&Tx) -> Result<T>) -> Option<Result<T>> {
        let reader = lock(&self.idle_readers).pop()?;
        let result = Tx::run(&reader, work).map(|(value, _)| value);
        lock(&self.idle_readers).push(reader);
        Some(result)
    }

    pub(super) async fn snapshot<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl Work<T>,
    ) -> Result<T> {
        self.with_reader(|reader| Ok(Tx::run(&*reader.transaction()?, work)?.0)).await
    }

    pub(super) async fn write<T: Send + 'static>(&self, work: impl Work<T>) -> Result<T> {
        self.writer.write(work).await
    }

    pub(super) async fn empty_log(&self) -> Result<()> {
        self.checkpoints.clone().empty_log().await
    }

    async fn with_reader<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&mut Connection) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (this, permit) = (self.clone(), self.reading.clone().acquire_owned().await);
        let job = task::spawn_blocking(move || {
            let _permit = permit;
            let idle = lock(&this.idle_readers).pop();
            let mut reader = idle.map_or_else(|| this.new_reader(), Ok)?;
            let result = work(&mut reader);
            lock(&this.idle_readers).push(reader);
            result
        });
        job.await?
    }

    fn new_reader(&self) -> rusqlite::Result<Connection> {
        let reader = connect(&self.path)?;
        reader.pragma_update(None, "query_only", true)?;
        reader.set_prepared_statement_cache_capacity(64);
        Ok(reader)
    }
}

fn connect(path: &Path) -> rusqlite::Result<Connection> {
    let connection = Connection::open(path)?;
    // Or a statement is compiled again whenever its values might allow another plan.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
    // A command such as `invite` writes from another process.
    connection.busy_timeout(Duration::from_secs(10))?;
    Ok(connection)
}

/// What the migrations need, and SQL cannot do.
fn add_functions(connection: &Connection) -> rusqlite::Result<()> {
    let pure = FunctionFlags::SQLITE_UTF8 | FunctionFlags::SQLITE_DETERMINISTIC;
    connection.create_scalar_function("fold", 1, pure, |call| {
        Ok(call.get::<String>(0)?.to_lowercase())
    })?;
    connection.create_scalar_function("pack", 1, pure, |call| {
        Ok(call.get::<Option<String>>(0)?.as_deref().map(packed::pack))
    })?;
    connection.create_scalar_function("pack_keys", 1, pure, |call| {
        let keys = call.get::<Option<String>>(0)?.and_then(|json| serde_json::from_str(&json).ok());
        Ok(keys.as_ref().map(packed::pack_keys))
    })
}
