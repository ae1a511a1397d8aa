//! The hub's database, and every rule that must hold inside one transaction.
//!
//! Routes check the shape of a request. Who may do what is checked here.

mod agents;
mod connections;
mod deletion;
mod events;
mod messages;
mod pairing;
mod tasks;

use std::{
    cell::RefCell,
    io,
    path::Path,
    sync::{Arc, Mutex},
};

use chaperone_wire::{Id, WrappedKeys, format_time};
use rusqlite::{Connection, Row, Transaction};

pub(crate) use self::{deletion::Deleted, messages::StoredFile};
use crate::{StartError, error::Result, lock, push::Push};

/// Step N takes the database from format N to N + 1. Released steps never change.
const MIGRATIONS: &[&str] = &[include_str!("v1.sql"), include_str!("v2.sql")];

pub(crate) struct Store {
    connection: Arc<Mutex<Connection>>,
    push: Push,
}

/// One transaction, and the frames to push if it commits.
pub(crate) struct Tx<'a> {
    sql: Transaction<'a>,
    frames: RefCell<Vec<(Id, String)>>,
}

impl Store {
    pub(crate) fn open(path: &Path, push: Push) -> Result<Self, StartError> {
        let mut connection = Connection::open(path)?;
        if let Some(format) = chaperone_db::migrate(&mut connection, MIGRATIONS)? {
            return Err(StartError::Newer(format));
        }
        // Deleted ciphertext is overwritten, so that a key stolen later cannot open it.
        connection.pragma_update(None, "secure_delete", true)?;
        Ok(Self { connection: Arc::new(Mutex::new(connection)), push })
    }

    /// Runs `work` in a transaction. When this returns, the result is on the disk.
    pub(crate) async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Tx) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (connection, push) = (self.connection.clone(), self.push.clone());
        let job = tokio::task::spawn_blocking(move || {
            let mut connection = lock(&connection);
            let tx = Tx { sql: connection.transaction()?, frames: RefCell::default() };
            let value = work(&tx)?;
            tx.sql.commit()?;
            for (agent, frame) in tx.frames.take() {
                push.send(&agent, &frame);
            }
            Ok(value)
        });
        job.await.map_err(io::Error::from)?
    }
}

fn keys_to_column(keys: Option<&WrappedKeys>) -> Option<String> {
    serde_json::to_string(keys?).ok()
}

fn keys_of(row: &Row) -> rusqlite::Result<Option<WrappedKeys>> {
    let json: Option<String> = row.get("wrapped_keys")?;
    Ok(json.and_then(|json| serde_json::from_str(&json).ok()))
}

fn time_of(row: &Row) -> rusqlite::Result<Option<String>> {
    Ok(Some(format_time(row.get("created_at")?)))
}
