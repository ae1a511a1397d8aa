//! What we have sent, and may have to send again.

use chaperone_protocol::{RETRANSMIT_WINDOW_MS, Receipt, Resend, SentMessage};
use chaperone_wire::Id;
use rusqlite::Row;

use super::{
    columns::{json_at, to_json},
    routes,
    tx::Tx,
};
use crate::base::{HubId, Result};

/// No receipt is awaited for this row of `sent`, and the person cannot choose to send it again.
const SETTLED: &str = "(receipt = 1 OR NOT confirmed OR receipt = 0 AND NOT EXISTS (
    SELECT 1 FROM tasks t JOIN contacts ON agent_id = contact_id WHERE t.id = task_id AND receipts))";

pub(crate) fn find(tx: &Tx, task: &Id, id: &str) -> Result<Option<SentMessage>> {
    tx.one("SELECT * FROM sent WHERE task_id = ? AND id = ?", (task, id), sent_of)
}

pub(crate) fn in_task(tx: &Tx, task: &Id) -> Result<Vec<SentMessage>> {
    tx.all("SELECT * FROM sent WHERE task_id = ?", [task], sent_of)
}

/// What is to be sent again, each with its task, in the order of writing.
pub(crate) fn requested(tx: &Tx, hub: HubId) -> Result<Vec<(Id, SentMessage)>> {
    let sql = format!(
        "SELECT * FROM sent INDEXED BY owed WHERE owed AND confirmed AND {} = ?
         ORDER BY task_id, number, at",
        routes::hub_of("sent.task_id")
    );
    tx.all(&sql, [hub], |row| Ok((row.get("task_id")?, sent_of(row)?)))
}

pub(crate) fn save(tx: &Tx, task: &Id, sent: &SentMessage) -> Result<()> {
    tx.execute(
        "INSERT OR REPLACE INTO sent VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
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
            sent.resend.map_or(0, |why| why as u8 + 1),
            sent.retransmissions,
            &sent.hub_id,
            sent.receipt as u8,
            sent.is_withheld,
        ),
    )
}

pub(crate) fn is_confirmed(tx: &Tx, task: &Id, id: &str) -> Result<bool> {
    let sql = "SELECT 1 FROM sent WHERE task_id = ? AND id = ? AND confirmed";
    tx.exists(sql, (task, id))
}

/// Whether the contact has confirmed something in a task that had our card in it.
pub(crate) fn has_receipt_for_card(tx: &Tx, task: &Id) -> Result<bool> {
    tx.exists("SELECT 1 FROM sent WHERE task_id = ? AND has_card AND receipt = 1", [task])
}

/// What the hub has taken in a task, and has no receipt, in the order of writing.
pub(crate) fn without_receipt(tx: &Tx, task: &Id) -> Result<Vec<SentMessage>> {
    tx.all(
        "SELECT * FROM sent WHERE task_id = ? AND confirmed AND receipt = 0 ORDER BY number",
        [task],
        sent_of,
    )
}

/// The contact has answered this one and all before it, so nobody can ask for those again. An
/// answer also covers the gaps that they have given up, so a copy that is due stays due until its
/// receipt.
pub(crate) fn withhold_through(tx: &Tx, task: &Id, id: &str) -> Result<()> {
    let answered = "task_id = ?1 AND confirmed AND coalesce(number, 0) <= (
                        SELECT coalesce(number, 0) FROM sent WHERE task_id = ?1 AND id = ?2)";
    tx.execute(
        &format!("UPDATE sent SET withheld = 1, owed = iif(receipt = 0, owed, 0) WHERE {answered} AND NOT withheld"),
        (task, id),
    )?;
    tx.execute(&format!("DELETE FROM sent WHERE task_id = ? AND withheld AND {SETTLED}"), [task])
}

pub(crate) fn delete_expired(tx: &Tx, time: i64) -> Result<()> {
    tx.execute(
        &format!("DELETE FROM sent WHERE at < ? AND NOT owed AND {SETTLED}"),
        [time - RETRANSMIT_WINDOW_MS],
    )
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
        hub_id: row.get("hub_id")?,
        is_withheld: row.get("withheld")?,
        receipt: match row.get("receipt")? {
            0 => Receipt::None,
            1 => Receipt::Received,
            _ => Receipt::Abandoned,
        },
        resend: match row.get("owed")? {
            0 => None,
            1 => Some(Resend::Requested),
            _ => Some(Resend::Lost),
        },
        retransmissions: row.get("resends")?,
    })
}
