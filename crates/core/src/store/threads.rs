//! Other networks have no tasks, so each of their conversations is given one here.

use chaperone_wire::{Id, TaskStatus};

use super::tx::Tx;
use crate::base::Result;

const UNTITLED: &str = "Messages";

/// The contact's latest task that takes messages, or else a new one of which nothing is sent.
pub(crate) fn open_task_with(tx: &Tx, contact: &Id) -> Result<Id> {
    let sql = "SELECT id FROM tasks WHERE contact_id = ? AND NOT deleted AND NOT unsent
               AND status IN ('submitted', 'working', 'input-required')
               ORDER BY updated_at DESC";
    let latest = tx.optional_value(sql, [contact])?;
    latest.map_or_else(|| insert_task(tx, contact, "", UNTITLED, TaskStatus::Working), Ok)
}

/// What the contact's network calls a task, if anything.
pub(crate) fn name_of(tx: &Tx, task: &Id) -> Result<Option<String>> {
    let sql = "SELECT nullif(coalesce(thread, id), '') FROM tasks WHERE id = ?";
    tx.value(sql, [task])
}

/// The contact is not told when a task ends here, so writing in it opens it again.
pub(crate) fn task_for(tx: &Tx, contact: &Id, thread: &str, title: &str) -> Result<Id> {
    let sql = "SELECT id FROM tasks WHERE contact_id = ?1 AND thread = ?2
               UNION ALL SELECT id FROM tasks WHERE id = ?2 AND contact_id = ?1 AND NOT unsent";
    let Some(task) = tx.optional_value(sql, (contact, thread))? else {
        let title = if title.is_empty() { UNTITLED } else { title };
        return insert_task(tx, contact, thread, title, TaskStatus::Working);
    };
    tx.execute(
        "UPDATE tasks SET status = 'working', settled = 'working'
         WHERE id = ? AND status IN ('completed', 'failed', 'cancelled')",
        [&task],
    )?;
    Ok(task)
}

pub(crate) fn insert_task(
    tx: &Tx,
    contact: &Id,
    thread: &str,
    title: &str,
    status: TaskStatus,
) -> Result<Id> {
    let id = Id::random();
    tx.execute(
        "INSERT INTO tasks (id, contact_id, outgoing, title, description, status, settled,
                            thread, read_seq, created_at, updated_at)
         VALUES (?1, ?2, 0, ?3, '', ?4, ?4, ?5, 0, ?6, ?6)",
        (&id, contact, title, status, thread, tx.now()),
    )?;
    Ok(id)
}

/// Whether a message with this id is stored in any task with `contact`.
pub(crate) fn has_message_from(tx: &Tx, contact: &Id, id: &Id) -> Result<bool> {
    let sql = "SELECT 1 FROM tasks t CROSS JOIN messages ON task_id = t.id AND hub_id = ?
               WHERE contact_id = ? AND NOT deleted";
    tx.exists(sql, (id, contact))
}
