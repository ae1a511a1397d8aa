//! What is still to be read from the hub.

use chaperone_wire::Id;

use super::tx::Tx;
use crate::base::Result;

/// For this long, a rejected item is asked for again in case a sound copy is there by now.
const RECHECK_MS: i64 = 7 * 24 * 60 * 60 * 1000;

pub(crate) fn cursor(tx: &Tx) -> Result<i64> {
    tx.value("SELECT cursor FROM account", [])
}

pub(crate) fn set_cursor(tx: &Tx, cursor: i64) -> Result<()> {
    tx.execute("UPDATE account SET cursor = ?1 WHERE cursor < ?1", [cursor])
}

/// The cursor, if it is not acknowledged yet and everything before it has been stored.
pub(crate) fn cursor_to_acknowledge(tx: &Tx) -> Result<Option<i64>> {
    let sql = "SELECT cursor FROM account WHERE cursor > acked
               AND NOT EXISTS (SELECT 1 FROM wanted) AND NOT EXISTS (
                   SELECT 1 FROM downloads JOIN transfers USING (seq) WHERE state = 'waiting')";
    tx.optional_value(sql, [])
}

pub(crate) fn acknowledged(tx: &Tx) -> Result<i64> {
    tx.value("SELECT acked FROM account", [])
}

pub(crate) fn set_acknowledged(tx: &Tx, cursor: i64) -> Result<()> {
    tx.execute("UPDATE account SET acked = max(acked, ?)", [cursor])
}

/// The hub says that this event is not acknowledged. If we thought that it was, our cursor has
/// been led past events, or the hub has gone back to a backup. So all tasks are read again.
pub(crate) fn rewind_to(tx: &Tx, event: i64) -> Result<()> {
    let sql = "UPDATE account SET cursor = ?1, acked = ?1, catch_up = 1 WHERE acked > ?1";
    tx.execute(sql, [event.saturating_sub(1).max(0)])
}

/// Puts a task at the back of the queue of those to read, unless it is on another network.
pub(crate) fn queue_task(tx: &Tx, task: &Id) -> Result<()> {
    let sql = "INSERT OR REPLACE INTO wanted SELECT ?1 WHERE NOT EXISTS (
                   SELECT 1 FROM tasks JOIN contacts ON agent_id = contact_id
                   WHERE id = ?1 AND network IS NOT NULL)";
    tx.execute(sql, [task])
}

pub(crate) fn remove_task(tx: &Tx, task: &Id) -> Result<()> {
    tx.execute("DELETE FROM wanted WHERE task_id = ?", [task])
}

pub(crate) fn queued_tasks(tx: &Tx) -> Result<Vec<Id>> {
    tx.values("SELECT task_id FROM wanted ORDER BY rowid", [])
}

/// Reads again, from their start, the tasks in which something was rejected lately.
pub(crate) fn queue_rejected(tx: &Tx) -> Result<()> {
    // This runs at every start, and a plain UNION makes SQLite read all messages.
    let mut tasks: Vec<Id> = tx.values(
        "SELECT id FROM tasks WHERE rejection IS NOT NULL AND updated_at > ?1 AND NOT deleted
         UNION ALL SELECT task_id FROM messages INDEXED BY rejected_messages
         WHERE kind = 'rejected' AND created_at > ?1 AND hub_id IS NOT NULL",
        [tx.now() - RECHECK_MS],
    )?;
    tasks.sort();
    tasks.dedup();
    for task in &tasks {
        set_last_seen(tx, task, None)?;
        queue_task(tx, task)?;
    }
    Ok(())
}

pub(crate) fn last_seen(tx: &Tx, task: &Id) -> Result<Option<Id>> {
    Ok(tx.optional_value("SELECT last_seen FROM tasks WHERE id = ?", [task])?.flatten())
}

pub(crate) fn set_last_seen(tx: &Tx, task: &Id, message: Option<&Id>) -> Result<()> {
    let sql = "UPDATE tasks SET last_seen = ?1 WHERE id = ?2 AND last_seen IS NOT ?1";
    tx.execute(sql, (message, task))
}

/// Says that the hub may hold what this history lacks, our own sending included. So every
/// task is read once, and the hub is asked about each queued item before it is sent.
pub(crate) fn fall_behind(tx: &Tx) -> Result<()> {
    tx.execute("UPDATE account SET catch_up = 1", [])?;
    tx.execute("UPDATE outbox SET signature = '' WHERE signature IS NULL", [])
}

pub(crate) fn is_behind(tx: &Tx) -> Result<bool> {
    tx.value("SELECT catch_up FROM account", [])
}

pub(crate) fn catch_up(tx: &Tx, tasks: impl IntoIterator<Item = Id>) -> Result<()> {
    tx.execute("UPDATE account SET catch_up = 0", [])?;
    for task in tasks {
        record_listed(tx, &task)?;
        queue_task(tx, &task)?;
    }
    Ok(())
}

/// Says how far the client that had this identity before had come with its events.
pub(crate) fn set_handled(tx: &Tx, event: i64) -> Result<()> {
    tx.execute("UPDATE account SET handled = ?", [event])
}

/// Notes whether what a task brings is news, by the latest event that names it.
pub(crate) fn record_event(tx: &Tx, task: &Id, event: i64) -> Result<()> {
    tx.execute("DELETE FROM quiet WHERE task_id = ?", [task])?;
    tx.execute("INSERT INTO quiet SELECT ? FROM account WHERE ? <= handled", (task, event))
}

/// As [`record_event`], for a task whose events the hub may have forgotten.
fn record_listed(tx: &Tx, task: &Id) -> Result<()> {
    tx.execute(
        "INSERT OR IGNORE INTO quiet SELECT ?1 FROM account
         WHERE handled > 0 AND ?1 NOT IN (SELECT task_id FROM wanted)
         AND ?1 NOT IN (SELECT id FROM tasks)",
        [task],
    )
}

pub(crate) fn has_waiting_transfers(tx: &Tx) -> Result<bool> {
    let sql = "SELECT 1 FROM transfers WHERE state = 'waiting'";
    tx.exists(sql, [])
}
