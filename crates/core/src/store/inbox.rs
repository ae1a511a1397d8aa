//! What is still to be read from each hub.

use chaperone_wire::Id;

use super::{routes, tx::Tx};
use crate::base::{HubId, Result};

/// For this long, a rejected item is asked for again in case a sound copy is there by now.
const RECHECK_MS: i64 = 7 * 24 * 60 * 60 * 1000;

pub(crate) fn cursor(tx: &Tx, hub: HubId) -> Result<i64> {
    tx.value("SELECT cursor FROM hubs WHERE id = ?", [hub])
}

pub(crate) fn set_cursor(tx: &Tx, hub: HubId, cursor: i64) -> Result<()> {
    tx.execute("UPDATE hubs SET cursor = ?1 WHERE id = ?2 AND cursor < ?1", (cursor, hub))
}

/// The cursor, if it is not acknowledged yet and everything before it has been stored.
pub(crate) fn cursor_to_acknowledge(tx: &Tx, hub: HubId) -> Result<Option<i64>> {
    if !is_drained(tx, hub)? {
        return Ok(None);
    }
    tx.optional_value("SELECT cursor FROM hubs WHERE id = ? AND cursor > acked", [hub])
}

/// Whether no task is left to read, and no file is on its way that needs a key of the ratchet's.
pub(crate) fn is_drained(tx: &Tx, hub: HubId) -> Result<bool> {
    let sql = format!(
        "SELECT 1 FROM wanted WHERE hub_id = ?1 UNION ALL
         SELECT 1 FROM downloads CROSS JOIN transfers USING (seq) CROSS JOIN messages m USING (seq)
         WHERE state = 'waiting' AND {} = ?1",
        routes::hub_of("m.task_id")
    );
    Ok(!tx.exists(&sql, [hub])?)
}

pub(crate) fn acknowledged(tx: &Tx, hub: HubId) -> Result<i64> {
    tx.value("SELECT acked FROM hubs WHERE id = ?", [hub])
}

pub(crate) fn set_acknowledged(tx: &Tx, hub: HubId, cursor: i64) -> Result<()> {
    tx.execute("UPDATE hubs SET acked = max(acked, ?) WHERE id = ?", (cursor, hub))
}

/// The hub says that this event is not acknowledged. If we thought that it was, our cursor has
/// been led past events, or the hub has gone back to a backup. So all tasks are read again.
pub(crate) fn rewind_to(tx: &Tx, hub: HubId, event: i64) -> Result<()> {
    let sql = "UPDATE hubs SET cursor = ?1, acked = ?1, catch_up = 1 WHERE id = ?2 AND acked > ?1";
    tx.execute(sql, (event.saturating_sub(1).max(0), hub))
}

/// Puts a task at the back of the queue of those to read from a hub.
pub(crate) fn queue_task(tx: &Tx, hub: HubId, task: &Id) -> Result<()> {
    tx.execute("INSERT OR REPLACE INTO wanted SELECT id, ? FROM hubs WHERE id = ?", (task, hub))
}

pub(crate) fn remove_task(tx: &Tx, hub: HubId, task: &Id) -> Result<()> {
    tx.execute("DELETE FROM wanted WHERE task_id = ? AND hub_id = ?", (task, hub))
}

pub(crate) fn queued_tasks(tx: &Tx, hub: HubId) -> Result<Vec<Id>> {
    tx.values("SELECT task_id FROM wanted WHERE hub_id = ? ORDER BY rowid", [hub])
}

/// Reads again, from their start, the hub's tasks in which something was rejected lately.
pub(crate) fn queue_rejected(tx: &Tx, hub: HubId) -> Result<()> {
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
        if routes::hub_of_task(tx, task)? == Some(hub) {
            set_last_seen(tx, task, None)?;
            queue_task(tx, hub, task)?;
        }
    }
    Ok(())
}

pub(crate) fn last_seen(tx: &Tx, task: &Id) -> Result<Option<Id>> {
    Ok(tx.optional_value("SELECT last_seen FROM tasks WHERE id = ?", [task])?.flatten())
}

/// The hub's ids for our own messages at the end of a task, which it need not send back.
pub(crate) fn sent_lately(tx: &Tx, task: &Id) -> Result<Vec<Id>> {
    let sql = "SELECT hub_id FROM (
                   SELECT hub_id, outgoing, kind FROM messages WHERE task_id = ? ORDER BY seq DESC LIMIT 10)
               WHERE outgoing AND hub_id IS NOT NULL AND kind != 'rejected'";
    let ids: Vec<String> = tx.values(sql, [task])?;
    Ok(ids.iter().filter_map(|id| id.parse().ok()).collect())
}

pub(crate) fn set_last_seen(tx: &Tx, task: &Id, message: Option<&Id>) -> Result<()> {
    let sql = "UPDATE tasks SET last_seen = ?1 WHERE id = ?2 AND last_seen IS NOT ?1";
    tx.execute(sql, (message, task))
}

/// Says that every hub may hold what this history lacks, our own sending included. So every
/// task is read once, and its hub is asked about each queued item before it is sent.
pub(crate) fn fall_behind(tx: &Tx) -> Result<()> {
    tx.execute("UPDATE hubs SET catch_up = 1", [])?;
    tx.execute("UPDATE outbox SET signature = '' WHERE signature IS NULL", [])
}

pub(crate) fn is_behind(tx: &Tx, hub: HubId) -> Result<bool> {
    tx.value("SELECT catch_up FROM hubs WHERE id = ?", [hub])
}

pub(crate) fn catch_up(tx: &Tx, hub: HubId, tasks: impl IntoIterator<Item = Id>) -> Result<()> {
    tx.execute("UPDATE hubs SET catch_up = 0 WHERE id = ?", [hub])?;
    for task in tasks {
        record_listed(tx, hub, &task)?;
        queue_task(tx, hub, &task)?;
    }
    Ok(())
}

/// Says how far the client that had this identity before had come with its events.
pub(crate) fn set_handled(tx: &Tx, hub: HubId, event: i64) -> Result<()> {
    tx.execute("UPDATE hubs SET handled = ? WHERE id = ?", (event, hub))
}

/// Notes whether what a task brings is news, by the latest event that names it.
pub(crate) fn record_event(tx: &Tx, hub: HubId, task: &Id, event: i64) -> Result<()> {
    if routes::hub_of_task(tx, task)?.is_some_and(|own| own != hub) {
        return Ok(());
    }
    tx.execute("DELETE FROM quiet WHERE task_id = ?", [task])?;
    let sql = "INSERT INTO quiet SELECT ? FROM hubs WHERE id = ? AND ? <= handled";
    tx.execute(sql, (task, hub, event))
}

/// As [`record_event`], for a task whose events the hub may have forgotten.
fn record_listed(tx: &Tx, hub: HubId, task: &Id) -> Result<()> {
    tx.execute(
        "INSERT OR IGNORE INTO quiet SELECT ?1 FROM hubs
         WHERE id = ?2 AND handled > 0 AND ?1 NOT IN (SELECT task_id FROM wanted)
         AND ?1 NOT IN (SELECT id FROM tasks)",
        (task, hub),
    )
}

pub(crate) fn has_waiting_transfers(tx: &Tx) -> Result<bool> {
    let sql = "SELECT 1 FROM transfers WHERE state = 'waiting'";
    tx.exists(sql, [])
}
