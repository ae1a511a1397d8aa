use chaperone_db::Queries;
use chaperone_wire::{EventKind, Id, NewTask, Task, TaskStatus, now};
use rusqlite::Row;
use serde_json::json;

use super::{Tx, keys_of, keys_to_column, time_of};
use crate::error::{Error, Result};

/// The tasks that agent `?1` may know of.
const VISIBLE: &str =
    "SELECT * FROM tasks WHERE (initiator_id = ?1 OR (target_id = ?1 AND published))";

impl Tx<'_> {
    pub(crate) fn add_task(&self, initiator: &Id, new: NewTask) -> Result<Task> {
        let target = &new.target_agent_id;
        self.ensure_connected(initiator, target)?;
        for agent in [initiator, target] {
            if new.encrypted && self.profile(agent)?.public_key.is_none() {
                return Err(Error::invalid("An encrypted task needs both agents' public keys"));
            }
        }
        let id = new.id.unwrap_or_else(Id::random);
        let status = if new.draft { TaskStatus::Draft } else { TaskStatus::Submitted };
        let added = self.sql.change(
            "INSERT OR IGNORE INTO tasks VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                &id,
                initiator,
                target,
                status,
                !new.draft,
                new.title,
                new.description,
                new.encrypted,
                keys_to_column(new.description_keys.as_ref()),
                new.sender_signature,
                now(),
            ),
        )?;
        if added == 0 {
            return Err(Error::Conflict("That task id is taken".to_owned()));
        }
        let task = self.task(initiator, &id)?;
        self.tell_peer(EventKind::TaskCreated, initiator, &task, json!({}))?;
        Ok(task)
    }

    /// Someone else's task looks just like one that does not exist.
    pub(crate) fn task(&self, agent: &Id, id: &Id) -> Result<Task> {
        self.sql
            .one(&format!("{VISIBLE} AND id = ?2"), (agent, id), task_of)?
            .ok_or(Error::NotFound("No such task"))
    }

    pub(crate) fn tasks(&self, agent: &Id, status: Option<TaskStatus>) -> Result<Vec<Task>> {
        let sql = format!("{VISIBLE} AND status = coalesce(?2, status) ORDER BY rowid DESC");
        Ok(self.sql.all(&sql, (agent, status), task_of)?)
    }

    pub(crate) fn move_task(&self, agent: &Id, id: &Id, status: TaskStatus) -> Result<Task> {
        let task = self.task(agent, id)?;
        let allowed = task.status.next(task.initiator_agent_id == *agent);
        if !allowed.contains(&status) {
            let cause = format!("A task that is {} cannot become {status}", task.status);
            let ended = allowed.is_empty() || task.status == TaskStatus::Completed;
            return Err(if ended { Error::Conflict(cause) } else { Error::Invalid(cause) });
        }
        self.ensure_connected(&task.initiator_agent_id, &task.target_agent_id)?;
        let publishes = status == TaskStatus::Submitted;
        self.sql.change(
            "UPDATE tasks SET status = ?, published = published OR ? WHERE id = ?",
            (status, publishes, id),
        )?;
        let kind = if publishes { EventKind::TaskCreated } else { EventKind::TaskUpdated };
        self.tell_peer(kind, agent, &task, json!({ "status": status }))?;
        Ok(Task { status, ..task })
    }

    /// Raises an event for the party that did not act, unless the task is hidden from it.
    pub(super) fn tell_peer(
        &self,
        kind: EventKind,
        actor: &Id,
        task: &Task,
        data: serde_json::Value,
    ) -> Result<()> {
        let peer: Option<Id> = self.sql.one(
            "SELECT iif(initiator_id = ?, target_id, initiator_id) FROM tasks
             WHERE id = ? AND published",
            (actor, &task.id),
            |row| row.get(0),
        )?;
        peer.map_or(Ok(()), |peer| self.raise(kind, actor, &peer, Some(&task.id), data))
    }
}

fn task_of(row: &Row) -> rusqlite::Result<Task> {
    Ok(Task {
        id: row.get("id")?,
        title: row.get("title")?,
        description: row.get("description")?,
        status: row.get("status")?,
        initiator_agent_id: row.get("initiator_id")?,
        target_agent_id: row.get("target_id")?,
        encrypted: row.get("encrypted")?,
        description_keys: keys_of(row)?,
        sender_signature: row.get("signature")?,
        created_at: time_of(row)?,
    })
}
