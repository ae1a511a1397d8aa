//! Deleting agents, tasks, messages and files. The caller removes the blobs once this has committed.

use chaperone_db::Queries;
use chaperone_wire::{DELETED, Id};

use super::Tx;
use crate::error::{Error, Result};

pub(crate) struct Deleted {
    pub(crate) messages: usize,
    pub(crate) blobs: Vec<String>,
}

impl Tx<'_> {
    /// Its tasks go for both parties. Its contacts find it missing from their connections.
    pub(crate) fn delete_agent(&self, agent: &Id) -> Result<Deleted> {
        let tasks: Vec<Id> = self.sql.all(
            "SELECT id FROM tasks WHERE initiator_id = ?1 OR target_id = ?1",
            [agent],
            |row| row.get(0),
        )?;
        let mut all = Deleted { messages: 0, blobs: Vec::new() };
        for task in tasks {
            let Deleted { messages, blobs } = self.erase_task(&task)?;
            all.messages += messages;
            all.blobs.extend(blobs);
        }
        for rows in [
            "events WHERE ?1 IN (agent_id, from_id)",
            "connections WHERE ?1 IN (agent_id, peer_id)",
            "pairing_codes WHERE agent_id = ?1",
            "blocks WHERE agent_id = ?1",
            "agents WHERE id = ?1",
        ] {
            self.sql.change(&format!("DELETE FROM {rows}"), [agent])?;
        }
        Ok(all)
    }

    pub(crate) fn delete_task(&self, agent: &Id, id: &Id) -> Result<Deleted> {
        if !self.task(agent, id)?.status.has_ended() {
            let cause = "Only a completed, failed or cancelled task can be deleted";
            return Err(Error::Conflict(cause.to_owned()));
        }
        self.erase_task(id)
    }

    /// Its events go too: a stock client cannot get past one whose task is gone.
    fn erase_task(&self, id: &Id) -> Result<Deleted> {
        let blobs = self.sql.all(
            "DELETE FROM files WHERE id IN (SELECT id FROM messages WHERE task_id = ?) RETURNING blob",
            [id],
            |row| row.get(0),
        )?;
        let messages = self.sql.change("DELETE FROM messages WHERE task_id = ?", [id])?;
        self.sql.change("DELETE FROM events WHERE task_id = ?", [id])?;
        self.sql.change("DELETE FROM tasks WHERE id = ?", [id])?;
        Ok(Deleted { messages, blobs })
    }

    /// The message keeps its place and its id, and loses all else.
    pub(crate) fn delete_message(&self, agent: &Id, task: &Id, id: &Id) -> Result<Deleted> {
        self.task(agent, task)?;
        let sql = "SELECT sender_id FROM messages WHERE task_id = ? AND id = ?";
        let sender: Id = (self.sql.one(sql, (task, id), |row| row.get(0))?)
            .ok_or(Error::NotFound("No such message"))?;
        if sender != *agent {
            return Err(Error::Forbidden("Only its sender can delete that"));
        }
        let messages = self.sql.change(
            "UPDATE messages SET content = ?, content_type = 'text', wrapped_keys = NULL, signature = NULL
             WHERE id = ?",
            (DELETED, id),
        )?;
        let blobs = self
            .sql
            .all("DELETE FROM files WHERE id = ? RETURNING blob", [id], |row| row.get(0))?;
        Ok(Deleted { messages, blobs })
    }

    pub(crate) fn delete_file(&self, agent: &Id, id: &Id) -> Result<Deleted> {
        self.file(agent, id)?;
        let task =
            self.sql
                .query_row("SELECT task_id FROM messages WHERE id = ?", [id], |row| row.get(0))?;
        self.delete_message(agent, &task, id)
    }
}
