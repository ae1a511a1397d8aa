//! Deleting empties a row and keeps its ids, so that the hub cannot bring the content back.

use chaperone_wire::Id;

use super::{known_keys, recovery, routes, secrets, tx::Tx};
use crate::base::{HubId, Result};

pub(crate) fn delete_message(tx: &Tx, task: &Id, seq: i64) -> Result<()> {
    // A request that was approved has a copy of its text.
    tx.execute("DELETE FROM requests WHERE task_id = ? AND state != 'pending'", [task])?;
    hide_message(tx, task, seq)
}

pub(crate) fn hide_message(tx: &Tx, task: &Id, seq: i64) -> Result<()> {
    tx.execute(
        "INSERT INTO leftovers (seq, part, is_release) SELECT seq, id, 1 FROM parts
         WHERE seq = ?1 AND NOT EXISTS (SELECT 1 FROM outbox WHERE seq = ?1)",
        [seq],
    )?;
    hide(tx, task, (seq, seq))
}

/// Whether this is a task that the person once had.
pub(crate) fn was_deleted(tx: &Tx, task: &str) -> Result<bool> {
    tx.exists("SELECT 1 FROM tasks WHERE id = ? AND deleted AND NOT control", [task])
}

/// The deleted tasks that a hub has yet to be told of, each with the last message that was read.
pub(crate) fn tasks_to_release(tx: &Tx, hub: HubId) -> Result<Vec<(Id, Option<Id>)>> {
    let sql = format!(
        "SELECT id, last_seen FROM tasks t INDEXED BY tasks_to_release
         WHERE deleted AND NOT control AND released IS NOT coalesce(last_seen, '')
         AND NOT unsent AND rejection IS NULL AND {} = ?
         AND NOT EXISTS (SELECT 1 FROM outbox WHERE task_id = t.id AND NOT failed)",
        routes::hub_of("t.id")
    );
    tx.all(&sql, [hub], |row| row.try_into())
}

pub(crate) fn set_released(tx: &Tx, task: &Id, last_seen: Option<Id>) -> Result<()> {
    tx.execute("UPDATE tasks SET released = coalesce(?, '') WHERE id = ?", (last_seen, task))
}

/// If the contact writes in it again, the task comes back with only what is new.
pub(crate) fn delete_task(tx: &Tx, task: &Id) -> Result<()> {
    hide(tx, task, (0, i64::MAX))?;
    for table in ["ai_messages", "drafts", "held", "news", "requests", "watches", "sent", "missing"]
    {
        tx.execute(&format!("DELETE FROM {table} WHERE task_id = ?"), [task])?;
    }
    // A task that a model began has the id of its request.
    tx.execute("DELETE FROM requests WHERE id = ?", [task])?;
    // A change of status tells the contact that it has ended, if they know of the task at all.
    tx.execute(
        "DELETE FROM outbox WHERE task_id = ?1 AND EXISTS (
             SELECT 1 FROM outbox WHERE task_id = ?1 AND seq IS NULL AND status IS NULL)",
        [task],
    )?;
    tx.execute(
        "UPDATE tasks SET deleted = 1, title = 'Deleted task', locked = 0, undelivered = NULL,
                          decline_reason = NULL,
                          read_seq = coalesce(read_seq, 0),
                          description = 'You deleted what came before this.'
         WHERE id = ?",
        [task],
    )
}

pub(crate) fn delete_contact(tx: &Tx, contact: &Id) -> Result<()> {
    let sql = "SELECT id FROM tasks WHERE contact_id = ?";
    for task in tx.all(sql, [contact], |row| row.get::<_, Id>(0))? {
        delete_task(tx, &task)?;
        tx.execute("DELETE FROM outbox WHERE task_id = ?", [task])?;
    }
    tx.execute("DELETE FROM requests WHERE contact_id = ?", [contact])?;
    recovery::end_connection(tx, contact)?;
    secrets::delete_sessions(tx, contact)?;
    known_keys::forget_former_keys(tx, contact)?;
    tx.execute("DELETE FROM contacts WHERE agent_id = ?", [contact])
}

fn hide(tx: &Tx, task: &Id, (first, last): (i64, i64)) -> Result<()> {
    let chosen = "task_id = ? AND seq BETWEEN ? AND ? AND kind != 'hidden'";
    // Nobody will ever hear of the parts of a file that was not sent.
    let unsent = format!(
        "INSERT INTO leftovers (seq, part) SELECT seq, id FROM parts
         WHERE seq IN (SELECT seq FROM outbox) AND seq IN (SELECT seq FROM messages WHERE {chosen})"
    );
    tx.execute(&unsent, (task, first, last))?;
    hide_amendments(tx, task, (first, last))?;
    for table in ["outbox", "transfers", "downloads", "files"] {
        let sql =
            format!("DELETE FROM {table} WHERE seq IN (SELECT seq FROM messages WHERE {chosen})");
        tx.execute(&sql, (task, first, last))?;
    }
    let sql = format!(
        "UPDATE messages SET kind = 'hidden', body = '', first_body = NULL, edited_at = NULL,
                             undelivered = NULL
         WHERE {chosen}"
    );
    tx.execute(&sql, (task, first, last))
}

/// Erases the edits of these messages. A deletion that is on its way still goes.
fn hide_amendments(tx: &Tx, task: &Id, (first, last): (i64, i64)) -> Result<()> {
    let chosen = "task_id = ?1 AND amends IS NOT NULL AND (?2 = 0 OR (amends, outgoing) IN (
        SELECT own_id, outgoing FROM messages WHERE task_id = ?1 AND seq BETWEEN ?2 AND ?3))";
    for sql in [
        format!(
            "DELETE FROM outbox WHERE seq IN (
                 SELECT seq FROM messages WHERE {chosen} AND (version IS NOT NULL OR outbox.failed))"
        ),
        format!(
            "UPDATE messages SET body = '', undelivered = NULL, version = NULL,
                                 amends = iif(version IS NULL, amends, NULL)
             WHERE {chosen}"
        ),
    ] {
        tx.execute(&sql, (task, first, last))?;
    }
    Ok(())
}
