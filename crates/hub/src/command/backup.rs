//! Copying a whole hub, running or not, between any two kinds of storage. A backup is a data
//! folder like any other.

use std::{fs, io, path::Path};

use chaperone_wire::now;
use tokio::sync::mpsc;

use super::StorageFlags;
use crate::{
    StartError,
    blobs::{Blobs, missing},
    error::{Error, Result},
    push::Push,
    sql::{Database, OpenMode, Param, Row, Tx, Value},
    storage::{BLOBS, DATABASE, Storage, UNFINISHED, ensure_finished},
    store::deletion,
    tasks::Tasks,
};

/// Each comes after those that it refers to. What is left out lasts only minutes.
const TABLES: &str = "agents storage cards former_keys webhooks deliveries tickets invitations \
    relay_keys connections blocks tasks messages files releases events certificate_keys tombstones";
const COUNTERS: [(&str, &str); 3] = [("messages", "seq"), ("events", "id"), ("deliveries", "id")];

enum Step {
    Insert(String, Vec<Value<'static>>),
    /// The last id that each of the counters may have given out.
    Finish(i64),
}

pub(super) async fn back_up(
    from: &Storage,
    folder: &Path,
    tasks: &Tasks,
) -> Result<(), StartError> {
    if folder.read_dir().is_ok_and(|mut entries| entries.next().is_some()) {
        let cause = format!("{} is not empty", folder.display());
        return Err(StartError::Setting(cause, "Name a new folder for the backup."));
    }
    let to = Storage::in_folder(folder, Push::default(), tasks)?;
    #[cfg(unix)]
    fs::set_permissions(folder, std::os::unix::fs::PermissionsExt::from_mode(0o700))?;
    fs::File::create(folder.join(UNFINISHED))?.sync_all()?;
    copy_rows(&from.database, &to.database).await?;
    for blob in to.database.read(all_blobs).await? {
        if !copy_blob(&from.blobs, &to.blobs, &blob).await? {
            leave_out(from, &to, blob).await?;
        }
    }
    Ok(fs::remove_file(folder.join(UNFINISHED))?)
}

/// A file that was deleted while the backup was made is left out of it. A lost one is an error.
async fn leave_out(from: &Storage, to: &Storage, blob: String) -> Result<()> {
    let name = blob.clone();
    let find = move |tx: &Tx| tx.exists("SELECT 1 FROM files WHERE blob = ?1", &[&name]);
    if from.database.read(find).await? {
        return Err(missing(&blob));
    }
    let delete = move |tx: &Tx| {
        let sql = "SELECT sender_id, id FROM files WHERE blob = ?1";
        let file = tx.one(sql, &[&blob], Row::pair)?;
        file.map_or(Ok(Default::default()), |(sender, id)| deletion::delete_file(tx, &sender, &id))
    };
    to.delete(delete).await.map(drop)
}

/// The rows go last and all at once, so after a failure the hub is still empty.
pub(super) async fn restore(
    folder: &Path,
    to: &StorageFlags,
    tasks: &Tasks,
) -> Result<(), StartError> {
    ensure_finished(folder)?;
    if !folder.join(DATABASE).exists() {
        let cause = format!("{} is not a hub's backup", folder.display());
        return Err(StartError::Setting(cause, "Name a folder that `backup` made."));
    }
    // A backup of an older format is upgraded in a copy, and stays as it is.
    let staging = tempfile::tempdir()?;
    if folder.join(format!("{DATABASE}-wal")).exists() {
        crate::snapshot(folder, staging.path())?;
    } else {
        // SQLite would make files beside it, and it may be on a disk that is read-only.
        let mut copy = fs::File::create(staging.path().join(DATABASE))?;
        io::copy(&mut fs::File::open(folder.join(DATABASE))?, &mut copy)?;
    }
    let rows = Database::sqlite(
        &staging.path().join(DATABASE),
        OpenMode::Migrate,
        Push::default(),
        tasks,
    )?;
    let to = to.open(OpenMode::Migrate, Push::default(), tasks).await?;
    if to.database.read(|tx| tx.exists("SELECT 1 FROM agents LIMIT 1", &[])).await? {
        let next = "Restore into a new folder or an empty database.";
        return Err(StartError::Setting("that hub already has agents".to_owned(), next));
    }
    let blobs = Blobs::Folder(folder.join(BLOBS));
    for blob in rows.read(all_blobs).await? {
        if !copy_blob(&blobs, &to.blobs, &blob).await? {
            return Err(missing(&blob).into());
        }
    }
    // The hub's public key follows from its first secret, which must be the backup's.
    if rows.read(|tx| tx.exists("SELECT 1 FROM certificate_keys", &[])).await? {
        to.database.write(|tx| tx.change("DELETE FROM certificate_keys", &[])).await?;
    }
    Ok(copy_rows(&rows, &to.database).await?)
}

fn all_blobs(tx: &Tx) -> Result<Vec<String>> {
    // A name becomes a path, and a backup can come from anywhere.
    let blobs: Vec<chaperone_wire::Id> = tx.column("SELECT blob FROM files", &[])?;
    Ok(blobs.iter().map(ToString::to_string).collect())
}

/// Says whether it was there.
async fn copy_blob(from: &Blobs, to: &Blobs, blob: &str) -> Result<bool> {
    let Some(chunks) = from.get(blob).await? else { return Ok(false) };
    to.put(blob, chunks).await.map(|_| true)
}

async fn copy_rows(from: &Database, to: &Database) -> Result<()> {
    let (sender, mut steps) = mpsc::channel(16);
    let reading = from.snapshot(move |tx| {
        // If the other end has gone, its own error is the one to report.
        let send = |step| sender.blocking_send(step).map_err(|_| Error::TooSlow);
        for table in TABLES.split(' ') {
            tx.each(&format!("SELECT * FROM {table}"), &[], |row| {
                let names: Vec<_> = row.names().collect();
                let marks: Vec<_> = (1..=names.len()).map(|number| format!("?{number}")).collect();
                let (columns, marks) = (names.join(", "), marks.join(", "));
                let sql = format!("INSERT INTO {table} ({columns}) VALUES ({marks})");
                let values = (0..names.len()).map(|it| row.at(it)).collect::<Result<_>>()?;
                send(Step::Insert(sql, values))
            })?;
        }
        // The hub may be running already, and clients hold cursors from after this moment.
        // The clock in microseconds is past them all.
        let highest = tx.number("SELECT max(id) FROM events", &[])?;
        let highest = highest.max(tx.number("SELECT max(seq) FROM messages", &[])?);
        send(Step::Finish(highest.max(now() * 1000)))
    });
    let writing = to.write(move |tx| {
        while let Some(step) = steps.blocking_recv() {
            match step {
                Step::Insert(sql, values) => {
                    tx.change(&sql, &values.iter().map(|it| it as &dyn Param).collect::<Vec<_>>())?;
                }
                Step::Finish(last) => {
                    return COUNTERS
                        .iter()
                        .try_for_each(|(table, column)| tx.skip_ids(table, column, last));
                }
            }
        }
        Err(Error::TooSlow)
    });
    match tokio::join!(reading, writing) {
        (Err(Error::TooSlow), written) => written,
        (read, written) => read.and(written),
    }
}
