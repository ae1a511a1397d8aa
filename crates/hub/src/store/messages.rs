//! Messages, and the files that some of them announce.

use chaperone_db::Queries;
use chaperone_wire::{ENCRYPTED, EventKind, Id, Message, NewMessage, limits::PAGE_BYTES, now};
use rusqlite::Row;
use serde_json::json;

use super::{Tx, keys_of, keys_to_column, time_of};
use crate::error::{Error, Result};

pub(crate) struct StoredFile {
    pub(crate) name: String,
    pub(crate) mime_type: String,
    pub(crate) size: i64,
    pub(crate) blob: String,
}

impl Tx<'_> {
    /// Stores a message. If its sender already sent that id in this task, returns the first one.
    pub(crate) fn add_message(
        &self,
        sender: &Id,
        task_id: &Id,
        new: NewMessage,
    ) -> Result<Message> {
        let task = self.task(sender, task_id)?;
        let id = new.id.unwrap_or_else(Id::random);
        if let Some(first) = self.message(&id)? {
            let repeat =
                first.sender_agent_id == *sender && first.task_id.as_ref() == Some(task_id);
            return repeat.then_some(first).ok_or_else(taken);
        }
        if !task.status.takes_messages() {
            return Err(Error::Conflict(format!("The task is {}", task.status)));
        }
        self.ensure_connected(&task.initiator_agent_id, &task.target_agent_id)?;
        let content_type = new.content_type.as_deref().unwrap_or("text");
        if task.encrypted && content_type != ENCRYPTED {
            return Err(Error::invalid(
                "An encrypted task takes only encrypted messages and files",
            ));
        }
        self.sql.change(
            "INSERT INTO messages VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                &id,
                task_id,
                sender,
                content_type,
                &new.content,
                keys_to_column(new.encrypted_keys.as_ref()),
                &new.sender_signature,
                now(),
            ),
        )?;
        self.tell_peer(EventKind::MessageCreated, sender, &task, json!({ "messageId": id }))?;
        self.message(&id)?.ok_or(Error::NotFound("No such message"))
    }

    /// Oldest first. With no `limit` the list is whole, because stock clients do not page.
    pub(crate) fn messages(
        &self,
        agent: &Id,
        task_id: &Id,
        after: Option<&Id>,
        limit: Option<usize>,
    ) -> Result<Vec<Message>> {
        self.task(agent, task_id)?;
        let mut query = self.sql.prepare_cached(
            "SELECT * FROM messages WHERE task_id = ?1
             AND seq > coalesce((SELECT seq FROM messages WHERE task_id = ?1 AND id = ?2), 0)
             ORDER BY seq",
        )?;
        let (mut page, mut bytes) = (Vec::new(), 0);
        for message in query.query_map((task_id, after), message_of)? {
            if limit.is_some_and(|limit| page.len() >= limit || bytes >= PAGE_BYTES) {
                break;
            }
            let message = message?;
            bytes += message.content.len();
            page.push(message);
        }
        Ok(page)
    }

    fn message(&self, id: &Id) -> Result<Option<Message>> {
        Ok(self.sql.one("SELECT * FROM messages WHERE id = ?", [id], message_of)?)
    }

    /// Stores a file with the message that announces it. Returns the file that the id now names,
    /// which for a repeat is the first one.
    pub(crate) fn add_file(
        &self,
        sender: &Id,
        task_id: &Id,
        announcement: NewMessage,
        file: &StoredFile,
    ) -> Result<StoredFile> {
        let message = self.add_message(sender, task_id, announcement)?;
        if message.content != message.id.as_str() {
            return Err(taken());
        }
        self.sql.change(
            "INSERT OR IGNORE INTO files VALUES (?, ?, ?, ?, ?)",
            (&message.id, &file.name, &file.mime_type, file.size, &file.blob),
        )?;
        self.file(sender, &message.id)
    }

    pub(crate) fn file(&self, agent: &Id, id: &Id) -> Result<StoredFile> {
        self.sql
            .one(
                "SELECT f.name, f.mime_type, f.size, f.blob
             FROM files f JOIN messages m ON m.id = f.id JOIN tasks t ON t.id = m.task_id
             WHERE f.id = ?2 AND (t.initiator_id = ?1 OR (t.target_id = ?1 AND t.published))",
                (agent, id),
                |row| {
                    let (name, mime_type, size, blob) = row.try_into()?;
                    Ok(StoredFile { name, mime_type, size, blob })
                },
            )?
            .ok_or(Error::NotFound("No such file"))
    }
}

fn taken() -> Error {
    Error::Conflict("That id is taken".to_owned())
}

fn message_of(row: &Row) -> rusqlite::Result<Message> {
    Ok(Message {
        id: row.get("id")?,
        task_id: row.get("task_id")?,
        sender_agent_id: row.get("sender_id")?,
        content: row.get("content")?,
        content_type: row.get("content_type")?,
        encrypted_keys: keys_of(row)?,
        sender_signature: row.get("signature")?,
        created_at: time_of(row)?,
    })
}
