//! Storing what has arrived. Whether to is decided by [`ingest`](crate::delivery).

use chaperone_crypto::Extension;
use chaperone_wire::{Id, TaskStatus, limits::TITLE_CHARS};

use super::{columns::variant_name, tasks::IS_MUTED, tx::Tx};
use crate::{
    base::{HubId, Result, text},
    view::{Author, Kind},
};

/// Where something signed comes from.
#[derive(Clone)]
pub(crate) struct Sender {
    pub(crate) task: Id,
    pub(crate) contact: Id,
    /// Whether this identity sent it, before an import or after a backup.
    pub(crate) outgoing: bool,
}

/// What its carrier says about a message that is not in the history.
#[derive(Clone)]
pub(crate) struct Arrival {
    pub(crate) from: Sender,
    pub(crate) hub_id: Id,
    pub(crate) file_id: Option<Id>,
    pub(crate) created_at: i64,
}

/// Whether the hub's message with this id is stored, other than as a rejection.
pub(crate) fn has_message(tx: &Tx, task: &Id, hub_id: &Id) -> Result<bool> {
    let sql = "SELECT 1 FROM messages WHERE task_id = ? AND hub_id = ? AND kind != 'rejected'";
    tx.exists(sql, (task, hub_id))
}

pub(crate) fn is_rejected(tx: &Tx, task: &Id, hub_id: &str) -> Result<bool> {
    let sql = "SELECT 1 FROM messages WHERE task_id = ? AND hub_id = ? AND kind = 'rejected'";
    tx.exists(sql, (task, hub_id))
}

pub(crate) fn insert(tx: &Tx, arrival: &Arrival, kind: Kind, body: &str) -> Result<i64> {
    if kind != Kind::Notice {
        let sql = format!(
            "UPDATE tasks AS t SET updated_at = ?, deleted = 0, archived = archived AND {IS_MUTED}
             WHERE id = ?"
        );
        tx.execute(&sql, (tx.now(), &arrival.from.task))?;
    }
    tx.execute(
        "INSERT INTO messages (task_id, outgoing, kind, body, own_id, hub_id, file_id, created_at)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        (
            &arrival.from.task,
            arrival.from.outgoing,
            variant_name(kind),
            body,
            Id::random(),
            &arrival.hub_id,
            &arrival.file_id,
            arrival.created_at,
        ),
    )?;
    Ok(tx.last_insert_rowid())
}

pub(crate) fn hide(tx: &Tx, seq: i64, digest: &[u8; 32]) -> Result<()> {
    tx.execute("UPDATE messages SET kind = 'hidden', digest = ? WHERE seq = ?", (digest, seq))
}

/// Whether anything is stored under this message's id, if only a rejection.
pub(crate) fn has_id(tx: &Tx, arrival: &Arrival) -> Result<bool> {
    tx.exists(
        "SELECT 1 FROM messages WHERE task_id = ? AND hub_id = ?",
        (&arrival.from.task, &arrival.hub_id),
    )
}

pub(crate) fn has_ciphertext(tx: &Tx, digest: &[u8; 32]) -> Result<bool> {
    tx.exists("SELECT 1 FROM messages WHERE digest = ?", [digest])
}

/// The message in this task to which its sender gave the id `own_id`.
pub(crate) fn find_by_own_id(tx: &Tx, from: &Sender, own_id: &str) -> Result<Option<i64>> {
    let sql = "SELECT seq FROM messages WHERE task_id = ? AND own_id = ? AND outgoing = ?";
    tx.optional_value(sql, (&from.task, own_id, from.outgoing))
}

/// Whether the contact has announced a file here whose own id is still inside its blob.
pub(crate) fn has_unfetched_file(tx: &Tx, task: &Id) -> Result<bool> {
    let sql = "SELECT 1 FROM downloads CROSS JOIN messages USING (seq)
               WHERE task_id = ? AND name IS NULL AND NOT outgoing";
    tx.exists(sql, [task])
}

/// As [`has_unfetched_file`], leaving out those that the hub has failed to hand over.
pub(crate) fn may_yet_fetch_file(tx: &Tx, task: &Id) -> Result<bool> {
    let sql =
        "SELECT 1 FROM downloads CROSS JOIN messages USING (seq) LEFT JOIN transfers x USING (seq)
               WHERE task_id = ? AND name IS NULL AND NOT outgoing AND x.problem IS NULL";
    tx.exists(sql, [task])
}

pub(crate) fn count_rejected(tx: &Tx, task: &Id) -> Result<u32> {
    let sql = "SELECT count(*) FROM messages INDEXED BY rejected_messages
               WHERE kind = 'rejected' AND task_id = ?";
    tx.value(sql, [task])
}

/// An earlier bad copy stays on show, and gives up its id to the sound one.
pub(crate) fn release_rejected_id(tx: &Tx, arrival: &Arrival) -> Result<()> {
    let sql =
        "UPDATE messages SET hub_id = NULL WHERE task_id = ? AND hub_id = ? AND kind = 'rejected'";
    tx.execute(sql, (&arrival.from.task, &arrival.hub_id))
}

/// Records what a message says of itself in its `extension`, which it is recognised by.
pub(crate) fn set_own_id(tx: &Tx, seq: i64, extension: Option<&Extension>) -> Result<()> {
    tx.execute(
        "UPDATE messages SET own_id = coalesce(?, own_id) WHERE seq = ?",
        (own_id(extension), seq),
    )
}

pub(crate) fn set_content(
    tx: &Tx,
    seq: i64,
    body: &str,
    extension: Option<&Extension>,
    digest: &[u8; 32],
) -> Result<()> {
    let written_at = extension.and_then(|it| it.header.at).map(|at| at.clamp(0, tx.now()));
    let reply_to = extension.and_then(|it| it.reply_to.as_ref());
    tx.execute(
        "UPDATE messages SET body = ?, own_id = coalesce(?, own_id), digest = ?, author = ?,
                             created_at = coalesce(?, created_at), reply_to = ?,
                             reply_to_outgoing = (outgoing = ?), reply_to_version = ?,
                             forwarded = ?, approved = ?
         WHERE seq = ?",
        (
            body,
            own_id(extension),
            digest,
            claimed_author(extension),
            written_at,
            reply_to.and_then(|it| it.id.parse::<Id>().ok()),
            reply_to.map(|it| it.by_sender),
            reply_to.map_or(0, |it| it.version),
            extension.is_some_and(|it| it.is_forwarded),
            extension.is_some_and(|it| it.is_approved),
            seq,
        ),
    )
}

pub(crate) fn set_label(tx: &Tx, seq: i64, label: Option<&str>) -> Result<()> {
    tx.execute("UPDATE messages SET label = ? WHERE seq = ?", (label, seq))
}

/// Keeps the digest of something from another network, and returns whether it is new.
pub(crate) fn remember(tx: &Tx, digest: &[u8; 32]) -> Result<bool> {
    Ok(tx.count_changes("INSERT OR IGNORE INTO once VALUES (?)", [digest])? > 0)
}

pub(crate) fn is_remembered(tx: &Tx, digest: &[u8; 32]) -> Result<bool> {
    tx.exists("SELECT 1 FROM once WHERE digest = ?", [digest])
}

const UNREADABLE_TASK: (&str, &str) = (
    "Title not available",
    "This copy of your profile never had the key to this task's title and description.",
);

/// What its carrier says about a task that is not in the history.
pub(crate) struct TaskArrival {
    pub(crate) from: Sender,
    pub(crate) status: TaskStatus,
    pub(crate) created_at: i64,
}

/// Only a rejected task is ever replaced. Returns whether a row was written.
pub(crate) fn insert_task(tx: &Tx, arrival: &TaskArrival, rejection: Option<&str>) -> Result<bool> {
    let TaskArrival { from: Sender { task, contact, outgoing }, status, created_at } = arrival;
    let (title, description) = rejection.map_or(UNREADABLE_TASK, |_| ("Rejected task", ""));
    let changed = tx.count_changes(
        "INSERT INTO tasks (id, contact_id, outgoing, title, description, status, settled,
                            rejection, locked, read_seq, created_at, updated_at)
         VALUES (?1, ?2, ?9, ?3, ?4, ?5, ?5, ?6, ?6 IS NULL, iif(?9, 0, NULL), ?7, ?8)
         ON CONFLICT DO UPDATE SET contact_id = ?2, outgoing = ?9, title = ?3, description = ?4,
                                   status = ?5, settled = ?5, rejection = NULL, locked = 1,
                                   deleted = 0, read_seq = excluded.read_seq, created_at = ?7,
                                   updated_at = ?8
         WHERE rejection IS NOT NULL AND ?6 IS NULL",
        (task, contact, title, description, status, rejection, created_at, tx.now(), outgoing),
    )?;
    Ok(changed > 0)
}

pub(crate) fn set_title(
    tx: &Tx,
    from: &Sender,
    title: &str,
    description: &str,
    extension: Option<&Extension>,
) -> Result<()> {
    tx.execute(
        "UPDATE tasks SET title = ?, description = ?, author = ?, locked = 0, cleared = NULL
         WHERE id = ?",
        (text::label(title, TITLE_CHARS), description, claimed_author(extension), &from.task),
    )
}

/// Whether this sender's task is stored without its title.
pub(crate) fn lacks_title(tx: &Tx, from: &Sender) -> Result<bool> {
    tx.exists(
        "SELECT 1 FROM tasks WHERE id = ? AND locked AND outgoing = ?",
        (&from.task, from.outgoing),
    )
}

pub(crate) fn count_rejected_tasks(tx: &Tx, hub: HubId) -> Result<u32> {
    let sql =
        "SELECT count(*) FROM tasks INDEXED BY rejected_tasks CROSS JOIN routes USING (contact_id)
               WHERE rejection IS NOT NULL AND NOT deleted AND hub_id = ?";
    tx.value(sql, [hub])
}

fn own_id(extension: Option<&Extension>) -> Option<Id> {
    extension?.id.parse().ok()
}

/// An author that only a later version knows counts as none.
fn claimed_author(extension: Option<&Extension>) -> Option<String> {
    serde_json::from_value::<Author>(extension?.author.as_deref()?.into())
        .ok()
        .and_then(variant_name)
}
