//! Which contact the files on the disk have come from. This outlasts their tasks, as they do.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
};

use chaperone_wire::Id;

use super::content::set_file_path;
use crate::{
    base::Result,
    files::local::{Sample, Source},
    store::{Tx, path_at, path_text, size_at},
};

/// A file or folder that has just been saved.
pub(crate) struct SavedCopy {
    pub(crate) path: PathBuf,
    samples: Vec<Sample>,
    /// Differs once anything in it has been changed.
    version: Option<String>,
}

impl SavedCopy {
    /// Reads from the disk, so it comes before the transaction.
    pub(crate) fn at(path: PathBuf) -> Self {
        Self { samples: Sample::of_all(&path), version: Source::version_of(&path), path }
    }
}

/// Notes that the file of the message `seq` has been saved.
pub(crate) fn record(tx: &Tx, seq: i64, copy: &SavedCopy) -> Result<()> {
    set_file_path(tx, seq, &copy.path)?;
    let sql = "INSERT OR REPLACE INTO saved_copies SELECT seq, ?, ? FROM files WHERE seq = ?";
    tx.execute(sql, (path_text(&copy.path), copy.version.as_deref().unwrap_or_default(), seq))?;
    let sql = "SELECT contact_id FROM messages m JOIN tasks t ON t.id = m.task_id WHERE m.seq = ?";
    record_origin(tx, &tx.value(sql, [seq])?, &copy.path, &copy.samples)
}

/// Notes that what is at `path` holds a contact's content.
pub(crate) fn record_origin(tx: &Tx, contact: &Id, path: &Path, samples: &[Sample]) -> Result<()> {
    tx.execute("INSERT OR IGNORE INTO saved_files VALUES (?, ?)", (path_text(path), contact))?;
    samples.iter().try_for_each(|Sample { size, sha256 }| {
        let sql = "INSERT OR IGNORE INTO saved_contents VALUES (?, ?, ?)";
        tx.execute(sql, (*size as i64, sha256, contact))
    })
}

/// Where the file of the message `seq` has been saved, each with the version that it had then.
pub(crate) fn copies(tx: &Tx, seq: i64) -> Result<Vec<(PathBuf, String)>> {
    tx.all("SELECT * FROM saved_copies WHERE seq = ?", [seq], |row| {
        Ok((path_at(row, "path")?.unwrap_or_default(), row.get("version")?))
    })
}

/// The contacts from whom a file with this content has been saved.
pub(crate) fn senders_of(tx: &Tx, Sample { size, sha256 }: &Sample) -> Result<Vec<Id>> {
    let sql = "SELECT contact_id FROM saved_contents WHERE size = ? AND sha256 = ?";
    tx.values(sql, (*size as i64, sha256))
}

/// Every path that a file has been saved as, with the contact of its task.
pub(crate) fn paths(tx: &Tx) -> Result<Vec<(PathBuf, Id)>> {
    tx.all("SELECT * FROM saved_files", [], |row| {
        Ok((path_at(row, "path")?.unwrap_or_default(), row.get("contact_id")?))
    })
}

pub(crate) struct ReceivedFile {
    pub(crate) seq: i64,
    pub(crate) contact: Id,
}

/// The single files that have been fetched from contacts and are not empty, by their size.
pub(crate) fn received(tx: &Tx) -> Result<HashMap<u64, Vec<ReceivedFile>>> {
    let sql = "SELECT seq, size, contact_id FROM files f CROSS JOIN messages m USING (seq)
               JOIN tasks t ON t.id = m.task_id
               WHERE NOT m.outgoing AND count IS NULL AND size > 0 AND (kept OR path IS NOT NULL)";
    let files = tx.all(sql, [], |row| {
        let file = ReceivedFile { seq: row.get("seq")?, contact: row.get("contact_id")? };
        Ok((size_at(row, "size")?, file))
    })?;
    let mut by_size: HashMap<_, Vec<_>> = HashMap::new();
    for (size, file) in files {
        by_size.entry(size).or_default().push(file);
    }
    Ok(by_size)
}
