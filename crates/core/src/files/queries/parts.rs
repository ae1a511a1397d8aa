//! The parts that a file travels in, and the message that lists them.

use std::path::PathBuf;

use chaperone_crypto::{
    SecretKey,
    manifest::{Folder, Manifest, PartName, Parts},
};
use chaperone_wire::Id;
use rusqlite::Row;

use super::content::StoredFile;
use crate::{
    base::{Error, HubId, Result},
    files::local::part_count,
    policy::LISTING,
    store::{Tx, path_at, routes},
};

/// A part on the hub, or a path on the disk, that is no longer wanted.
pub(crate) struct Leftover {
    id: i64,
    pub(crate) seq: i64,
    pub(crate) part: Option<Id>,
    /// Whether the hub is to keep the part until the contact has deleted it too.
    pub(crate) is_release: bool,
    pub(crate) staged: Option<PathBuf>,
}

pub(crate) fn name(tx: &Tx, seq: i64, number: i64) -> Result<Option<PartName>> {
    let sql = "SELECT * FROM parts WHERE seq = ? AND number = ?";
    tx.one(sql, (seq, number), name_in)
}

pub(crate) fn done(tx: &Tx, seq: i64) -> Result<Vec<i64>> {
    tx.values("SELECT number FROM parts WHERE seq = ? AND done", [seq])
}

pub(crate) fn insert(tx: &Tx, seq: i64, number: i64, name: &PartName) -> Result<()> {
    tx.execute(
        "INSERT OR REPLACE INTO parts SELECT seq, ?2, ?3, ?4, 0 FROM files WHERE seq = ?1",
        (seq, number, &name.id, &name.sha256),
    )
}

pub(crate) fn set_done(tx: &Tx, seq: i64, number: i64) -> Result<()> {
    tx.execute("UPDATE parts SET done = 1 WHERE seq = ? AND number = ?", (seq, number))
}

pub(crate) fn forget_progress(tx: &Tx, seq: i64) -> Result<()> {
    tx.execute("UPDATE parts SET done = 0 WHERE seq = ? AND done", [seq])
}

pub(crate) fn set_file_key(tx: &Tx, seq: i64, key: &SecretKey) -> Result<()> {
    tx.execute("UPDATE files SET key = ? WHERE seq = ?", (key.expose_secret(), seq))
}

/// Forgets a file's parts, and has them deleted from the hub. The one that shares its id with
/// the file's message is spared, because the message would go with it.
pub(crate) fn discard(tx: &Tx, seq: i64) -> Result<()> {
    tx.execute(
        "INSERT INTO leftovers (seq, part)
         SELECT seq, id FROM parts JOIN messages USING (seq) WHERE seq = ? AND id != own_id",
        [seq],
    )?;
    tx.execute("DELETE FROM parts WHERE seq = ?", [seq])
}

/// Those on the disk, and those on this hub.
pub(crate) fn leftovers(tx: &Tx, hub: HubId) -> Result<Vec<Leftover>> {
    let sql = format!(
        "SELECT l.* FROM leftovers l LEFT JOIN messages m USING (seq)
         WHERE part IS NULL OR {} = ? ORDER BY staged IS NULL, id",
        routes::hub_of("m.task_id")
    );
    tx.all(&sql, [hub], |row| {
        let (id, seq, part) = (row.get("id")?, row.get("seq")?, row.get("part")?);
        Ok(Leftover {
            id,
            seq,
            part,
            is_release: row.get("is_release")?,
            staged: path_at(row, "staged")?,
        })
    })
}

pub(crate) fn forget_leftover(tx: &Tx, leftover: &Leftover) -> Result<()> {
    tx.execute("DELETE FROM leftovers WHERE id = ?", [leftover.id])
}

/// What names a file whose parts are all on the hub.
pub(crate) fn manifest(tx: &Tx, file: StoredFile) -> Result<Manifest> {
    let sql = "SELECT * FROM parts WHERE seq = ? AND number >= 0 AND done ORDER BY number";
    let parts = tx.all(sql, [file.seq], name_in)?;
    let key = file.key.filter(|_| parts.len() as i64 == part_count(file.size));
    let key = key.ok_or_else(|| Error::storage("send the file", "its parts are not all known"))?;
    let folder = file.count.zip(name(tx, file.seq, LISTING)?);
    let folder = folder.map(|(files, listing)| Folder { files, listing });
    let mut content = Parts::new(file.size, &key, parts, folder);
    (content.modified, content.executable) = (file.attributes.modified, file.attributes.executable);
    Ok(Manifest {
        file_id: file.id.to_string(),
        original_name: file.name,
        mime_type: file.mime_type,
        content: Some(content),
    })
}

fn name_in(row: &Row) -> rusqlite::Result<PartName> {
    Ok(PartName { id: row.get("id")?, sha256: row.get("sha256")? })
}

/// The ids of a file's parts in order, and whether its latest transfer has done them all.
pub(crate) fn ids(tx: &Tx, seq: i64) -> Result<(Vec<Id>, bool)> {
    let ids = tx.values("SELECT id FROM parts WHERE seq = ? ORDER BY number", [seq])?;
    Ok((ids, !tx.exists("SELECT 1 FROM parts WHERE seq = ? AND NOT done", [seq])?))
}
