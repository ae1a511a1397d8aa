//! What is noted on tasks and messages for models, and the lists that they may ask for.

use chaperone_wire::{Id, TaskStatus};
use rusqlite::Row;

use crate::{
    base::Result,
    policy::Clearance,
    store::{Tx, messages, to_json},
};

/// Of the message `seq`, or with none of the task itself.
pub(super) fn get(tx: &Tx, task: &Id, seq: Option<i64>) -> Result<Clearance> {
    let (table, row) = messages::message_or_task(seq);
    let sql = format!("SELECT cleared, doubted FROM {table} WHERE {row}");
    let clearance = tx.one(&sql, (task, seq), |row| clearance_at(row, "cleared", "doubted"))?;
    Ok(clearance.unwrap_or_default())
}

/// Says whether models may read the message `seq`, or with none the task itself.
pub(super) fn set(tx: &Tx, task: &Id, seq: Option<i64>, cleared: bool) -> Result<()> {
    let (table, row) = messages::message_or_task(seq);
    tx.execute(&format!("UPDATE {table} SET cleared = ?3 WHERE {row}"), (task, seq, cleared))
}

/// Leave to read a message was for the text that it had then. A refusal stays.
pub(super) fn withdraw(tx: &Tx, seq: i64) -> Result<()> {
    tx.execute("UPDATE messages SET cleared = NULL WHERE seq = ? AND cleared", [seq])
}

/// The last messages before `seq` that models have not been cleared for or kept from, oldest
/// first. Unless `all`, only the doubted ones.
pub(super) fn uncleared(tx: &Tx, task: &Id, seq: i64, all: bool, limit: u32) -> Result<Vec<i64>> {
    let sql = "SELECT seq FROM messages
               WHERE task_id = ? AND seq < ? AND cleared IS NULL AND (? OR doubted)
               AND kind IN ('text', 'json', 'file') AND seq NOT IN (SELECT seq FROM downloads)
               ORDER BY seq DESC LIMIT ?";
    let newest_first = tx.values(sql, (task, seq, all, limit))?;
    Ok(newest_first.into_iter().rev().collect())
}

/// Nothing that was allowed for a key carries over to the next. With `doubted`, what came
/// under the key does not come to count as verified when the next one is.
pub(super) fn withdraw_key(tx: &Tx, contact: &Id, doubted: bool) -> Result<()> {
    tx.execute(
        "UPDATE contacts SET policy = NULL, replies_per_hour = NULL
         WHERE agent_id = ? AND policy IN ('askToSend', 'run')",
        [contact],
    )?;
    if doubted {
        tx.execute(
            "UPDATE tasks SET doubted = 1 WHERE contact_id = ? AND NOT outgoing",
            [contact],
        )?;
        tx.execute(
            "UPDATE messages SET doubted = 1
             WHERE NOT outgoing AND task_id IN (SELECT id FROM tasks WHERE contact_id = ?)",
            [contact],
        )?;
    }
    Ok(())
}

pub(super) fn model_drafts(tx: &Tx) -> Result<u32> {
    let sql = "SELECT count(*) FROM tasks
               WHERE unsent AND author = 'model' AND status = 'draft' AND NOT deleted";
    tx.value(sql, [])
}

/// A page of these contacts' tasks, most recently active first. Rejected tasks are left out,
/// and so are the person's own drafts. With `only`, so are drafts that may hold another's content.
pub(super) fn tasks_with(
    tx: &Tx,
    contacts: &[Id],
    only: Option<&Id>,
    status: Option<TaskStatus>,
    offset: u32,
    limit: u32,
) -> Result<Vec<Id>> {
    let sql = "SELECT id FROM tasks
               WHERE contact_id IN (SELECT value FROM json_each(?)) AND NOT deleted
               AND rejection IS NULL AND status = coalesce(?, status) AND cleared IS NOT 0
               AND (NOT unsent OR cleared AND NOT EXISTS (
                   SELECT 1 FROM json_each(may_hold) WHERE value != ?))
               ORDER BY updated_at DESC, rowid DESC LIMIT ? OFFSET ?";
    tx.values(sql, (to_json(&contacts), status, only, limit, offset))
}

pub(super) fn clearance_at(row: &Row, cleared: &str, doubted: &str) -> rusqlite::Result<Clearance> {
    let doubted = row.get::<_, Option<bool>>(doubted)?.unwrap_or_default();
    Ok(Clearance { cleared: row.get(cleared)?, doubted })
}
