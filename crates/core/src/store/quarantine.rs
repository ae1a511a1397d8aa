//! What arrived while its sender's key was in dispute. None of it has been checked or opened.

use chaperone_wire::Id;
use serde::Serialize;

use super::{columns::variant_name, tx::Tx};
use crate::base::{HubId, Result};

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Quarantined {
    Task,
    Message,
    /// The hub's copy of a message of our own, kept for its place in the order.
    Echo,
    Blob,
}

pub(crate) fn insert(
    tx: &Tx,
    contact: &Id,
    task: &Id,
    kind: Quarantined,
    id: &Id,
    content: &[u8],
) -> Result<()> {
    tx.execute(
        "INSERT OR IGNORE INTO held VALUES (NULL, ?, ?, ?, ?, ?)",
        (contact, task, variant_name(kind), id, content),
    )
}

/// How many of a contact's tasks, messages and files are held.
pub(crate) fn count(tx: &Tx, contact: &Id) -> Result<u32> {
    let sql = "SELECT count(*) FROM held WHERE contact_id = ?
               AND (kind = 'message' OR kind = 'task' AND id NOT IN (SELECT id FROM tasks))";
    Ok(tx.optional_value(sql, [contact])?.unwrap_or_default())
}

pub(crate) fn bytes(tx: &Tx, contact: &Id) -> Result<i64> {
    let sql = "SELECT coalesce(sum(length(content)), 0) FROM held WHERE contact_id = ?";
    tx.value(sql, [contact])
}

pub(crate) fn last_message(tx: &Tx, task: &Id) -> Result<Option<Id>> {
    let sql = "SELECT id FROM held WHERE task_id = ? AND kind IN ('message', 'echo')
               ORDER BY number DESC";
    tx.optional_value(sql, [task])
}

/// The tasks with something held, whose contact's key is no longer in dispute.
pub(crate) fn releasable(tx: &Tx, hub: HubId) -> Result<Vec<Id>> {
    let sql = "SELECT task_id FROM held JOIN routes USING (contact_id) JOIN contacts ON agent_id = contact_id
               WHERE hub_id = ? AND kind != 'blob' AND offered_key IS NULL AND NOT blocked
               GROUP BY task_id ORDER BY min(number)";
    tx.values(sql, [hub])
}

pub(crate) fn find(tx: &Tx, task: &Id, kind: Quarantined, id: &Id) -> Result<Option<Vec<u8>>> {
    let sql = "SELECT content FROM held WHERE task_id = ? AND kind = ? AND id = ?";
    tx.optional_value(sql, (task, variant_name(kind), id))
}

/// Drops all that is held for a task, but for the files that are still to be opened.
pub(crate) fn delete(tx: &Tx, task: &Id) -> Result<()> {
    tx.execute(
        "DELETE FROM held WHERE task_id = ? AND NOT (kind = 'blob' AND id IN (
             SELECT file_id FROM downloads JOIN messages USING (seq)))",
        [task],
    )
}

pub(crate) fn delete_blob(tx: &Tx, task: &Id, file: &Id) -> Result<()> {
    let sql = "DELETE FROM held WHERE task_id = ? AND kind = 'blob' AND id = ?";
    tx.execute(sql, (task, file))
}

/// The first of a task's messages, each with its number here.
pub(crate) fn oldest_messages(tx: &Tx, task: &Id, limit: u32) -> Result<Vec<(i64, Vec<u8>)>> {
    let sql = "SELECT number, content FROM held WHERE task_id = ? AND kind IN ('message', 'echo')
               ORDER BY number LIMIT ?";
    tx.all(sql, (task, limit), |row| row.try_into())
}

pub(crate) fn delete_messages_through(tx: &Tx, task: &Id, number: i64) -> Result<()> {
    let sql = "DELETE FROM held WHERE task_id = ? AND kind IN ('message', 'echo') AND number <= ?";
    tx.execute(sql, (task, number))
}
