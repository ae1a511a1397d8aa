//! What we have sent lately, and a contact may still ask for again.

use chaperone_protocol::{RETRANSMIT_WINDOW_MS, SentMessage};
use chaperone_wire::Id;
use rusqlite::Row;

use super::{
    columns::{json_at, to_json},
    tx::Tx,
};
use crate::base::Result;

pub(crate) fn find(tx: &Tx, task: &Id, id: &str) -> Result<Option<SentMessage>> {
    tx.one("SELECT * FROM sent WHERE task_id = ? AND id = ?", (task, id), sent_of)
}

pub(crate) fn in_task(tx: &Tx, task: &Id) -> Result<Vec<SentMessage>> {
    tx.all("SELECT * FROM sent WHERE task_id = ?", [task], sent_of)
}

/// What is to be sent again, each with its task, in the order of writing.
pub(crate) fn requested(tx: &Tx) -> Result<Vec<(Id, SentMessage)>> {
    let sql =
        "SELECT * FROM sent INDEXED BY owed WHERE owed AND confirmed ORDER BY task_id, number";
    tx.all(sql, [], |row| Ok((row.get("task_id")?, sent_of(row)?)))
}

pub(crate) fn save(tx: &Tx, task: &Id, sent: &SentMessage) -> Result<()> {
    tx.execute(
        "INSERT OR REPLACE INTO sent VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (
            task,
            &sent.id,
            sent.number,
            &sent.previous,
            sent.status,
            sent.sent_at,
            sent.has_card,
            to_json(&sent.attempts),
            sent.is_confirmed,
            sent.is_requested,
            sent.retransmissions,
        ),
    )
}

pub(crate) fn is_confirmed(tx: &Tx, task: &Id, id: &str) -> Result<bool> {
    let sql = "SELECT 1 FROM sent WHERE task_id = ? AND id = ? AND confirmed";
    tx.exists(sql, (task, id))
}

/// The contact has this one and all before it, so nobody can ask for those again.
pub(crate) fn delete_through(tx: &Tx, task: &Id, id: &str) -> Result<()> {
    tx.execute(
        "DELETE FROM sent WHERE task_id = ?1 AND confirmed AND coalesce(number, 0) <= (
             SELECT coalesce(number, 0) FROM sent WHERE task_id = ?1 AND id = ?2)",
        (task, id),
    )
}

pub(crate) fn delete_expired(tx: &Tx) -> Result<()> {
    tx.execute("DELETE FROM sent WHERE at < ?", [tx.now() - RETRANSMIT_WINDOW_MS])
}

fn sent_of(row: &Row) -> rusqlite::Result<SentMessage> {
    Ok(SentMessage {
        id: row.get("id")?,
        number: row.get("number")?,
        previous: row.get("previous")?,
        status: row.get("status")?,
        sent_at: row.get("at")?,
        has_card: row.get("has_card")?,
        attempts: json_at(row, "tries")?,
        is_confirmed: row.get("confirmed")?,
        is_requested: row.get("owed")?,
        retransmissions: row.get("resends")?,
    })
}
