//! What this profile has written and has not handed over yet.

use chaperone_wire::{Id, TaskStatus};

use rusqlite::ToSql;

use super::{
    routes,
    tx::{DomainEvent, Tx},
};
use crate::base::{HubId, Result};

pub(crate) struct OutboxItem {
    pub(crate) id: i64,
    pub(crate) task: Id,
    pub(crate) contact: Id,
    pub(crate) payload: Payload,
    /// Whether it has been sent before, with no clear answer.
    pub(crate) attempted: bool,
    /// Of the only key that it may be sealed for, if it is bound to one.
    pub(crate) fingerprint: Option<String>,
}

pub(crate) enum Payload {
    Task,
    /// With the id of the message that signs it.
    Status(TaskStatus, Id),
    Message(i64),
}

/// Each is worked through by itself, so a hub or a contact that is slow or away holds up no other.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum OutboxQueue {
    Hub(HubId),
    /// For this contact on another network.
    External(Id),
}

impl OutboxQueue {
    /// The condition for a row of `outbox`, and its one parameter.
    fn condition(&self) -> (String, &dyn ToSql) {
        match self {
            Self::Hub(hub) => (format!("{} = ?1", routes::hub_of("outbox.task_id")), hub),
            Self::External(contact) => (format!("{EXTERNAL_CONTACT} = ?1"), contact),
        }
    }
}

pub(crate) fn queue_of(tx: &Tx, task: &Id) -> Result<Option<OutboxQueue>> {
    let sql =
        "SELECT contact_id, hub_id FROM tasks LEFT JOIN routes USING (contact_id) WHERE id = ?";
    let found: Option<(Id, Option<HubId>)> = tx.one(sql, [task], |row| row.try_into())?;
    Ok(found.map(|(contact, hub)| hub.map_or(OutboxQueue::External(contact), OutboxQueue::Hub)))
}

/// The contact of a row of `outbox`, or null if they are on the hub.
const EXTERNAL_CONTACT: &str =
    "(SELECT agent_id FROM tasks t JOIN contacts ON agent_id = contact_id
                          WHERE t.id = outbox.task_id AND network IS NOT NULL)";

pub(super) fn insert(
    tx: &Tx,
    task: &Id,
    seq: Option<i64>,
    status: Option<TaskStatus>,
) -> Result<()> {
    tx.execute(
        "INSERT INTO outbox (task_id, seq, status, own_id) VALUES (?, ?, ?, ?)",
        (task, seq, status, status.map(|_| Id::random())),
    )
}

/// Binds to one key whatever `queue` puts in the outbox.
pub(crate) fn for_key<T>(
    tx: &Tx,
    fingerprint: Option<&str>,
    queue: impl FnOnce() -> Result<T>,
) -> Result<T> {
    let last: i64 = tx.value("SELECT coalesce(max(id), 0) FROM outbox", [])?;
    let queued = queue()?;
    tx.execute("UPDATE outbox SET fingerprint = ? WHERE id > ?", (fingerprint, last))?;
    Ok(queued)
}

/// What waits to be sent, oldest first. Nothing in a task that was itself refused is ready,
/// nor is a file that is paused, or is large and not all on the hub.
pub(crate) fn ready(tx: &Tx, queue: &OutboxQueue) -> Result<Vec<OutboxItem>> {
    let (in_queue, parameter) = queue.condition();
    let sql = format!(
        "SELECT *, (SELECT contact_id FROM tasks WHERE id = task_id) AS contact
               FROM outbox WHERE {in_queue} AND NOT failed AND task_id NOT IN (
                   SELECT task_id FROM outbox WHERE failed AND seq IS NULL)
               AND NOT EXISTS (
                   SELECT 1 FROM transfers x JOIN files USING (seq) WHERE x.seq = outbox.seq
                   AND (state = 'paused' OR state = 'waiting' AND NOT kept))
               ORDER BY id"
    );
    tx.all(&sql, [parameter], |row| {
        let payload = match (row.get("seq")?, row.get("status")?) {
            (Some(seq), _) => Payload::Message(seq),
            (None, Some(status)) => Payload::Status(
                status,
                row.get::<_, Option<Id>>("own_id")?.unwrap_or_else(Id::random),
            ),
            (None, None) => Payload::Task,
        };
        let attempted = row.get::<_, Option<String>>("signature")?.is_some();
        let fingerprint = row.get("fingerprint")?;
        Ok(OutboxItem {
            id: row.get("id")?,
            task: row.get("task_id")?,
            contact: row.get("contact")?,
            payload,
            attempted,
            fingerprint,
        })
    })
}

/// The contacts on other networks for whom something is queued.
pub(crate) fn external_contacts(tx: &Tx) -> Result<Vec<Id>> {
    let sql = format!("SELECT DISTINCT {EXTERNAL_CONTACT} AS id FROM outbox WHERE NOT failed");
    let mut contacts = Vec::new();
    for contact in tx.all(&sql, [], |row| row.get::<_, Option<Id>>(0))?.into_iter().flatten() {
        if !ready(tx, &OutboxQueue::External(contact.clone()))?.is_empty() {
            contacts.push(contact);
        }
    }
    Ok(contacts)
}

/// How many items are queued, and how many are not delivered.
pub(crate) fn counts(tx: &Tx) -> Result<(u32, u32)> {
    let sql = "SELECT count(*) FILTER (WHERE NOT failed)
                   + (SELECT count(*) FROM sent WHERE owed AND receipt = 0),
                   count(*) FILTER (WHERE failed)
                   + (SELECT count(*) FROM messages WHERE undelivered IS NOT NULL)
                   + (SELECT count(*) FROM tasks WHERE undelivered IS NOT NULL)
               FROM outbox";
    tx.row(sql, [], |row| row.try_into())
}

pub(crate) fn is_waiting(tx: &Tx, item: &OutboxItem) -> Result<bool> {
    tx.exists("SELECT 1 FROM outbox WHERE id = ?", [item.id])
}

pub(crate) fn is_untried(tx: &Tx, item: &OutboxItem) -> Result<bool> {
    tx.exists("SELECT 1 FROM outbox WHERE id = ? AND signature IS NULL", [item.id])
}

/// Whether anything in a task is still to be tried.
pub(crate) fn has_waiting(tx: &Tx, task: &Id) -> Result<bool> {
    tx.exists("SELECT 1 FROM outbox WHERE task_id = ? AND NOT failed", [task])
}

/// Saved before sending, so that after a crash or a lost reply we ask whether it has arrived.
pub(crate) fn record_attempt(tx: &Tx, item: &OutboxItem) -> Result<()> {
    tx.execute("UPDATE outbox SET signature = '' WHERE id = ? AND signature IS NULL", [item.id])
}

/// Has the next try count as the first.
pub(crate) fn forget_attempt(tx: &Tx, item: &OutboxItem) -> Result<()> {
    tx.execute("UPDATE outbox SET signature = NULL WHERE id = ?", [item.id])
}

/// By this, the item is recognised on the hub without being opened.
pub(crate) fn set_signature(tx: &Tx, item: &OutboxItem, signature: &str) -> Result<()> {
    tx.execute("UPDATE outbox SET signature = ? WHERE id = ?", (signature, item.id))
}

pub(crate) fn remove(tx: &Tx, item: &OutboxItem) -> Result<()> {
    tx.execute("DELETE FROM outbox WHERE id = ?", [item.id])
}

/// Says why the items of one task are still queued.
pub(crate) fn delay(tx: &Tx, task: &Id, problem: &str) -> Result<()> {
    let sql =
        "UPDATE outbox SET problem = ?1 WHERE task_id = ?2 AND NOT failed AND problem IS NOT ?1";
    tx.execute(sql, (problem, task))
}

/// As [`delay`], for a whole queue.
pub(crate) fn delay_all(tx: &Tx, queue: &OutboxQueue, problem: &str) -> Result<()> {
    let (in_queue, parameter) = queue.condition();
    let sql = format!(
        "UPDATE outbox SET problem = ?2 WHERE {in_queue} AND NOT failed AND problem IS NOT ?2"
    );
    tx.execute(&sql, (parameter, problem))
}

pub(crate) fn fail(tx: &Tx, item: &OutboxItem, problem: &str) -> Result<()> {
    tx.execute("UPDATE outbox SET failed = 1, problem = ? WHERE id = ?", (problem, item.id))
}

/// Removes the message that was last sent with `signature`, and returns it.
pub(crate) fn take_by_signature(tx: &Tx, task: &Id, signature: &str) -> Result<Option<i64>> {
    let sql =
        "DELETE FROM outbox WHERE task_id = ? AND signature = nullif(?, '') AND seq IS NOT NULL
               RETURNING seq";
    tx.optional_value(sql, (task, signature))
}

/// Returns whether the message was queued.
pub(crate) fn remove_message(tx: &Tx, seq: i64) -> Result<bool> {
    Ok(tx.count_changes("DELETE FROM outbox WHERE seq = ?", [seq])? > 0)
}

/// Returns the message's task, and the id that we gave it.
pub(crate) fn set_hub_ids(
    tx: &Tx,
    seq: i64,
    hub_id: &Id,
    file_id: Option<&Id>,
) -> Result<(Id, String)> {
    let sql = "UPDATE messages SET hub_id = ?, file_id = ? WHERE seq = ? RETURNING task_id, own_id";
    tx.row(sql, (hub_id, file_id, seq), |row| row.try_into())
}

/// Queues again whatever has failed in a task.
pub(crate) fn retry(tx: &Tx, task: &Id) -> Result<()> {
    tx.publish(DomainEvent::Retrying { task })?;
    tx.execute("UPDATE outbox SET failed = 0, problem = NULL WHERE task_id = ?", [task])
}

/// Whether something in the outbox will need a contact's prekeys.
pub(crate) fn needs_prekeys(tx: &Tx, hub: HubId) -> Result<bool> {
    let sql = "SELECT 1 FROM outbox CROSS JOIN tasks t ON t.id = task_id JOIN routes USING (contact_id)
               JOIN contacts ON agent_id = contact_id WHERE hub_id = ? AND ratchet > 0 AND NOT failed
               AND agent_id NOT IN (SELECT owner FROM secrets)";
    tx.exists(sql, [hub])
}
