//! What the person and their own AI have said to each other. Who may read which is not decided here.

use chaperone_wire::{Id, format_time};
use rusqlite::Row;

use crate::{
    base::{Error, Result, text},
    policy::Label,
    store::{Tx, json_at, to_json, variant_at, variant_name},
    view::{AiMessage, AiMessageKind, AiMessageState},
};

const KEPT_PER_CONVERSATION: u32 = 1_000;
const LISTED: u32 = 100;

/// A message, with what decides which model may have it.
pub(crate) struct StoredAiMessage {
    pub(crate) shown: AiMessage,
    /// The one contact whom its writer or its reader is confined to.
    pub(crate) only: Option<Id>,
    /// Whether an AI tool wrote it, or it is the person's reply to one.
    pub(crate) with_tool: bool,
    pub(crate) label: Label,
}

impl StoredAiMessage {
    /// In the main conversation, for no contact.
    pub(super) fn new(tx: &Tx, kind: AiMessageKind, text: &str) -> Self {
        let is_answer = kind == AiMessageKind::Answer;
        let shown = AiMessage {
            id: Id::random(),
            state: if is_answer { AiMessageState::Done } else { AiMessageState::Waiting },
            text: text.to_owned(),
            created_at: format_time(tx.now()),
            client: None,
            task: None,
            about: None,
            reply_to: None,
            problem: None,
            kind,
        };
        Self { shown, only: None, with_tool: false, label: Label::default() }
    }

    /// In the same conversation as this one, and for the same readers.
    pub(super) fn reply(&self, tx: &Tx, kind: AiMessageKind, text: &str) -> Self {
        let AiMessage { id, task, .. } = &self.shown;
        let new = Self::new(tx, kind, text).shown;
        let shown = AiMessage { task: task.clone(), reply_to: Some(id.clone()), ..new };
        Self {
            shown,
            only: self.only.clone(),
            with_tool: self.with_tool,
            label: self.label.clone(),
        }
    }

    pub(super) fn is_open(&self) -> bool {
        matches!(self.shown.state, AiMessageState::Waiting | AiMessageState::Working)
    }
}

pub(super) fn insert(tx: &Tx, new: &StoredAiMessage) -> Result<()> {
    let AiMessage { id, kind, state, client, task, reply_to, text, .. } = &new.shown;
    let (kind, state, label) = (variant_name(kind), variant_name(state), to_json(&new.label));
    tx.execute(
        "INSERT INTO ai_messages (id, kind, state, task_id, only, with_tool, client, reply_to, text,
                                  may_hold, created_at)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (id, kind, state, task, &new.only, new.with_tool, client, reply_to, text, label, tx.now()),
    )?;
    tx.execute(
        "DELETE FROM ai_messages WHERE seq IN (
             SELECT seq FROM ai_messages WHERE task_id IS ? ORDER BY seq DESC LIMIT -1 OFFSET ?)",
        (task, KEPT_PER_CONVERSATION),
    )
}

pub(super) fn find(tx: &Tx, id: &str) -> Result<Option<StoredAiMessage>> {
    tx.one("SELECT * FROM ai_messages WHERE id = ?", [text::label(id, 80)], message_of)
}

pub(super) fn get(tx: &Tx, id: &str) -> Result<StoredAiMessage> {
    find(tx, id)?.ok_or_else(|| {
        Error::not_found("there is no such message", "`chaperone ai chat` lists them.")
    })
}

/// The last ones about a task, or with none of the main conversation. Oldest first.
pub(super) fn in_conversation(tx: &Tx, task: Option<&Id>) -> Result<Vec<StoredAiMessage>> {
    let sql =
        "SELECT * FROM (SELECT * FROM ai_messages WHERE task_id IS ? ORDER BY seq DESC LIMIT ?)
               ORDER BY seq";
    tx.all(sql, (task, LISTED), message_of)
}

/// Those of one kind that wait or are being worked on, in any conversation. Oldest first.
pub(crate) fn open(tx: &Tx, kind: AiMessageKind) -> Result<Vec<StoredAiMessage>> {
    let sql = "SELECT * FROM ai_messages WHERE state IN ('waiting', 'working') AND kind = ?
               ORDER BY seq";
    tx.all(sql, [variant_name(kind)], message_of)
}

pub(super) fn reply_to(tx: &Tx, id: &Id) -> Result<Option<StoredAiMessage>> {
    tx.one("SELECT * FROM ai_messages WHERE reply_to = ?", [id], message_of)
}

pub(super) fn set_state(tx: &Tx, id: &Id, state: AiMessageState) -> Result<()> {
    tx.execute("UPDATE ai_messages SET state = ? WHERE id = ?", (variant_name(state), id))
}

pub(super) fn set_device(tx: &Tx, id: &Id, device: i64) -> Result<()> {
    tx.execute("UPDATE ai_messages SET device = ? WHERE id = ?", (device, id))
}

/// Stops what was typed on a device that is being revoked.
pub(crate) fn stop_from_device(tx: &Tx, device: &Id) -> Result<()> {
    let sql = "UPDATE ai_messages SET state = 'stopped' WHERE state IN ('waiting', 'working')
               AND device = (SELECT number FROM devices WHERE id = ?)";
    tx.execute(sql, [device])
}

/// Has a prompt that has been answered worked on again.
pub(super) fn reopen(tx: &Tx, id: &Id) -> Result<()> {
    let sql = "UPDATE ai_messages SET state = 'waiting' WHERE id = ? AND state = 'done'
               AND (device IS NULL OR device IN (SELECT number FROM devices WHERE state = 'linked'))";
    tx.execute(sql, [id])
}

pub(super) fn set_failed(tx: &Tx, id: &Id, problem: &str) -> Result<()> {
    tx.execute("UPDATE ai_messages SET state = 'failed', problem = ? WHERE id = ?", (problem, id))
}

pub(super) fn set_text(tx: &Tx, id: &Id, text: &str) -> Result<()> {
    tx.execute("UPDATE ai_messages SET text = ? WHERE id = ?", (text, id))
}

pub(super) fn set_label(tx: &Tx, id: &Id, label: &Label) -> Result<()> {
    tx.execute("UPDATE ai_messages SET may_hold = ? WHERE id = ?", (to_json(label), id))
}

pub(super) fn delete_conversation(tx: &Tx, task: Option<&Id>) -> Result<()> {
    tx.execute("DELETE FROM ai_messages WHERE task_id IS ?", [task])
}

/// If it is, the person's words go to it, and not to an AI tool.
pub(super) fn is_built_in_set_up(tx: &Tx) -> Result<bool> {
    tx.exists("SELECT 1 FROM bridge", [])
}

fn message_of(row: &Row) -> rusqlite::Result<StoredAiMessage> {
    Ok(StoredAiMessage {
        shown: AiMessage {
            id: row.get("id")?,
            kind: variant_at(row, "kind")?,
            state: variant_at(row, "state")?,
            client: row.get("client")?,
            task: row.get("task_id")?,
            about: None,
            reply_to: row.get("reply_to")?,
            text: row.get("text")?,
            problem: row.get("problem")?,
            created_at: format_time(row.get("created_at")?),
        },
        only: row.get("only")?,
        with_tool: row.get("with_tool")?,
        label: json_at(row, "may_hold")?,
    })
}
