//! What is known of each file, and the content that the history keeps.

use std::path::{Path, PathBuf};

use chaperone_crypto::SecretKey;
use chaperone_wire::Id;

use crate::{
    base::{Error, Result, text},
    files::local::{Attributes, Layout, Offer, Source},
    policy::{LISTING, PART_BYTES, SMALL_BYTES},
    store::{Tx, chunks, conversations, messages, path_at, path_text, size_at, tasks, to_json},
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
    pub(crate) attributes: Attributes,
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
            attributes: Attributes {
                modified: row.get("modified")?,
                executable: row.get("executable")?,
            },
        })
    })
}

/// All of a small file that is kept.
pub(crate) fn whole(tx: &Tx, seq: i64) -> Result<Vec<u8>> {
    let mut whole = Vec::new();
    for number in chunks::numbers(tx, seq)?.into_iter().filter(|it| *it != LISTING) {
        whole.extend(chunks::read(tx, seq, number)?.unwrap_or_default());
    }
    Ok(whole)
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
    let contact = "SELECT contact_id FROM messages JOIN tasks t ON t.id = task_id WHERE seq = ?";
    let takes_details = conversations::takes_folder_details(tx, &tx.value(contact, [seq])?)?;
    let Offer { listing, remarks } = source.offer(takes_details);
    if let Some(listing) = listing {
        keep_listing(tx, seq, &listing, &source.layout)?;
    }
    set_attributes(tx, seq, source.layout.attributes())?;
    set_remarks(tx, seq, &remarks, 0)
}

/// From then on, a search finds the names in the folder.
pub(crate) fn keep_listing(tx: &Tx, seq: i64, listing: &[u8], layout: &Layout) -> Result<()> {
    let paths: Vec<_> = layout.paths().map(|(path, _)| path.to_string_lossy()).collect();
    tx.execute("DELETE FROM folder_paths WHERE seq = ?", [seq])?;
    let sql = "INSERT INTO folder_paths SELECT seq, ? FROM files WHERE seq = ?";
    tx.execute(sql, (paths.join("\n"), seq))?;
    chunks::write(tx, seq, LISTING, listing)
}

pub(crate) fn set_attributes(tx: &Tx, seq: i64, attributes: Attributes) -> Result<()> {
    let sql = "UPDATE files SET modified = ?, executable = ? WHERE seq = ?";
    tx.execute(sql, (attributes.modified, attributes.executable, seq))
}

/// `disabled` is how many of a folder's files have another name because they could run.
pub(crate) fn set_remarks(tx: &Tx, seq: i64, remarks: &[String], disabled: usize) -> Result<()> {
    let sql = "UPDATE files SET remarks = ?, disabled = ? WHERE seq = ?";
    tx.execute(sql, (to_json(&remarks), disabled as i64, seq))
}

pub(crate) fn insert(tx: &Tx, seq: i64, kind: &str, size: u64, count: Option<u32>) -> Result<()> {
    tx.execute(
        "INSERT INTO files (seq, mime_type, size, count, kept) VALUES (?, ?, ?, ?, 0)",
        (seq, text::label(kind, MIME_TYPE_CHARS), size as i64, count),
    )
}

pub(crate) fn keep_content(tx: &Tx, seq: i64, content: &[u8]) -> Result<()> {
    let mut parts = content.chunks(PART_BYTES as usize);
    chunks::write(tx, seq, 0, parts.next().unwrap_or_default())?;
    parts.zip(1..).try_for_each(|(part, number)| chunks::write(tx, seq, number, part))?;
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
            format!("this task has no file with the id “{file}”"),
            "`chaperone task show` lists its files, each with its id.",
        )),
    }
}

/// Of a file, or of a folder whose listing has been fetched.
pub(crate) fn layout(tx: &Tx, file: &StoredFile) -> Result<Layout> {
    let mut layout = match file.count {
        None => Layout::of_file(file.size),
        Some(_) => {
            let listing = chunks::read(tx, file.seq, LISTING)?.ok_or_else(gone)?;
            Layout::from_listing(&listing).map_err(|_| gone())?
        }
    };
    layout.set_attributes(0, file.attributes);
    Ok(layout)
}

pub(crate) fn gone() -> Error {
    Error::storage("read the file from the history", "it is gone")
}
