//! Storing messages. Any number of them, in any tasks, take the same few statements.

use std::collections::{HashMap, HashSet};

use chaperone_wire::{ENCRYPTED, EventKind, Id, Message, NewMessage, format_time, now};
use serde_json::json;

use super::{
    Quota, events,
    messages::message_of,
    storage::{self, ROW_BYTES},
    tasks::{self, NO_TASK, TaskHeader},
};
use crate::{
    error::{Error, Result},
    sql::{
        Param, Row, Tx,
        packed::{pack, pack_keys},
    },
};

/// A message that an agent asks to add to a task. It is packed before its transaction begins.
pub(crate) struct Submission {
    id: Id,
    sender: Id,
    task: Id,
    content_type: String,
    content: Vec<u8>,
    keys: Option<Vec<u8>>,
    signature: Option<Vec<u8>>,
}

/// What became of a submission that was not refused.
pub(crate) enum Stored {
    /// At that time.
    New(i64),
    /// Its sender had already sent that id in that task.
    Repeat(Message),
}

enum Verdict {
    Accepted,
    IdTaken,
    Refused(Error),
}

impl Submission {
    pub(crate) fn new(sender: Id, task: Id, new: &NewMessage) -> Self {
        Self {
            id: new.id.clone().unwrap_or_else(Id::random),
            sender,
            task,
            content_type: new.content_type.as_deref().unwrap_or("text").to_owned(),
            content: pack(&new.content),
            keys: new.encrypted_keys.as_ref().map(pack_keys),
            signature: new.sender_signature.as_deref().map(pack),
        }
    }

    pub(crate) fn id(&self) -> &Id {
        &self.id
    }

    /// The message as the hub now has it. `new` is what this was made from.
    pub(crate) fn to_message(&self, new: NewMessage, stored: Stored) -> Message {
        match stored {
            Stored::Repeat(first) => first,
            Stored::New(time) => Message {
                id: self.id.clone(),
                task_id: Some(self.task.clone()),
                sender_agent_id: self.sender.clone(),
                content: new.content,
                content_type: self.content_type.clone(),
                encrypted_keys: new.encrypted_keys,
                sender_signature: new.sender_signature,
                created_at: Some(format_time(time)),
            },
        }
    }

    /// Checks that the task takes it, and that its sender has room on top of what is `stored`.
    fn check(&self, task: &TaskHeader, stored: i64, quota: Quota) -> Result<()> {
        task.ensure_open(self.content_type == ENCRYPTED)?;
        quota.ensure_room(stored, self.content.len() as i64)
    }

    fn charge(&self) -> i64 {
        ROW_BYTES + self.content.len() as i64
    }
}

/// Stores messages in their order, and gives each one's outcome. A refused one has changed
/// nothing.
pub(crate) fn add_messages<'a>(
    tx: &Tx,
    messages: impl IntoIterator<Item = &'a Submission>,
    quota: Quota,
) -> Result<Vec<Result<Stored>>> {
    let messages: Vec<_> = messages.into_iter().collect();
    let (senders, tasks): (Vec<_>, Vec<_>) =
        messages.iter().map(|it| (&it.sender, &it.task)).unzip();
    let tasks = tasks::lock_all(tx, &senders, &tasks)?;
    let mut taken_ids: HashSet<Id> = tx.all_in(
        "SELECT id FROM messages WHERE id IN (...)",
        messages.iter().map(|it| &it.id),
        |row| row.at(0),
    )?;
    let mut stored_bytes: HashMap<Id, i64> = tx.all_in(
        "SELECT agent_id, bytes FROM storage WHERE agent_id IN (...)",
        messages.iter().map(|it| &it.sender),
        Row::pair,
    )?;

    let (mut rows, mut verdicts) = (Vec::new(), Vec::new());
    for &message in &messages {
        let stored = stored_bytes.entry(message.sender.clone()).or_default();
        let task = tasks.get(&message.task).filter(|it| it.is_visible_to(&message.sender));
        verdicts.push(match task {
            None => Verdict::Refused(NO_TASK),
            Some(_) if taken_ids.contains(&message.id) => Verdict::IdTaken,
            Some(task) => match message.check(task, *stored, quota) {
                Err(refusal) => Verdict::Refused(refusal),
                Ok(()) => {
                    *stored += message.charge();
                    taken_ids.insert(message.id.clone());
                    rows.push((message, task));
                    Verdict::Accepted
                }
            },
        });
    }

    let time = now();
    insert_messages(tx, &rows, time)?;
    let outcome = |(message, verdict): (&Submission, Verdict)| match verdict {
        Verdict::Accepted => Ok(Ok(Stored::New(time))),
        Verdict::IdTaken => Ok(repeat_of(tx, message)?.map(Stored::Repeat).ok_or_else(id_in_use)),
        Verdict::Refused(refusal) => Ok(Err(refusal)),
    };
    messages.into_iter().zip(verdicts).map(outcome).collect()
}

/// Stores a message that the hub itself writes, in a task that is locked.
pub(super) fn append(tx: &Tx, task: &TaskHeader, message: &Submission, quota: Quota) -> Result<()> {
    message.check(task, storage::stored_bytes(tx, &message.sender)?, quota)?;
    insert_messages(tx, &[(message, task)], now())
}

fn insert_messages(tx: &Tx, rows: &[(&Submission, &TaskHeader)], time: i64) -> Result<()> {
    let added = tx.change_rows(
        "INSERT INTO messages (id, task_id, sender_id, content_type, content,
                               wrapped_keys, signature, created_at)
         VALUES ... ON CONFLICT DO NOTHING",
        ["TEXT", "TEXT", "TEXT", "TEXT", "BYTEA", "BYTEA", "BYTEA", "BIGINT"],
        rows.iter().map(|(it, _)| -> [&dyn Param; _] {
            [
                &it.id,
                &it.task,
                &it.sender,
                &it.content_type,
                &it.content,
                &it.keys,
                &it.signature,
                &time,
            ]
        }),
    )?;
    if added < rows.len() as u64 {
        return Err(id_in_use());
    }
    storage::charge_for_writes(tx, rows.iter().map(|(it, _)| (&it.sender, it.charge())))?;
    let events = rows.iter().filter_map(|(message, task)| {
        let data = json!({ "messageId": message.id });
        task.event_for_peer(EventKind::MessageCreated, &message.sender, data)
    });
    events::emit_all(tx, events.collect())
}

/// The stored message with that id, if it has the same sender and task.
fn repeat_of(tx: &Tx, message: &Submission) -> Result<Option<Message>> {
    let first = tx.one(
        "SELECT * FROM messages WHERE id = ?1 AND sender_id = ?2 AND task_id = ?3",
        &[&message.id, &message.sender, &message.task],
        message_of,
    )?;
    if first.is_some() {
        storage::count_write(tx, &message.sender)?;
    }
    Ok(first)
}

pub(super) fn id_in_use() -> Error {
    Error::Conflict("That id is taken".to_owned())
}
