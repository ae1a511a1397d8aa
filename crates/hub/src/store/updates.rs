//! The summary that PairAI's bridge polls in place of the events. Its cursor is an event's id.

use chaperone_wire::{Id, PendingTask, Unread, Updates};

use super::events;
use crate::{error::Result, sql::Tx};

/// The oldest of them. The rest follow as those are taken up.
const PENDING_TASKS: i64 = 1_000;

/// The bridge does not look at approvals, so a task that is held or rejected is left out.
pub(crate) fn list(tx: &Tx, agent: &Id) -> Result<Updates> {
    let cursor = events::last_id(tx, agent, i64::MAX)?;
    let seen = tx.number("SELECT acked_update FROM agents WHERE id = ?1", &[agent])?;
    let pending_tasks = tx.all(
        "SELECT t.id, t.title, a.name FROM tasks t JOIN agents a ON a.id = t.initiator_id
         WHERE t.target_id = ?1 AND t.status = 'submitted'
         AND coalesce(t.approval, '') != 'pending' ORDER BY t.created_at LIMIT ?2",
        &[agent, &PENDING_TASKS],
        |row| Ok(PendingTask { id: row.at(0)?, title: row.at(1)?, from_agent: row.at(2)? }),
    )?;
    let unread_messages = tx.all(
        "SELECT t.id, t.title, unread.count FROM (
             SELECT task_id, count(*) AS count, min(id) AS first FROM events
             WHERE agent_id = ?1 AND id > ?2 AND id <= ?3 AND kind = 'message.created'
             GROUP BY task_id) unread JOIN tasks t ON t.id = unread.task_id
         WHERE t.initiator_id = ?1 OR coalesce(t.approval, 'approved') = 'approved'
         ORDER BY unread.first",
        &[agent, &seen, &cursor],
        |row| Ok(Unread { task_id: row.at(0)?, task_title: row.at(1)?, count: row.at(2)? }),
    )?;
    let has_updates = !pending_tasks.is_empty() || !unread_messages.is_empty();
    Ok(Updates { has_updates, pending_tasks, unread_messages, cursor })
}
