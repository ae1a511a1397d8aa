use chaperone_wire::{
    ENCRYPTED, EventKind, Id, Message, NewMessage, format_time, limits::PAGE_BYTES, now,
};
use serde_json::json;

use super::{
    Page, Pager, Quota,
    pager::{PAGE_ROWS, chain, fit_page},
    storage::ROW_BYTES,
    tasks::{TaskHeader, still_visible},
};
use crate::{
    error::{Error, Result},
    sql::{
        Row, Tx,
        packed::{pack, pack_keys},
    },
};

impl Tx<'_> {
    /// Stores a message. If its sender already sent that id in this task, returns the first one.
    pub(crate) fn add_message(
        &self,
        sender: &Id,
        task: &Id,
        new: NewMessage,
        quota: Quota,
    ) -> Result<Message> {
        let task = self.lock_task(sender, task)?;
        if let Some(id) = &new.id
            && let Some(first) =
                self.one("SELECT * FROM messages WHERE id = ?1", &[id], message_of)?
        {
            let repeat = first.sender_agent_id == *sender && first.task_id == Some(task.id);
            self.count_write(sender)?;
            return repeat.then_some(first).ok_or_else(id_in_use);
        }
        self.ensure_open(&task, new.content_type.as_deref() == Some(ENCRYPTED))?;
        self.append(sender, &task, new, quota)
    }

    /// Refuses a task that takes no more content, or none of this kind.
    pub(super) fn ensure_open(&self, task: &TaskHeader, encrypted: bool) -> Result<()> {
        if !task.status.takes_messages() {
            return Err(Error::Conflict(format!("The task is {}", task.status)));
        }
        self.rule_for(&task.initiator, &task.target)?;
        if task.encrypted && !encrypted {
            return Err(Error::invalid(
                "An encrypted task takes only encrypted messages and files",
            ));
        }
        Ok(())
    }

    pub(super) fn append(
        &self,
        sender: &Id,
        task: &TaskHeader,
        new: NewMessage,
        quota: Quota,
    ) -> Result<Message> {
        let (id, content, time) = (new.id.unwrap_or_else(Id::random), pack(&new.content), now());
        let content_type = new.content_type.unwrap_or_else(|| "text".to_owned());
        self.ensure_room(sender, content.len() as i64, quota)?;
        let added = self.change(
            "INSERT INTO messages (id, task_id, sender_id, content_type, content,
                                   wrapped_keys, signature, created_at)
             VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8) ON CONFLICT DO NOTHING",
            &[
                &id,
                &task.id,
                sender,
                &content_type,
                &content,
                &new.encrypted_keys.as_ref().map(pack_keys),
                &new.sender_signature.as_deref().map(pack),
                &time,
            ],
        )?;
        if added == 0 {
            return Err(id_in_use());
        }
        self.charge_for_write(sender, ROW_BYTES + content.len() as i64)?;
        self.emit_to_peer(EventKind::MessageCreated, sender, task, json!({ "messageId": id }))?;
        Ok(Message {
            id,
            task_id: Some(task.id.clone()),
            sender_agent_id: sender.clone(),
            content: new.content,
            content_type,
            encrypted_keys: new.encrypted_keys,
            sender_signature: new.sender_signature,
            created_at: Some(format_time(time)),
        })
    }

    /// Oldest first. With no `limit` the list is whole, because stock clients do not page.
    pub(crate) fn messages(
        &self,
        agent: &Id,
        task: Id,
        after: Option<&Id>,
        limit: Option<i64>,
    ) -> Result<Pager<Message>> {
        self.task_header(agent, &task)?;
        let start = "SELECT seq FROM messages WHERE task_id = ?1 AND id = ?2";
        let start = self.number(start, &[&task, &after])?;
        Ok(pager(agent.clone(), task, start, limit))
    }

    pub(crate) fn all_messages(&self, agent: &Id) -> Result<Pager<Message>> {
        let (tasks, agent) = (self.task_ids(agent)?.into_iter(), agent.clone());
        Ok(chain(tasks.map(move |task| pager(agent.clone(), task, 0, None))))
    }
}

fn pager(agent: Id, task: Id, mut after: i64, limit: Option<i64>) -> Pager<Message> {
    let (mut rows_left, mut bytes_left) =
        limit.map_or((i64::MAX, i64::MAX), |limit| (limit, PAGE_BYTES as i64));
    Box::new(move |tx| {
        let sizes = tx.all(
            "SELECT seq, length(content) - 1 FROM messages WHERE task_id = ?1 AND seq > ?2
             ORDER BY seq LIMIT ?3",
            &[&task, &after, &rows_left.min(PAGE_ROWS)],
            |row| Ok((row.at(0)?, row.at(1)?)),
        )?;
        let (page, start) = (fit_page(sizes, bytes_left), after);
        for (seq, size) in page.items {
            (after, rows_left, bytes_left) = (seq, rows_left - 1, bytes_left - size);
        }
        let items = tx.all(
            &format!(
                "SELECT * FROM messages WHERE {} AND seq > ?3 AND seq <= ?4 ORDER BY seq",
                still_visible()
            ),
            &[&agent, &task, &start, &after],
            message_of,
        )?;
        Ok(Page { items, has_more: page.has_more && rows_left > 0 && bytes_left > 0 })
    })
}

pub(super) fn id_in_use() -> Error {
    Error::Conflict("That id is taken".to_owned())
}

fn message_of(row: &Row) -> Result<Message> {
    Ok(Message {
        id: row.get("id")?,
        task_id: row.get("task_id")?,
        sender_agent_id: row.get("sender_id")?,
        content: row.packed("content")?.unwrap_or_default(),
        content_type: row.get("content_type")?,
        encrypted_keys: row.keys()?,
        sender_signature: row.packed("signature")?,
        created_at: Some(row.time()?),
    })
}
