//! Edits and deletions. Each is a hidden message that names the one that it changes, so it is sent,
//! confirmed and sent again like any other. The edits are also the message's history.

use chaperone_crypto::Amendment;
use chaperone_wire::{Id, format_time};

use super::{deletion, outbox, tasks, tx::Tx};
use crate::{base::Result, view::Revision};

const DELETED: &str = "This message was deleted.";

/// The amendments `a` of the message `m`.
const OF_MESSAGE: &str = "FROM messages m JOIN messages a
    ON a.task_id = m.task_id AND a.amends = m.own_id AND a.outgoing = m.outgoing WHERE m.seq = ?1";

/// What decides whether a message can be changed.
pub(crate) struct Target {
    pub(crate) written_at: i64,
    /// Whether it came under a key that was revoked, or never verified.
    pub(crate) is_doubted: bool,
    pub(crate) is_text: bool,
    /// Whether it is still there, with its content.
    pub(crate) is_shown: bool,
}

pub(crate) fn target(tx: &Tx, seq: i64) -> Result<Target> {
    let sql =
        "SELECT created_at, doubted, kind IN ('text', 'json'), kind IN ('text', 'json', 'file')
               FROM messages WHERE seq = ?";
    let (written_at, is_doubted, is_text, is_shown) = tx.row(sql, [seq], |row| row.try_into())?;
    Ok(Target { written_at, is_doubted, is_text, is_shown })
}

/// Queues an edit of our message `seq`, or with no `text` its deletion. Returns the new row.
pub(crate) fn queue(tx: &Tx, task: &Id, seq: i64, text: Option<&str>) -> Result<i64> {
    let version = text.map(|_| count_edits(tx, seq)).transpose()?.map(|count| count + 1);
    tx.execute(
        "INSERT INTO messages (task_id, outgoing, kind, body, own_id, created_at, amends, version)
         SELECT task_id, 1, 'hidden', ?, ?, ?, own_id, ? FROM messages WHERE seq = ?",
        (text.unwrap_or_default(), Id::random(), tx.now(), version, seq),
    )?;
    let amendment = tx.last_insert_rowid();
    outbox::insert(tx, task, Some(amendment), None)?;
    tasks::touch(tx, task)?;
    Ok(amendment)
}

/// Makes an amendment of the hidden row `seq`, which has arrived.
pub(crate) fn mark(tx: &Tx, seq: i64, Amendment { id, version }: &Amendment) -> Result<()> {
    let sql = "UPDATE messages SET amends = ?1, version = ?2, body = iif(?2 IS NULL, '', body)
               WHERE seq = ?3";
    tx.execute(sql, (id, version, seq))
}

pub(crate) fn count_edits(tx: &Tx, seq: i64) -> Result<u32> {
    tx.value(&format!("SELECT count(a.version) {OF_MESSAGE}"), [seq])
}

/// Whether the message `seq` has gone, and an edit of it is still on its way.
pub(crate) fn has_waiting_edit(tx: &Tx, seq: i64) -> Result<bool> {
    let sql = format!(
        "SELECT 1 {OF_MESSAGE} AND a.version IS NOT NULL AND m.seq NOT IN (SELECT seq FROM outbox WHERE seq)
         AND a.seq IN (SELECT seq FROM outbox WHERE NOT failed)"
    );
    tx.exists(&sql, [seq])
}

/// When the message `seq` was deleted, if a deletion of it is stored.
pub(crate) fn deletion_time(tx: &Tx, seq: i64) -> Result<Option<i64>> {
    tx.optional_value(&format!("SELECT a.created_at {OF_MESSAGE} AND a.version IS NULL"), [seq])
}

/// Gives the message `seq` the text of its latest edit. Returns whether that is a change.
pub(crate) fn show_latest_edit(tx: &Tx, seq: i64) -> Result<bool> {
    let sql = format!(
        "WITH latest AS (
             SELECT a.body, a.author, a.approved, a.created_at {OF_MESSAGE}
             AND a.version IS NOT NULL ORDER BY a.version DESC, a.seq DESC LIMIT 1)
         UPDATE messages SET first_body = coalesce(first_body, messages.body), kind = 'text',
                             body = latest.body, author = latest.author, approved = latest.approved,
                             edited_at = latest.created_at, read_at = NULL
         FROM latest WHERE seq = ?1 AND kind IN ('text', 'json')
         AND (edited_at IS NOT latest.created_at OR messages.body != latest.body)"
    );
    Ok(tx.count_changes(&sql, [seq])? > 0)
}

/// Erases the message `seq` and its edits, and leaves a mark in its place.
pub(crate) fn show_as_deleted(tx: &Tx, task: &Id, seq: i64, at: i64) -> Result<()> {
    tx.erase_traces();
    match tx.value("SELECT outgoing FROM messages WHERE seq = ?", [seq])? {
        true => deletion::delete_message(tx, task, seq)?,
        false => deletion::hide_message(tx, task, seq)?,
    }
    tx.execute(
        "UPDATE messages SET kind = 'notice', body = ?, deleted_at = ?, author = NULL, approved = 0,
                             forwarded = 0, reply_to = NULL, read_at = NULL
         WHERE seq = ?",
        (DELETED, at, seq),
    )?;
    tasks::count_unread(tx, task)
}

/// Every text that the message `seq` has had, oldest first.
pub(crate) fn revisions(tx: &Tx, seq: i64) -> Result<Vec<Revision>> {
    let sql = format!(
        "SELECT coalesce(first_body, body), created_at, 0 FROM messages WHERE seq = ?1
         UNION ALL SELECT a.body, a.created_at, a.version {OF_MESSAGE} AND a.version IS NOT NULL
         ORDER BY 3"
    );
    tx.all(&sql, [seq], |row| {
        Ok(Revision { text: row.get(0)?, written_at: format_time(row.get(1)?) })
    })
}
