//! Each task's outbox and inbox folders, and what in an outbox has been dealt with.

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
};

use chaperone_wire::Id;
use rusqlite::Row;

use crate::{
    base::Result,
    store::{Tx, path_at, path_text},
};

/// What we save is noted just before it appears, and must not be forgotten in between.
const APPEARS_WITHIN_MS: i64 = 60_000;

/// Both folders have no symbolic link in them.
pub(crate) struct Watch {
    pub(crate) task: Id,
    pub(crate) outbox: Option<PathBuf>,
    pub(crate) inbox: Option<PathBuf>,
    pub(crate) problem: Option<String>,
}

pub(crate) struct Seen {
    pub(crate) version: String,
    pub(crate) sha256: Option<String>,
}

pub(crate) fn all(tx: &Tx) -> Result<Vec<Watch>> {
    tx.all("SELECT * FROM watches", [], watch_of)
}

pub(crate) fn find(tx: &Tx, task: &Id) -> Result<Option<Watch>> {
    tx.one("SELECT * FROM watches WHERE task_id = ?", [task], watch_of)
}

pub(crate) fn set_outbox_folder(tx: &Tx, task: &Id, folder: Option<&Path>) -> Result<()> {
    tx.execute("DELETE FROM seen WHERE task_id = ?", [task])?;
    set_folder(tx, task, "outbox", folder)
}

pub(crate) fn set_inbox_folder(tx: &Tx, task: &Id, folder: Option<&Path>) -> Result<()> {
    set_folder(tx, task, "inbox", folder)
}

fn set_folder(tx: &Tx, task: &Id, column: &str, folder: Option<&Path>) -> Result<()> {
    let sql = format!(
        "INSERT INTO watches (task_id, {column}) VALUES (?1, ?2)
         ON CONFLICT DO UPDATE SET {column} = ?2, problem = NULL"
    );
    tx.execute(&sql, (task, folder.and_then(path_text)))?;
    tx.execute("DELETE FROM watches WHERE coalesce(outbox, inbox) IS NULL", [])
}

pub(crate) fn set_problem(tx: &Tx, task: &Id, problem: Option<&str>) -> Result<()> {
    let sql = "UPDATE watches SET problem = ?1 WHERE task_id = ?2 AND problem IS NOT ?1";
    tx.execute(sql, (problem, task))
}

pub(crate) fn all_seen(tx: &Tx, task: &Id) -> Result<HashMap<PathBuf, Seen>> {
    let rows = tx.all("SELECT * FROM seen WHERE task_id = ?", [task], |row| {
        Ok((path_at(row, "path")?.unwrap_or_default(), seen_of(row)?))
    })?;
    Ok(rows.into_iter().collect())
}

pub(crate) fn seen(tx: &Tx, task: &Id, path: &Path) -> Result<Option<Seen>> {
    let sql = "SELECT * FROM seen WHERE task_id = ? AND path = ?";
    tx.one(sql, (task, path_text(path)), seen_of)
}

/// With `saved`, we are about to put it there ourselves.
pub(crate) fn record_seen(tx: &Tx, task: &Id, path: &Path, seen: &Seen, saved: bool) -> Result<()> {
    tx.execute(
        "INSERT OR REPLACE INTO seen VALUES (?, ?, ?, ?, ?)",
        (task, path_text(path), &seen.version, &seen.sha256, saved.then(|| tx.now())),
    )
}

pub(crate) fn forget_seen(tx: &Tx, task: &Id, path: &Path) -> Result<()> {
    tx.execute(
        "DELETE FROM seen WHERE task_id = ? AND path = ? AND coalesce(saved_at, 0) < ?",
        (task, path_text(path), tx.now() - APPEARS_WITHIN_MS),
    )
}

fn seen_of(row: &Row) -> rusqlite::Result<Seen> {
    Ok(Seen { version: row.get("version")?, sha256: row.get("sha256")? })
}

fn watch_of(row: &Row) -> rusqlite::Result<Watch> {
    Ok(Watch {
        task: row.get("task_id")?,
        outbox: path_at(row, "outbox")?,
        inbox: path_at(row, "inbox")?,
        problem: row.get("problem")?,
    })
}
