//! What is known of each file, and the content that the history keeps.

use std::path::{Path, PathBuf};

use chaperone_crypto::SecretKey;
use chaperone_wire::Id;

use crate::{
    base::{Error, Result, text},
    files::local::{Layout, Source},
    policy::{LISTING, PART_BYTES, SMALL_BYTES},
    store::{Tx, messages, path_at, path_text, size_at, tasks},
    view::{Delivery, Message},
};

const MIME_TYPE_CHARS: usize = 255;

pub(crate) struct StoredFile {
    pub(crate) seq: i64,
    pub(crate) id: Id,
    pub(crate) name: String,
    pub(crate) mime_type: String,
    pub(crate) size: u64,
    /// How many files it has, if it is a folder.
    pub(crate) count: Option<u32>,
    pub(crate) kept: bool,
    pub(crate) key: Option<SecretKey>,
    pub(crate) path: Option<PathBuf>,
}

impl StoredFile {
    pub(crate) fn is_small(&self) -> bool {
        self.size <= SMALL_BYTES
    }
}

pub(crate) fn get(tx: &Tx, seq: i64) -> Result<StoredFile> {
    let sql = "SELECT f.*, m.body, coalesce(m.file_id, m.own_id) AS id
               FROM files f JOIN messages m USING (seq) WHERE seq = ?";
    tx.row(sql, [seq], |row| {
        Ok(StoredFile {
            seq,
            id: row.get("id")?,
            name: row.get("body")?,
            mime_type: row.get("mime_type")?,
            size: size_at(row, "size")?,
            count: row.get("count")?,
            kept: row.get("kept")?,
            key: row.get_ref("key")?.as_blob().ok().and_then(SecretKey::from_bytes),
            path: path_at(row, "path")?,
        })
    })
}

/// All of a small file that is kept.
pub(crate) fn whole(tx: &Tx, seq: i64) -> Result<Vec<u8>> {
    let sql = "SELECT content FROM chunks WHERE seq = ? AND number >= 0 ORDER BY number";
    Ok(tx.all(sql, [seq], |row| row.get::<_, Vec<u8>>(0))?.concat())
}

pub(crate) fn chunk(tx: &Tx, seq: i64, number: i64) -> Result<Option<Vec<u8>>> {
    let sql = "SELECT content FROM chunks WHERE seq = ? AND number = ?";
    tx.optional_value(sql, (seq, number))
}

pub(crate) fn kept_chunks(tx: &Tx, seq: i64) -> Result<Vec<i64>> {
    tx.values("SELECT number FROM chunks WHERE seq = ?", [seq])
}

pub(crate) fn keep_chunk(tx: &Tx, seq: i64, number: i64, content: &[u8]) -> Result<()> {
    let sql = "INSERT OR REPLACE INTO chunks SELECT seq, ?2, ?3 FROM files WHERE seq = ?1";
    tx.execute(sql, (seq, number, content))
}

pub(crate) fn set_kept(tx: &Tx, seq: i64) -> Result<()> {
    tx.execute("UPDATE files SET kept = 1 WHERE seq = ?", [seq])
}

pub(crate) fn set_file_path(tx: &Tx, seq: i64, path: &Path) -> Result<()> {
    tx.execute("UPDATE files SET path = ? WHERE seq = ?", (path_text(path), seq))
}

/// How much the history keeps of the files that a contact has sent.
pub(crate) fn kept_bytes(tx: &Tx, contact: &Id) -> Result<u64> {
    let sql = "SELECT sum(size) AS size FROM files f CROSS JOIN messages m USING (seq)
               JOIN tasks t ON t.id = m.task_id WHERE kept AND NOT m.outgoing AND contact_id = ?";
    tx.row(sql, [contact], |row| size_at(row, "size"))
}

pub(crate) fn describe_source(tx: &Tx, seq: i64, source: &Source) -> Result<()> {
    let (size, count) = (source.size() as i64, source.layout.files());
    tx.execute(
        "UPDATE files SET size = ?, count = ?, stamp = ? WHERE seq = ?",
        (size, count, source.stamp(), seq),
    )?;
    tx.execute("UPDATE transfers SET stamp = ? WHERE seq = ?", (source.stamp(), seq))?;
    if count.is_some() {
        keep_chunk(tx, seq, LISTING, &source.listing)?;
    }
    Ok(())
}

pub(crate) fn insert(tx: &Tx, seq: i64, kind: &str, size: u64, count: Option<u32>) -> Result<()> {
    tx.execute(
        "INSERT INTO files (seq, mime_type, size, count, kept) VALUES (?, ?, ?, ?, 0)",
        (seq, text::label(kind, MIME_TYPE_CHARS), size as i64, count),
    )
}

pub(crate) fn keep_content(tx: &Tx, seq: i64, content: &[u8]) -> Result<()> {
    let mut chunks = content.chunks(PART_BYTES as usize);
    keep_chunk(tx, seq, 0, chunks.next().unwrap_or_default())?;
    chunks.zip(1..).try_for_each(|(chunk, number)| keep_chunk(tx, seq, number, chunk))?;
    set_kept(tx, seq)
}

/// The task in which this profile sent the file with this id.
pub(crate) fn task_of_own_file(tx: &Tx, file: &str) -> Result<Option<Id>> {
    let sql = "SELECT task_id FROM files CROSS JOIN messages USING (seq)
               WHERE outgoing AND ? IN (file_id, own_id)";
    tx.optional_value(sql, [file])
}

/// The message of the file whose id the person gave.
pub(crate) fn named(tx: &Tx, task: &str, file: &str) -> Result<Message> {
    let file = text::label(file, 80);
    match messages::find_file(tx, &tasks::named(tx, task)?.task_id, &file)? {
        Some(message) if message.delivery == Delivery::Rejected => {
            Err(Error::invalid(message.body, "Ask your contact to send it again."))
        }
        Some(message) => Ok(message),
        None => Err(Error::not_found(
            format!("this task has no file “{file}”"),
            "`chaperone task show` lists its files.",
        )),
    }
}

/// Of a file, or of a folder whose listing has been fetched.
pub(crate) fn layout(tx: &Tx, file: &StoredFile) -> Result<Layout> {
    if file.count.is_none() {
        return Ok(Layout::of_file(file.size));
    }
    Layout::from_listing(&chunk(tx, file.seq, LISTING)?.ok_or_else(gone)?).map_err(|_| gone())
}

pub(crate) fn gone() -> Error {
    Error::storage("read the file from the history", "it is gone")
}
