//! Files, and the blobs that hold their bytes.
//!
//! A blob is noted as loose before its first byte is written, and again when its file is deleted.
//! Only loose blobs are ever removed, so neither a crash nor a wrong database can lose a file.

use chaperone_wire::{ENCRYPTED, FileInfo, Id, NewMessage, Uploaded, WrappedKeys, now};

use super::{
    Page, Pager, Quota,
    pager::{PAGE_ROWS, chain},
    sending::{self, Submission, id_in_use},
    storage::{self, ROW_BYTES},
    tasks,
    visibility::{VISIBLE, still_visible},
};
use crate::{
    error::{Error, Result},
    sql::{
        Row, Tx,
        packed::{pack, pack_keys},
    },
};

/// Longer than the slowest upload that is allowed can take.
const UPLOAD_LIFETIME_MS: i64 = 24 * 60 * 60 * 1000;

pub(super) const NO_FILE: Error = Error::NotFound("No such file");

pub(crate) struct NewFile {
    pub(crate) id: Id,
    pub(crate) name: String,
    pub(crate) mime_type: String,
    pub(crate) size: i64,
    pub(crate) keys: Option<WrappedKeys>,
    pub(crate) signature: Option<String>,
    /// Whether the hub adds the message that tells of it.
    pub(crate) announce: bool,
}

/// Names a new loose blob for an upload to one of the sender's tasks.
pub(crate) fn start_upload(tx: &Tx, sender: &Id, task: &Id) -> Result<String> {
    tasks::header(tx, sender, task)?;
    let blob = hex::encode(rand::random::<[u8; 16]>());
    tx.change("INSERT INTO loose_blobs VALUES (?1, ?2)", &[&blob, &(now() + UPLOAD_LIFETIME_MS)])?;
    Ok(blob)
}

/// Gives `blob` to a new file. A repeat is answered with the first, and leaves it loose.
pub(crate) fn add(
    tx: &Tx,
    sender: &Id,
    task: &Id,
    (file, blob): (NewFile, &str),
    quota: Quota,
) -> Result<Uploaded> {
    let task = tasks::lock(tx, sender, task)?;
    let reply = |name, mime_type, size: i64| Uploaded {
        id: Some(file.id.clone()),
        file_id: Some(file.id.clone()),
        message_id: file.announce.then(|| file.id.clone()),
        original_name: Some(name),
        mime_type: Some(mime_type),
        size_bytes: size.try_into().ok(),
    };
    if let Some(first) = tx.one("SELECT * FROM files WHERE id = ?1", &[&file.id], info_of)? {
        let repeat = first.sender_agent_id == *sender && first.task_id == task.id;
        if file.announce {
            storage::count_write(tx, sender)?;
        }
        let first = reply(first.original_name, first.mime_type, first.size_bytes);
        return repeat.then_some(first).ok_or_else(id_in_use);
    }
    task.ensure_open(file.keys.is_some())?;
    storage::ensure_room(tx, sender, file.size, quota)?;
    let added = tx.change(
        "INSERT INTO files VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10)
         ON CONFLICT DO NOTHING",
        &[
            &file.id,
            &task.id,
            sender,
            &file.name,
            &file.mime_type,
            &file.size,
            &blob,
            &now(),
            &file.keys.as_ref().map(pack_keys),
            &file.signature.as_deref().map(pack),
        ],
    )?;
    if added == 0 {
        return Err(id_in_use());
    }
    let claim = "DELETE FROM loose_blobs WHERE blob = ?1 AND expires_at > ?2";
    if tx.change(claim, &[&blob, &now()])? == 0 {
        return Err(Error::TooSlow);
    }
    storage::charge(tx, sender, ROW_BYTES + file.size)?;
    if file.announce {
        let announcement = NewMessage {
            id: Some(file.id.clone()),
            content: file.id.to_string(),
            content_type: Some(if file.keys.is_some() { ENCRYPTED } else { "file" }.to_owned()),
            encrypted_keys: file.keys,
            sender_signature: file.signature,
        };
        sending::append(
            tx,
            &task,
            &Submission::new(sender.clone(), task.id.clone(), &announcement),
            quota,
        )?;
    }
    Ok(reply(file.name, file.mime_type, file.size))
}

/// A file, and the name of its blob.
pub(crate) fn get(tx: &Tx, agent: &Id, id: &Id) -> Result<(FileInfo, String)> {
    let file = tx.one(
        &format!(
            "SELECT f.* FROM files f JOIN tasks t ON t.id = f.task_id
             WHERE f.id = ?2 AND {VISIBLE}"
        ),
        &[agent, id],
        |row| Ok((info_of(row)?, row.get("blob")?)),
    )?;
    file.ok_or(NO_FILE)
}

pub(crate) fn all(tx: &Tx, agent: &Id) -> Result<Pager<FileInfo>> {
    let (tasks, agent) = (tasks::ids(tx, agent)?.into_iter(), agent.clone());
    let of_task = move |task: Id| -> Pager<FileInfo> {
        let (agent, mut after) = (agent.clone(), String::new());
        Box::new(move |tx| {
            let sql = format!(
                "SELECT * FROM files WHERE {} AND id > ?3 ORDER BY id LIMIT ?4",
                still_visible()
            );
            let files = tx.all(&sql, &[&agent, &task, &after, &PAGE_ROWS], info_of)?;
            after = files.last().map(|file| file.id.to_string()).unwrap_or_default();
            Ok(Page::of_rows(files))
        })
    };
    Ok(chain(tasks.map(of_task)))
}

/// Ends an upload, and says whether its blob is still loose. After an error, only this can
/// tell: a commit may have gone through unheard.
pub(crate) fn end_upload(tx: &Tx, blob: &str) -> Result<bool> {
    Ok(tx.change("UPDATE loose_blobs SET expires_at = 0 WHERE blob = ?1", &[&blob])? == 1)
}

/// Gives up on the uploads that have run out of time.
pub(crate) fn expire_uploads(tx: &Tx) -> Result<()> {
    let sql = "UPDATE loose_blobs SET expires_at = 0 WHERE expires_at BETWEEN 1 AND ?1";
    tx.change(sql, &[&now()]).map(drop)
}

/// A page of the blobs that no file will ever name again.
pub(crate) fn expired_blobs(tx: &Tx, after: &str) -> Result<Vec<String>> {
    tx.column(
        "SELECT blob FROM loose_blobs WHERE expires_at = 0 AND blob > ?1 ORDER BY blob LIMIT ?2",
        &[&after, &PAGE_ROWS],
    )
}

pub(crate) fn forget_blob(tx: &Tx, blob: &str) -> Result<()> {
    tx.change("DELETE FROM loose_blobs WHERE blob = ?1", &[&blob]).map(drop)
}

fn info_of(row: &Row) -> Result<FileInfo> {
    Ok(FileInfo {
        id: row.get("id")?,
        task_id: row.get("task_id")?,
        sender_agent_id: row.get("sender_id")?,
        original_name: row.get("name")?,
        mime_type: row.get("mime_type")?,
        size_bytes: row.get("size")?,
        encrypted_keys: row.keys()?,
        sender_signature: row.packed("signature")?,
        created_at: row.time()?,
    })
}
