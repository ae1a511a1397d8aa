//! The profile's history: one SQLite database, encrypted whole by SQLCipher.
//!
//! It is this device's record of what is true. Others' content gets in only as a
//! [`Verified`](chaperone_crypto::Verified) value.

mod account;
mod contacts;
mod downloads;
mod inbox;
mod messages;
mod outbox;
mod tasks;

use std::{path::Path, sync::Mutex};

use chaperone_crypto::SecretKey;
use rusqlite::{Connection, ErrorCode::NotADatabase, OpenFlags};
use tokio::sync::broadcast;
use zeroize::Zeroizing;

pub(crate) use self::{
    account::Registration,
    contacts::Peer,
    downloads::Download,
    inbox::{Arrival, Outcome},
    outbox::{Item, Payload},
    tasks::Origin,
};
use crate::{Error, ErrorCode, Result, blocking, error::UPGRADE, lock, view::Event};

pub(crate) const FILE_NAME: &str = "history.db";

/// Step N takes the database from format N to N + 1. Released steps never change.
const MIGRATIONS: &[&str] = &[include_str!("v1.sql")];

pub(crate) struct Store {
    connection: Mutex<Connection>,
    events: broadcast::Sender<Event>,
}

pub(crate) struct Tx<'a> {
    sql: &'a Connection,
}

impl Store {
    /// Opens the database, which must exist, if only as an empty file.
    pub(crate) fn open(
        profile: &Path,
        key: &SecretKey,
        events: broadcast::Sender<Event>,
    ) -> Result<Self> {
        let unreadable = |cause| {
            let next = "Put back a copy of it. The profile has not been changed.";
            Error::new(ErrorCode::Storage, format!("this profile's {FILE_NAME} is {cause}"), next)
        };
        let path = profile.join(FILE_NAME);
        if !path.exists() {
            return Err(unreadable("missing"));
        }
        let mut connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_WRITE)?;
        let hex = Zeroizing::new(hex::encode(key.derive("history").expose_secret()));
        connection.execute_batch(&Zeroizing::new(format!(
            "PRAGMA cipher_log_level = NONE; PRAGMA key = \"x'{}'\"; PRAGMA cipher_compatibility = 4;",
            hex.as_str(),
        )))?;
        // Plain SQLite ignores the key without a word. It does not know this pragma.
        connection.pragma_query_value(None, "cipher_version", |row| row.get::<_, String>(0))?;
        // Temporary files are not encrypted, so there are none.
        connection
            .execute_batch("PRAGMA temp_store = MEMORY; PRAGMA journal_size_limit = 4194304;")
            .and_then(|()| chaperone_db::migrate(&mut connection, MIGRATIONS))
            .map_err(|error| match error.sqlite_error_code() {
                Some(NotADatabase) => unreadable("damaged, or belongs to another profile"),
                _ => error.into(),
            })?
            .map_or(Ok(()), |format| {
                let cause = format!("the history has format {format}, from a newer Chaperone");
                Err(Error::new(ErrorCode::Storage, cause, UPGRADE))
            })?;
        Ok(Self { connection: Mutex::new(connection), events })
    }

    /// Runs `work` in a transaction. When this returns, the result is on the disk, and front ends
    /// have been told if any row changed.
    pub(crate) fn run<T>(&self, work: impl FnOnce(&Tx) -> Result<T>) -> Result<T> {
        blocking(|| {
            let mut connection = lock(&self.connection);
            let changes = connection.total_changes();
            let sql = connection.transaction()?;
            let value = work(&Tx { sql: &sql })?;
            sql.commit()?;
            if connection.total_changes() != changes {
                self.events.send(Event::Changed).ok();
            }
            Ok(value)
        })
    }
}

/// The name that serde gives a plain enum's variant, as its column holds it.
fn word(variant: impl serde::Serialize) -> Option<String> {
    Some(serde_json::to_value(variant).ok()?.as_str()?.to_owned())
}

fn variant<T: serde::de::DeserializeOwned>(
    row: &rusqlite::Row,
    column: &str,
) -> rusqlite::Result<T> {
    serde_json::from_value(row.get::<_, String>(column)?.into())
        .map_err(|_| rusqlite::Error::InvalidColumnName(column.to_owned()))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_newer_or_foreign_history_is_refused_untouched() {
        let folder = tempfile::tempdir().unwrap();
        let (path, key) = (folder.path().join(FILE_NAME), SecretKey::generate().unwrap());
        let open = |key| Store::open(folder.path(), key, broadcast::channel(1).0);
        let refusal = |key| open(key).err().unwrap().cause;
        assert!(refusal(&key).contains("missing"));

        fs::write(&path, "").unwrap();
        open(&key).unwrap().run(|tx| Ok(tx.sql.pragma_update(None, "user_version", 99)?)).unwrap();
        let before = fs::read(&path).unwrap();
        assert!(refusal(&key).contains("format 99, from a newer"));
        let other = SecretKey::generate().unwrap();
        assert!(refusal(&other).contains("another profile"));
        assert!(fs::read(&path).unwrap() == before);
    }
}
