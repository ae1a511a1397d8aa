//! The profile's history: one SQLite database, encrypted whole by SQLCipher.
//!
//! It is this device's record of what is true. Each file here has the queries for one subject, as
//! functions of a [`Tx`]. They decide nothing. Queries that only one feature needs are in that
//! feature's folder.

pub(crate) mod account;
pub(crate) mod amendments;
pub(crate) mod arrivals;
pub(crate) mod audit_log;
mod body_folder;
pub(crate) mod chunks;
mod columns;
pub(crate) mod contacts;
pub(crate) mod control_tasks;
pub(crate) mod conversations;
pub(crate) mod copies;
pub(crate) mod daily_backup;
pub(crate) mod deletion;
mod events;
pub(crate) mod gaps;
pub(crate) mod hubs;
pub(crate) mod inbox;
mod integrity;
pub(crate) mod invitations;
pub(crate) mod joins;
pub(crate) mod known_keys;
pub(crate) mod listing;
pub(crate) mod messages;
pub(crate) mod outbox;
pub(crate) mod own_keys;
pub(crate) mod quarantine;
pub(crate) mod receipts;
pub(crate) mod recovery;
pub(crate) mod reports;
pub(crate) mod routes;
pub(crate) mod search;
pub(crate) mod secrets;
pub(crate) mod sent;
pub(crate) mod space;
pub(crate) mod summaries;
pub(crate) mod tasks;
pub(crate) mod threads;
mod tx;

use std::{
    collections::BTreeSet,
    fs::File,
    path::{Path, PathBuf},
    sync::{Arc, Mutex, atomic::Ordering::SeqCst, mpsc},
    thread,
    time::Duration,
};

use chaperone_crypto::SecretKey;
use rusqlite::{Connection, ErrorCode::NotADatabase, OpenFlags, config::DbConfig, hooks::Action};
use tokio::sync::Notify;
use zeroize::Zeroizing;

pub(crate) use self::{
    account::Switch,
    arrivals::{Arrival, Sender, TaskArrival},
    columns::{json_at, path_at, path_text, size_at, to_json, variant_at, variant_name},
    contacts::{ContactRef, MAX_CONTACTS},
    events::Events,
    hubs::{HubRecord, NewHub},
    outbox::{OutboxItem, OutboxQueue, Payload},
    quarantine::Quarantined,
    tx::{DomainEvent, Tx},
};
use self::{body_folder::BodyFolder, tx::Handler};
use crate::{
    base::{Clock, Error, ErrorCode, Result, UPGRADE, blocking, disk, lock},
    view::Topic,
};

pub(crate) const FILE_NAME: &str = "history.db";

/// Step N takes the database from format N to N + 1. Released steps never change.
const MIGRATIONS: &[&str] = &[
    include_str!("migrations/v1.sql"),
    include_str!("migrations/v2.sql"),
    include_str!("migrations/v3.sql"),
    include_str!("migrations/v4.sql"),
    include_str!("migrations/v5.sql"),
    include_str!("migrations/v6.sql"),
    include_str!("migrations/v7.sql"),
    include_str!("migrations/v8.sql"),
    include_str!("migrations/v9.sql"),
    include_str!("migrations/v10.sql"),
    include_str!("migrations/v11.sql"),
    include_str!("migrations/v12.sql"),
];
const IDLE_READERS: usize = 4;
const BUSY_TIMEOUT: Duration = Duration::from_secs(5);
/// How often the journal is tried again while a read keeps it from being emptied.
const CHECKPOINT_RETRY: Duration = Duration::from_millis(5);

/// One connection writes. Reads have connections of their own, so neither waits for the other.
pub(crate) struct Store {
    /// These are dropped first, because only the writer can remove the journal when it closes.
    readers: Mutex<Vec<Connection>>,
    writer: Mutex<Writer>,
    /// The profile's own.
    folder: PathBuf,
    bodies: Arc<BodyFolder>,
    path: PathBuf,
    journal: PathBuf,
    key: SecretKey,
    clock: Clock,
    events: Events,
    handlers: &'static [Handler],
    /// Notified when the journal has come to hold keys or text that are deleted.
    pub(crate) has_stale_keys: Notify,
}

struct Writer {
    connection: Connection,
    durability: Durability,
    /// What the current transaction has changed.
    topics: Arc<Mutex<BTreeSet<Topic>>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Durability {
    PowerCut,
    Crash,
}

impl Store {
    /// Opens the database, which must exist, if only as an empty file.
    pub(crate) fn open(
        profile: &Path,
        store_key: &SecretKey,
        clock: Clock,
        events: Events,
        handlers: &'static [Handler],
    ) -> Result<Self> {
        let (path, key) = (profile.join(FILE_NAME), store_key.derive("history"));
        let mut connection = open_writer(&path, &key)?;
        let topics = Arc::<Mutex<BTreeSet<Topic>>>::default();
        let bodies = Arc::new(BodyFolder::in_profile(profile));
        let (changed, folder) = (topics.clone(), bodies.clone());
        connection.update_hook(Some(move |action, _: &str, table: &str, _| {
            if action == Action::SQLITE_DELETE && table == "chunks" {
                folder.has_strays.store(true, SeqCst);
            }
            lock(&changed).extend(events::topic_of(table))
        }))?;
        Ok(Self {
            readers: Mutex::default(),
            writer: Mutex::new(Writer { connection, durability: Durability::PowerCut, topics }),
            journal: journal_of(&path)?,
            has_stale_keys: Notify::new(),
            folder: profile.to_owned(),
            bodies,
            path,
            key,
            clock,
            events,
            handlers,
        })
    }

    pub(crate) fn now(&self) -> i64 {
        self.clock.now()
    }

    /// Reads one consistent state of the history.
    pub(crate) fn read<T>(&self, read: impl FnOnce(&Tx) -> Result<T>) -> Result<T> {
        self.with_reader(|connection| read(&self.tx(&*connection.transaction()?)))
    }

    /// As [`Self::read`], for a few rows. It borrows the writer if that is free, because the writer
    /// has the pages in memory.
    pub(crate) fn peek<T>(&self, read: impl FnOnce(&Tx) -> Result<T>) -> Result<T> {
        match self.writer.try_lock() {
            Ok(writer) => read(&self.tx(&writer.connection)),
            Err(_) => self.read(read),
        }
    }

    /// Runs `work` in a transaction. When this returns, the result is on the disk, and front ends
    /// have been told what changed. Nothing slow belongs in `work`: all other writes wait for it.
    pub(crate) fn write<T>(&self, work: impl FnOnce(&Tx) -> Result<T>) -> Result<T> {
        self.transact(Durability::PowerCut, Some(&self.events), work)
    }

    /// As [`Self::write`], without waiting for the disk. It outlasts a crash, but outlasts a power
    /// cut only after [`Self::sync`] or a later transaction that waits.
    pub(crate) fn write_unsynced<T>(&self, work: impl FnOnce(&Tx) -> Result<T>) -> Result<T> {
        self.transact(Durability::Crash, Some(&self.events), work)
    }

    /// As [`Self::write`], for a change that front ends need not hear of.
    pub(crate) fn write_quietly<T>(&self, work: impl FnOnce(&Tx) -> Result<T>) -> Result<T> {
        self.transact(Durability::PowerCut, None, work)
    }

    /// Both unsynced and quiet, for what no front end shows and what can be done again.
    pub(crate) fn write_bookkeeping<T>(&self, work: impl FnOnce(&Tx) -> Result<T>) -> Result<T> {
        self.transact(Durability::Crash, None, work)
    }

    /// Waits until all that is committed is on the disk. Other transactions go on meanwhile.
    pub(crate) fn sync(&self) -> Result<()> {
        blocking(|| sync_journal(&self.journal))
    }

    /// As [`Self::sync`], doing `work` while the disk is waited for.
    pub(crate) fn sync_during<T>(&self, work: impl FnOnce() -> T) -> Result<T> {
        let (journal, (report, outcome)) = (self.journal.clone(), mpsc::channel());
        tokio::task::spawn_blocking(move || report.send(sync_journal(&journal)));
        let (value, synced) = blocking(|| (work(), outcome.recv()));
        synced.map_err(|error| Error::storage("write the history", error))?.map(|()| value)
    }

    /// Until this is done, the journal and the database have older copies of each other's pages.
    pub(crate) fn empty_journal(&self) -> Result<()> {
        // It must not wait for a read while it has the writer.
        let is_busy = || {
            let connection = &lock(&self.writer).connection;
            connection.busy_timeout(Duration::ZERO)?;
            let is_busy =
                connection.query_row("PRAGMA wal_checkpoint(TRUNCATE)", [], |row| row.get(0));
            connection.busy_timeout(BUSY_TIMEOUT)?;
            is_busy
        };
        blocking(|| {
            while is_busy()? {
                thread::sleep(CHECKPOINT_RETRY);
            }
            Ok(())
        })
    }

    /// Writes a copy into `folder`, under the same key.
    pub(crate) fn copy_into(&self, folder: &Path) -> Result<()> {
        let path = folder.join(FILE_NAME);
        self.with_reader(|connection| {
            connection.execute("VACUUM INTO ?", [path.to_string_lossy()])?;
            Ok(())
        })
    }

    fn tx<'a>(&'a self, connection: &'a Connection) -> Tx<'a> {
        Tx::new(connection, &self.clock, self.handlers, &self.bodies)
    }

    fn with_reader<T>(&self, work: impl FnOnce(&mut Connection) -> Result<T>) -> Result<T> {
        blocking(|| {
            let idle = lock(&self.readers).pop();
            let mut connection = match idle {
                Some(connection) => connection,
                None => connect(&self.path, &self.key, OpenFlags::SQLITE_OPEN_READ_ONLY)?,
            };
            let result = work(&mut connection);
            let mut readers = lock(&self.readers);
            if readers.len() < IDLE_READERS {
                readers.push(connection);
            }
            result
        })
    }

    fn transact<T>(
        &self,
        durability: Durability,
        events: Option<&Events>,
        work: impl FnOnce(&Tx) -> Result<T>,
    ) -> Result<T> {
        blocking(|| {
            let writer = &mut *lock(&self.writer);
            if writer.durability != durability {
                let mode = if durability == Durability::PowerCut { "FULL" } else { "NORMAL" };
                writer.connection.pragma_update(None, "synchronous", mode)?;
                writer.durability = durability;
            }
            lock(&writer.topics).clear();
            let outcome = self.commit(&mut writer.connection, work);
            self.remove_strays_if_due(&self.tx(&writer.connection));
            let (value, has_changed) = outcome?;
            if let Some(events) = events.filter(|_| has_changed) {
                events.changed(lock(&writer.topics).iter().copied());
            }
            Ok(value)
        })
    }

    /// Also returns whether anything has changed.
    fn commit<T>(
        &self,
        connection: &mut Connection,
        work: impl FnOnce(&Tx) -> Result<T>,
    ) -> Result<(T, bool)> {
        let changes_before = connection.total_changes();
        let transaction = connection.transaction()?;
        let tx = self.tx(&transaction);
        let outcome = work(&tx).and_then(|value| {
            match tx.has_erased.get() {
                true if self.has_room_to_rewrite_index() => search::rewrite_index(&tx)?,
                true => search::set_has_traces(&tx)?,
                false => {}
            }
            let has_changed = transaction.total_changes() != changes_before;
            if has_changed {
                search::index_if_due(&tx)?;
            }
            Ok((value, has_changed))
        });
        let has_stale_keys = tx.has_stale_keys.get() || tx.has_erased.get();
        let has_new_bodies = tx.has_new_bodies.get();
        let outcome = outcome.and_then(|done| Ok(transaction.commit().map(|()| done)?));
        match outcome {
            Ok(_) if has_stale_keys => self.has_stale_keys.notify_one(),
            Err(_) if has_new_bodies => self.suspect_strays(),
            _ => {}
        }
        outcome
    }
}

fn open_writer(path: &Path, key: &SecretKey) -> Result<Connection> {
    let damaged = |state| Error::damaged(format!("this profile's {FILE_NAME} {state}"));
    if !path.exists() {
        return Err(damaged("is missing"));
    }
    let opened =
        connect(path, key, OpenFlags::SQLITE_OPEN_READ_WRITE).and_then(|mut connection| {
            let newer_format = chaperone_db::migrate(&mut connection, MIGRATIONS)?;

            Ok((connection, newer_format))
        });
    match opened {
        Ok((connection, None)) => Ok(connection),
        Ok((_, Some(format))) => {
            let cause =
                format!("this profile's {FILE_NAME} has format {format}, from a newer Chaperone");
            Err(Error::new(ErrorCode::Storage, cause, UPGRADE))
        }
        Err(error) if error.sqlite_error_code() == Some(NotADatabase) => {
            Err(damaged("is damaged, or belongs to another profile"))
        }
        Err(error) => Err(error.into()),
    }
}

fn connect(path: &Path, key: &SecretKey, flags: OpenFlags) -> rusqlite::Result<Connection> {
    // Only one thread at a time has a connection.
    let connection = Connection::open_with_flags(path, flags | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
    // Or a statement is compiled again whenever its values might allow another plan.
    connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
    connection.set_prepared_statement_cache_capacity(256);
    let hex = Zeroizing::new(hex::encode(key.expose_secret()));
    connection.execute_batch(&Zeroizing::new(format!(
        "PRAGMA cipher_log_level = NONE;
         PRAGMA key = \"x'{}'\";
         PRAGMA cipher_compatibility = 4;
         PRAGMA secure_delete = ON;
         PRAGMA temp_store = MEMORY; -- temporary files would not be encrypted
         PRAGMA journal_size_limit = 4194304;",
        hex.as_str(),
    )))?;
    // Plain SQLite ignores the key without a word. It has no answer to this.
    connection.pragma_query_value(None, "cipher_version", |_| Ok(()))?;
    search::register(&connection)?;
    Ok(connection)
}

fn sync_journal(journal: &Path) -> Result<()> {
    // SQLite locks the database and its index, never the journal, so closing this frees no lock.
    let synced = File::options().write(true).open(journal).and_then(|file| file.sync_data());
    synced.map_err(|error| Error::storage("write the history", error))
}

/// SQLite keeps it beside the database itself, and not beside a link to that.
fn journal_of(database: &Path) -> Result<PathBuf> {
    let mut path = disk::resolve(database)?.into_os_string();
    path.push("-wal");
    Ok(path.into())
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    pub(super) fn open(folder: &Path, key: &SecretKey) -> Result<Store> {
        Store::open(folder, key, Clock::default(), Events::new(), &[])
    }

    #[test]
    fn a_write_neither_waits_for_a_read_nor_shows_in_it_and_says_what_changed() {
        let (folder, key) = (tempfile::tempdir().unwrap(), SecretKey::generate().unwrap());
        fs::write(folder.path().join(FILE_NAME), "").unwrap();
        let store = open(folder.path(), &key).unwrap();
        let mut events = store.events.subscribe();
        let (task, contact) = (crate::view::Id::random(), crate::view::Id::random());
        let seen = store.read(|tx| {
            tasks::all(tx)?;
            store.write(|tx| tasks::insert_draft(tx, &task, &contact, "Title", ""))?;
            tasks::all(tx)
        });
        assert!(seen.unwrap().is_empty());
        assert_eq!(store.read(tasks::all).unwrap().len(), 1);
        let event = events.try_recv().unwrap();
        assert!(
            matches!(event, crate::view::Event::Updated { topics } if topics == [Topic::Tasks])
        );
    }

    #[test]
    fn a_file_of_several_parts_comes_whole_out_of_format_3() {
        let (folder, key) = (tempfile::tempdir().unwrap(), SecretKey::generate().unwrap());
        let content: Vec<u8> = (0..(16 << 20) + 3).map(|at: u32| (at % 251) as u8).collect();
        let (path, flags) = (folder.path().join(FILE_NAME), OpenFlags::default());
        let mut old = connect(&path, &key.derive("history"), flags).unwrap();
        chaperone_db::migrate(&mut old, &MIGRATIONS[..3]).unwrap();
        old.execute_batch(
            "INSERT INTO tasks (id, contact_id, outgoing, title, description, status, created_at, updated_at)
             VALUES ('task', 'contact', 0, '', '', 'working', 0, 0);
             INSERT INTO messages (task_id, outgoing, kind, body, created_at) VALUES ('task', 0, 'file', 'name', 0)",
        )
        .unwrap();
        old.execute("INSERT INTO files VALUES (1, '', length(?1), ?1)", [&content]).unwrap();
        drop(old);

        let store = open(folder.path(), &key).unwrap();
        let read = |number| store.read(|tx| chunks::read(tx, 1, number)).unwrap().unwrap();
        assert!([0, 1, 2].map(read).concat() == content);

        // As if it was cut off after one chunk.
        assert_eq!(store.write(chunks::move_one), Ok(true));
        drop(store);
        let store = open(folder.path(), &key).unwrap();
        store.tidy();
        let read = |number| store.read(|tx| chunks::read(tx, 1, number)).unwrap().unwrap();
        assert!([0, 1, 2].map(read).concat() == content);
        assert!(disk::size_of(&path) < 1 << 20);

        let failed = store.write(|tx| {
            chunks::write(tx, 1, 3, &content).and(Err::<(), _>(Error::invalid("no", "")))
        });
        assert!(failed.is_err());
        assert_eq!(fs::read_dir(store.body_folder()).unwrap().count(), 2);
    }

    #[test]
    fn a_newer_or_foreign_history_is_refused_untouched() {
        let folder = tempfile::tempdir().unwrap();
        let (path, key) = (folder.path().join(FILE_NAME), SecretKey::generate().unwrap());
        let open = |key| open(folder.path(), key);
        let refusal = |key| open(key).err().unwrap().cause;
        assert!(refusal(&key).contains("missing"));

        fs::write(&path, "").unwrap();
        open(&key).unwrap().write(|tx| tx.execute_batch("PRAGMA user_version = 99")).unwrap();
        let before = fs::read(&path).unwrap();
        assert!(refusal(&key).contains("format 99, from a newer"));
        let other = SecretKey::generate().unwrap();
        assert!(refusal(&other).contains("another profile"));
        assert!(fs::read(&path).unwrap() == before);
    }
}
