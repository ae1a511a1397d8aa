//! Conversations that were held elsewhere, and are kept here for reading.

use chaperone_wire::{Id, TaskStatus};

use crate::{
    base::Result,
    delivery::ingest::external_arrival,
    files::queries::content,
    store::{Tx, arrivals, tasks, threads},
    view::Kind,
};

pub(crate) struct Imported {
    /// The same each time that it is imported.
    pub(crate) digest: [u8; 32],
    pub(crate) outgoing: bool,
    pub(crate) kind: Kind,
    pub(crate) body: String,
    /// Its type and content.
    pub(crate) file: Option<(String, Vec<u8>)>,
    pub(crate) label: &'static str,
    pub(crate) written_at: i64,
}

pub(super) fn task_for(tx: &Tx, contact: &Id, thread: &str, title: &str) -> Result<Id> {
    let sql = "SELECT id FROM tasks WHERE contact_id = ? AND thread = ? AND NOT deleted";
    let known = tx.optional_value(sql, (contact, thread))?;
    known
        .map_or_else(|| threads::insert_task(tx, contact, thread, title, TaskStatus::Completed), Ok)
}

/// Returns whether it is new.
pub(super) fn insert(tx: &Tx, contact: &Id, task: &Id, message: &Imported) -> Result<bool> {
    let known =
        "SELECT 1 FROM messages INDEXED BY messages_by_digest WHERE digest = ? AND task_id = ?";
    if tx.exists(known, (&message.digest, task))? {
        return Ok(false);
    }
    let mut arrival = external_arrival(tx, contact, task, Id::random(), message.written_at);
    arrival.from.outgoing = message.outgoing;
    let seq = arrivals::insert(tx, &arrival, message.kind, &message.body)?;
    tx.execute("UPDATE messages SET digest = ? WHERE seq = ?", (&message.digest, seq))?;
    arrivals::set_label(tx, seq, Some(message.label))?;
    if let Some((kind, content)) = &message.file {
        content::insert(tx, seq, kind, content.len() as u64, None)?;
        content::keep_content(tx, seq, content)?;
    }
    tasks::mark_read(tx, task, seq)?;
    Ok(true)
}
