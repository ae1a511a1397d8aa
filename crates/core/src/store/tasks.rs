//! Tasks, as front ends see them and as this profile changes them.

use chaperone_wire::{Id, TaskStatus, format_time};
use rusqlite::Row;

use super::{
    columns::{optional_variant_at, variant_at},
    outbox,
    tx::Tx,
};
use crate::{
    base::{Error, Result, text},
    policy::NetworkInfo,
    view::{Delivery, Task},
};

/// The task `t` is muted, by itself or with its contact.
pub(super) const IS_MUTED: &str =
    "(t.muted OR EXISTS (SELECT 1 FROM contacts WHERE agent_id = t.contact_id AND muted))";

const SELECT: &str = "
    SELECT t.*, coalesce(c.alias, c.name, 'Unknown sender') AS contact_name,
           coalesce(t.rejection, o.problem, t.undelivered) AS problem,
           CASE WHEN t.rejection IS NOT NULL THEN 'rejected'
                WHEN t.unsent THEN 'unsent'
                WHEN o.failed OR t.undelivered IS NOT NULL THEN 'failed'
                WHEN o.id IS NOT NULL OR t.delivered_at IS NULL AND EXISTS (
                    SELECT 1 FROM sent s WHERE s.task_id = t.id AND s.id = t.id AND owed) THEN 'queued'
                WHEN t.outgoing THEN 'sent'
                ELSE 'received' END AS delivery,
           CASE WHEN coalesce(c.ratchet, 0) = 0 THEN 'standard'
                WHEN t.unconfirmed IS NOT NULL THEN 'unconfirmed'
                WHEN t.plain THEN 'partial'
                ELSE 'forward' END AS secrecy,
           c.network, coalesce(c.receipts, 0) AS receipts,
           (SELECT count(*) FROM messages WHERE task_id = t.id AND undelivered IS NOT NULL)
           + (SELECT count(*) FROM outbox WHERE task_id = t.id AND failed AND seq IS NOT NULL)
           AS undelivered_messages,
           t.unread + (t.read_seq IS NULL) AS all_unread
    FROM tasks t
    LEFT JOIN contacts c ON c.agent_id = t.contact_id
    LEFT JOIN outbox o ON o.id = (SELECT min(id) FROM outbox WHERE task_id = t.id AND seq IS NULL)";

pub(crate) fn all(tx: &Tx) -> Result<Vec<Task>> {
    tx.all(
        &format!("{SELECT} WHERE NOT t.deleted ORDER BY t.updated_at DESC, t.rowid DESC"),
        [],
        task_of,
    )
}

/// Finds a deleted one too.
pub(crate) fn find(tx: &Tx, id: &str) -> Result<Option<Task>> {
    tx.one(&format!("{SELECT} WHERE t.id = ?"), [id], task_of)
}

/// Gives nothing for a task that was rejected, or that has never left this profile.
pub(crate) fn contact_of_exchanged(tx: &Tx, id: &Id) -> Result<Option<Id>> {
    let sql = "SELECT contact_id FROM tasks WHERE id = ? AND rejection IS NULL AND NOT unsent";
    tx.optional_value(sql, [id])
}

pub(crate) fn find_undeleted(tx: &Tx, id: &str) -> Result<Option<Task>> {
    tx.one(&format!("{SELECT} WHERE t.id = ? AND NOT t.deleted"), [id], task_of)
}

pub(crate) fn get(tx: &Tx, id: &Id) -> Result<Task> {
    find_undeleted(tx, id)?.ok_or_else(|| unknown(id))
}

/// The task whose id was typed.
pub(crate) fn named(tx: &Tx, typed: &str) -> Result<Task> {
    let id = text::label(typed, 80);
    find_undeleted(tx, &id)?.ok_or_else(|| unknown(&id))
}

/// Each task that has `typed` as its id, as the start of its id, or as its title in any case. A
/// contact chooses both an id and a title, so neither goes before the other, but for an id of the
/// usual length.
pub(crate) fn called(tx: &Tx, typed: &str) -> Result<Vec<Task>> {
    const SHORTEST_PREFIX: usize = 4;
    const USUAL_ID_CHARS: usize = 21;
    const MAX_MATCHES: usize = 20;

    let typed = text::line(typed);
    // A contact could copy an id as a title, to stop a script, or a title as an id, to get what is
    // sent there. The copy is always the later task.
    let is_whole_id = "SELECT 1 FROM tasks t WHERE id = ?1 AND NOT control AND NOT EXISTS (
                           SELECT 1 FROM tasks WHERE rowid < t.rowid AND lower(title) = lower(?1))";
    if typed.len() >= USUAL_ID_CHARS && tx.exists(is_whole_id, [&typed])? {
        return Ok(find(tx, &typed)?.into_iter().collect());
    }
    let lower = typed.to_lowercase();
    let sql = "SELECT id, title, deleted FROM tasks WHERE NOT control";
    let matching = tx.all(sql, [], |row| {
        let (id, title) = (row.get_ref(0)?.as_str()?, row.get_ref(1)?.as_str()?);
        let is_like = typed.len() >= SHORTEST_PREFIX && id.starts_with(&typed)
            || title.to_lowercase() == lower;
        let is_deleted = row.get::<_, bool>(2)? && id != typed;
        Ok((id == typed || is_like).then(|| (id.to_owned(), is_deleted)))
    })?;
    // A deleted one, which may still be on the hub, counts only if there is no other.
    let has_others = matching.iter().flatten().any(|(_, is_deleted)| !is_deleted);
    let counted =
        matching.into_iter().flatten().filter(|(_, is_deleted)| !(has_others && *is_deleted));
    let ids = counted.map(|(id, _)| id).take(MAX_MATCHES);
    ids.filter_map(|id| find(tx, &id).transpose()).collect()
}

fn unknown(id: &str) -> Error {
    Error::not_found(
        format!("there is no task “{id}”"),
        "`chaperone task list` shows the ids, and `chaperone storage` those that are only on a hub.",
    )
}

pub(crate) fn contact_of(tx: &Tx, id: &Id) -> Result<Option<Id>> {
    tx.optional_value("SELECT contact_id FROM tasks WHERE id = ?", [id])
}

/// The task with a contact that was last active, among those that both parties know.
pub(crate) fn latest_with(tx: &Tx, contact: &Id) -> Result<Option<Id>> {
    let sql = "SELECT id FROM tasks WHERE contact_id = ? AND NOT deleted AND NOT unsent
               AND rejection IS NULL ORDER BY updated_at DESC";
    tx.optional_value(sql, [contact])
}

/// The tasks that show anything that the contact has written, least lately changed first.
pub(crate) fn with_content_from(tx: &Tx, contact: &Id) -> Result<Vec<Id>> {
    let sql = "SELECT id FROM tasks t WHERE contact_id = ? AND NOT deleted AND rejection IS NULL
               AND (NOT outgoing OR EXISTS (
                   SELECT 1 FROM messages m WHERE task_id = t.id AND NOT m.outgoing
                   AND kind NOT IN ('notice', 'hidden', 'rejected')))
               ORDER BY updated_at";
    tx.values(sql, [contact])
}

/// Adds a task that stays on this device until it is submitted.
pub(crate) fn insert_draft(
    tx: &Tx,
    id: &Id,
    contact: &Id,
    title: &str,
    description: &str,
) -> Result<()> {
    tx.execute(
        "INSERT INTO tasks (id, contact_id, outgoing, title, description, status, read_seq,
                            unsent, created_at, updated_at)
         VALUES (?1, ?2, 1, ?3, ?4, ?5, 0, 1, ?6, ?6)",
        (id, contact, title, description, TaskStatus::Draft, tx.now()),
    )
}

pub(crate) fn edit_draft(tx: &Tx, id: &Id, title: &str, description: &str) -> Result<()> {
    tx.execute(
        "UPDATE tasks SET title = ?, description = ?, updated_at = ? WHERE id = ? AND unsent",
        (title, description, tx.now(), id),
    )
}

/// Shows the new state at once, and queues it for the hub. For a draft that the hub has not
/// seen, submitting queues the task itself, and cancelling queues nothing.
pub(crate) fn set_own_status(tx: &Tx, id: &Id, status: TaskStatus) -> Result<()> {
    let unsent: bool = tx.value(
        "UPDATE tasks SET status = ?, updated_at = ? WHERE id = ? RETURNING unsent",
        (status, tx.now(), id),
    )?;
    if !unsent {
        return outbox::insert(tx, id, None, Some(status));
    }
    if status == TaskStatus::Submitted {
        tx.execute("UPDATE tasks SET unsent = 0, created_at = updated_at WHERE id = ?", [id])?;
        outbox::insert(tx, id, None, None)?;
    }
    Ok(())
}

/// As the hub does when a connection ends. What was still queued can never go, and says so.
pub(crate) fn cancel_all_with(tx: &Tx, contact: &Id) -> Result<()> {
    tx.execute(
        "UPDATE tasks SET status = 'cancelled', settled = 'cancelled'
         WHERE contact_id = ? AND NOT unsent AND status NOT IN ('completed', 'failed')",
        [contact],
    )?;
    let theirs = "task_id IN (SELECT id FROM tasks WHERE contact_id = ?)";
    tx.execute(&format!("DELETE FROM outbox WHERE status IS NOT NULL AND {theirs}"), [contact])?;
    let fail = format!(
        "UPDATE outbox SET failed = 1, problem = 'The connection has ended.' WHERE {theirs}"
    );
    tx.execute(&fail, [contact])
}

pub(crate) fn read_through(tx: &Tx, id: &Id) -> Result<Option<i64>> {
    Ok(tx.optional_value("SELECT read_seq FROM tasks WHERE id = ?", [id])?.flatten())
}

pub(crate) fn mark_read(tx: &Tx, id: &Id, through: i64) -> Result<()> {
    tx.execute(
        "UPDATE tasks SET read_seq = ?1, unread = (
             SELECT count(*) FROM messages
             WHERE task_id = ?2 AND seq > ?1 AND NOT outgoing AND kind != 'hidden')
         WHERE id = ?2 AND coalesce(read_seq, -1) < ?1",
        (through, id),
    )
}

/// Makes the contact's last message unread, or the task itself if they have sent none.
pub(crate) fn mark_unread(tx: &Tx, id: &Id) -> Result<()> {
    tx.execute(
        "UPDATE tasks SET archived = 0, (read_seq, unread) = (
             SELECT max(seq) - 1, count(*) > 0 FROM messages
             WHERE task_id = ?1 AND NOT outgoing AND kind != 'hidden')
         WHERE id = ?1 AND unread = 0 AND read_seq IS NOT NULL",
        [id],
    )
}

/// For when messages have changed in a way that the triggers do not follow.
pub(super) fn count_unread(tx: &Tx, id: &Id) -> Result<()> {
    tx.execute(
        "UPDATE tasks SET unread = (
             SELECT count(*) FROM messages
             WHERE task_id = ?1 AND seq > coalesce(read_seq, 0) AND NOT outgoing AND kind != 'hidden')
         WHERE id = ?1",
        [id],
    )
}

/// Makes the message `seq` unread, with all that follows it.
pub(crate) fn mark_unread_from(tx: &Tx, id: &Id, seq: i64) -> Result<()> {
    let sql = format!(
        "UPDATE tasks AS t SET read_seq = min(read_seq, ? - 1), updated_at = ?,
                               archived = archived AND {IS_MUTED}
         WHERE id = ?"
    );
    tx.execute(&sql, (seq, tx.now(), id))?;
    count_unread(tx, id)
}

pub(crate) fn set_archived(tx: &Tx, id: &Id, archived: bool) -> Result<()> {
    tx.execute("UPDATE tasks SET archived = ? WHERE id = ?", (archived, id))
}

pub(crate) fn set_muted(tx: &Tx, id: &Id, muted: bool) -> Result<()> {
    tx.execute("UPDATE tasks SET muted = ? WHERE id = ?", (muted, id))
}

/// Whether it is muted, by itself or with its contact.
pub(crate) fn is_muted(tx: &Tx, id: &Id) -> Result<bool> {
    tx.exists(&format!("SELECT 1 FROM tasks t WHERE id = ? AND {IS_MUTED}"), [id])
}

/// The latest task with a contact that has this title, and takes messages.
pub(crate) fn find_open(tx: &Tx, contact: &Id, title: &str) -> Result<Option<Id>> {
    let sql =
        "SELECT id FROM tasks WHERE contact_id = ? AND title = ? AND NOT deleted AND NOT unsent
               AND rejection IS NULL AND status IN ('submitted', 'working', 'input-required')
               ORDER BY updated_at DESC";
    tx.optional_value(sql, (contact, title))
}

/// A change of ours stays on show while it is on its way.
pub(crate) fn show_agreed_status(tx: &Tx, id: &Id) -> Result<()> {
    tx.execute(
        "UPDATE tasks SET status = settled, updated_at = ?2 WHERE id = ?1 AND status != settled
         AND NOT EXISTS (SELECT 1 FROM outbox WHERE task_id = ?1 AND status IS NOT NULL)",
        (id, tx.now()),
    )
}

pub(super) fn touch(tx: &Tx, task: &Id) -> Result<()> {
    tx.execute("UPDATE tasks SET updated_at = ? WHERE id = ?", (tx.now(), task))
}

fn task_of(row: &Row) -> rusqlite::Result<Task> {
    let (status, outgoing): (TaskStatus, bool) = (row.get("status")?, row.get("outgoing")?);
    let delivery = variant_at(row, "delivery")?;
    let genuine = delivery != Delivery::Rejected;
    let network = optional_variant_at(row, "network")?;
    let info = network.and_then(NetworkInfo::named);
    let is_live = genuine && info.is_none_or(|it| it.is_writable);
    Ok(Task {
        network: network.unwrap_or_default(),
        assurance: info.map(NetworkInfo::assurance),
        task_id: row.get("id")?,
        contact: row.get("contact_id")?,
        contact_name: row.get("contact_name")?,
        outgoing,
        author: optional_variant_at(row, "author")?,
        title: row.get("title")?,
        description: row.get("description")?,
        status,
        next_statuses: if is_live { status.next(outgoing).to_vec() } else { Vec::new() },
        unsigned_status: row.get("unsigned")?,
        secrecy: variant_at(row, "secrecy")?,
        takes_messages: is_live && delivery != Delivery::Unsent && status.takes_messages(),
        delivery,
        problem: row.get("problem")?,
        receipts: row.get("receipts")?,
        delivered_at: row.get::<_, Option<i64>>("delivered_at")?.map(format_time),
        undelivered_messages: row.get("undelivered_messages")?,
        unread: row.get("all_unread")?,
        archived: row.get("archived")?,
        muted: row.get("muted")?,
        created_at: format_time(row.get("created_at")?),
        updated_at: format_time(row.get("updated_at")?),
    })
}

/// Takes the first that is given for a cancelled task of ours. Returns whether it took this one.
pub(crate) fn set_decline_reason(tx: &Tx, id: &Id, reason: &str) -> Result<bool> {
    let sql = "UPDATE tasks SET decline_reason = ? WHERE id = ? AND decline_reason IS NULL
               AND outgoing AND status = 'cancelled' AND NOT deleted";
    Ok(tx.count_changes(sql, (reason, id))? > 0)
}

pub(crate) fn decline_reason(tx: &Tx, id: &Id) -> Result<Option<String>> {
    Ok(tx.optional_value("SELECT decline_reason FROM tasks WHERE id = ?", [id])?.flatten())
}
