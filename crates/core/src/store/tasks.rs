use chaperone_crypto::{TaskContent, Verified};
use chaperone_db::Queries;
use chaperone_wire::{Id, TaskStatus, format_time, limits::TITLE_CHARS, now};
use rusqlite::Row;

use super::{Tx, variant};
use crate::{
    Error, ErrorCode, Result, text,
    view::{Delivery, Task},
};

const SELECT: &str = "
    SELECT t.*, coalesce(c.alias, c.name, 'Unknown sender') AS contact_name,
           coalesce(t.rejection, o.problem) AS problem,
           CASE WHEN t.rejection IS NOT NULL THEN 'rejected'
                WHEN o.failed THEN 'failed'
                WHEN o.id IS NOT NULL THEN 'queued'
                WHEN t.outgoing THEN 'sent'
                ELSE 'received' END AS delivery,
           (t.read_seq IS NULL) + (
               SELECT count(*) FROM messages m
               WHERE m.task_id = t.id AND m.seq > coalesce(t.read_seq, 0)
                 AND NOT m.outgoing AND m.kind != 'repeat') AS unread
    FROM tasks t
    LEFT JOIN contacts c ON c.agent_id = t.contact_id
    LEFT JOIN outbox o ON o.id = (SELECT min(id) FROM outbox WHERE task_id = t.id AND seq IS NULL)";

/// What the hub says about a task that someone else started.
pub(crate) struct Origin<'a> {
    pub(crate) id: &'a Id,
    pub(crate) initiator: &'a Id,
    pub(crate) status: TaskStatus,
    pub(crate) created_at: i64,
}

impl Tx<'_> {
    pub(crate) fn tasks(&self) -> Result<Vec<Task>> {
        Ok(self.sql.all(
            &format!("{SELECT} ORDER BY t.updated_at DESC, t.rowid DESC"),
            [],
            task_of,
        )?)
    }

    pub(crate) fn find_task(&self, id: &str) -> Result<Option<Task>> {
        Ok(self.sql.one(&format!("{SELECT} WHERE t.id = ?"), [id], task_of)?)
    }

    /// The task whose id the person gave.
    pub(crate) fn task(&self, id: &str) -> Result<Task> {
        let id = text::label(id, 80);
        self.find_task(&id)?.ok_or_else(|| {
            let next = "`chaperone task list` shows the ids.";
            Error::new(ErrorCode::NotFound, format!("there is no task “{id}”"), next)
        })
    }

    pub(crate) fn add_own_task(&self, contact: &Id, title: &str, description: &str) -> Result<Id> {
        let id = Id::random();
        self.sql.change(
            "INSERT INTO tasks (id, contact_id, outgoing, title, description, status, read_seq,
                                created_at, updated_at)
             VALUES (?1, ?2, 1, ?3, ?4, ?5, 0, ?6, ?6)",
            (&id, contact, title, description, TaskStatus::Submitted, now()),
        )?;
        self.enqueue(&id, None, None)?;
        Ok(id)
    }

    /// Stores a task that passed its checks, or the cause of its rejection. Only a rejected task
    /// is ever replaced. Returns whether this is news.
    pub(crate) fn add_received_task(
        &self,
        origin: &Origin,
        content: Result<&Verified<TaskContent>, &str>,
    ) -> Result<bool> {
        let (title, description) = match content {
            Ok(content) => (text::label(&content.title, TITLE_CHARS), content.description.as_str()),
            Err(_) => ("Rejected task".to_owned(), ""),
        };
        let changed = self.sql.change(
            "INSERT INTO tasks (id, contact_id, outgoing, title, description, status, rejection,
                                created_at, updated_at)
             VALUES (?1, ?2, 0, ?3, ?4, ?5, ?6, ?7, ?8)
             ON CONFLICT DO UPDATE SET contact_id = ?2, title = ?3, description = ?4, status = ?5,
                                       rejection = NULL, read_seq = NULL, updated_at = ?8
             WHERE rejection IS NOT NULL AND ?6 IS NULL",
            (
                origin.id,
                origin.initiator,
                title,
                description,
                origin.status,
                content.err(),
                origin.created_at,
                now(),
            ),
        )?;
        Ok(changed > 0)
    }

    /// Shows the new state at once, and queues it for the hub.
    pub(crate) fn set_own_status(&self, id: &Id, status: TaskStatus) -> Result<()> {
        self.sql.change(
            "UPDATE tasks SET status = ?, updated_at = ? WHERE id = ?",
            (status, now(), id),
        )?;
        self.enqueue(id, None, Some(status))
    }

    /// Takes the hub's word for a task's state, unless a change of ours is still on its way.
    pub(crate) fn see_status(&self, id: &Id, status: TaskStatus) -> Result<()> {
        self.sql.change(
            "UPDATE tasks SET status = ?1, updated_at = ?2 WHERE id = ?3 AND status != ?1
             AND NOT EXISTS (SELECT 1 FROM outbox WHERE task_id = ?3 AND status IS NOT NULL)",
            (status, now(), id),
        )?;
        Ok(())
    }

    pub(crate) fn read_through(&self, id: &Id) -> Result<Option<i64>> {
        Ok(self
            .sql
            .one("SELECT read_seq FROM tasks WHERE id = ?", [id], |row| row.get(0))?
            .flatten())
    }

    pub(crate) fn mark_read(&self, id: &Id, through: i64) -> Result<()> {
        self.sql.change(
            "UPDATE tasks SET read_seq = ?1 WHERE id = ?2 AND coalesce(read_seq, -1) < ?1",
            (through, id),
        )?;
        Ok(())
    }
}

fn task_of(row: &Row) -> rusqlite::Result<Task> {
    let (status, outgoing): (TaskStatus, bool) = (row.get("status")?, row.get("outgoing")?);
    let delivery = variant(row, "delivery")?;
    let genuine = delivery != Delivery::Rejected;
    Ok(Task {
        task_id: row.get("id")?,
        contact: row.get("contact_id")?,
        contact_name: row.get("contact_name")?,
        outgoing,
        title: row.get("title")?,
        description: row.get("description")?,
        status,
        next_statuses: if genuine { status.next(outgoing).to_vec() } else { Vec::new() },
        takes_messages: genuine && status.takes_messages(),
        delivery,
        problem: row.get("problem")?,
        unread: row.get("unread")?,
        created_at: format_time(row.get("created_at")?),
        updated_at: format_time(row.get("updated_at")?),
    })
}
