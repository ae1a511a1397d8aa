//! What the history keeps of files, a part's worth at a time.
//!
//! A small chunk is in its row. Any other is a *body*: a file in [`FOLDER`], under a key of its own
//! that only its row has. A body is on the disk before its row is, and is removed after it.

use std::{fs, io, path::Path, sync::atomic::Ordering::SeqCst};

use chaperone_crypto::SecretKey;
use rusqlite::Row;

pub(crate) use super::body_folder::FOLDER;
use super::{body_folder::NAME_DIGITS, tx::Tx};
use crate::base::{Error, Result, unreadable, unwritable};

/// The index `chunks_to_move` has this number too.
const IN_ROW_BYTES: usize = 16_384;

pub(crate) struct Body {
    pub(crate) name: String,
    /// That of the file which it is a part of.
    pub(super) file_name: String,
    key: Option<SecretKey>,
}

pub(crate) fn read(tx: &Tx, seq: i64, number: i64) -> Result<Option<Vec<u8>>> {
    let sql = "SELECT c.*, m.body AS file_name FROM chunks c CROSS JOIN messages m USING (seq)
               WHERE seq = ? AND number = ?";
    match tx.one(sql, (seq, number), |row| Ok((row.get("content")?, body_of(row)?)))? {
        Some((_, Some(body))) => body.read(&tx.bodies.path).map(Some),
        in_row => Ok(in_row.map(|(content, _)| content)),
    }
}

/// In order.
pub(crate) fn numbers(tx: &Tx, seq: i64) -> Result<Vec<i64>> {
    tx.values("SELECT number FROM chunks WHERE seq = ? ORDER BY number", [seq])
}

/// Does nothing if the file has been deleted.
pub(crate) fn write(tx: &Tx, seq: i64, number: i64, content: &[u8]) -> Result<()> {
    let has_body = "SELECT 1 FROM chunks WHERE seq = ? AND number = ? AND body IS NOT NULL";
    if tx.exists(has_body, (seq, number))? {
        tx.bodies.has_strays.store(true, SeqCst);
    }
    let sql = "INSERT OR REPLACE INTO chunks SELECT seq, ?2, ?3, ?4, ?5 FROM files WHERE seq = ?1";
    if content.len() <= IN_ROW_BYTES {
        return tx.execute(sql, (seq, number, content, None::<String>, None::<Vec<u8>>));
    }
    let (key, mut name) =
        (SecretKey::generate()?, hex::encode(SecretKey::generate()?.expose_secret()));
    name.truncate(NAME_DIGITS);
    if tx.count_changes(sql, (seq, number, [0u8; 0], &name, key.expose_secret()))? == 0 {
        return Ok(());
    }
    tx.has_new_bodies.set(true);
    let folder = &tx.bodies.path;
    tx.bodies.add(&name, &key.encrypt(content)?).map_err(|error| unwritable(folder, &error))
}

pub(crate) fn bodies(tx: &Tx) -> Result<Vec<Body>> {
    let sql =
        "SELECT c.body, c.key, m.body AS file_name FROM chunks c CROSS JOIN messages m USING (seq)
               WHERE c.body IS NOT NULL";
    Ok(tx.all(sql, [], body_of)?.into_iter().flatten().collect())
}

/// The size of the large chunks that an earlier format kept in their rows.
pub(super) fn bytes_to_move(tx: &Tx) -> Result<u64> {
    let sql = "SELECT total(length(content)) FROM chunks WHERE length(content) > 16384";
    Ok(tx.value::<f64>(sql, [])? as u64)
}

/// Makes a body of one of those. Returns whether there was one.
pub(super) fn move_one(tx: &Tx) -> Result<bool> {
    let sql = "SELECT seq, number, content FROM chunks WHERE length(content) > 16384 LIMIT 1";
    let Some((seq, number, content)) = tx.one(sql, [], |row| <(_, _, Vec<u8>)>::try_from(row))?
    else {
        return Ok(false);
    };
    write(tx, seq, number, &content).map(|()| true)
}

impl Body {
    pub(crate) fn read(&self, folder: &Path) -> Result<Vec<u8>> {
        let (path, name) = (folder.join(&self.name), &self.file_name);
        let sealed = match fs::read(&path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
            other => other.map_err(|error| unreadable(&path, &error))?,
        };
        let mut content =
            self.key.as_ref().and_then(|key| key.decrypt(&sealed)).ok_or_else(|| {
                let error =
                    Error::damaged(format!("the stored copy of “{name}” is damaged or missing"));
                Error {
                    next: format!("{} Or delete that file from its task.", error.next),
                    ..error
                }
            })?;
        Ok(std::mem::take(&mut *content))
    }
}

/// No transaction may be under way, and what `tx` shows must be on the disk.
pub(super) fn remove_strays(tx: &Tx) -> Result<()> {
    let sql = "SELECT body FROM chunks WHERE length(content) = 0 AND body IS NOT NULL";
    tx.bodies.keep_only(&tx.values(sql, [])?.into_iter().collect())
}

fn body_of(row: &Row) -> rusqlite::Result<Option<Body>> {
    let key = row.get_ref("key")?.as_blob().ok().and_then(SecretKey::from_bytes);
    let (name, file_name) = (row.get::<_, Option<String>>("body")?, row.get("file_name")?);
    // It becomes a path, and a backup can come from anywhere.
    let name = name.filter(|it| it.bytes().all(|byte| byte.is_ascii_hexdigit()));
    Ok(name.map(|name| Body { name, file_name, key }))
}
