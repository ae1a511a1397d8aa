//! What models have yet to hear of. Whether they may is not decided here.

use chaperone_wire::Id;

use super::clearances::clearance_at;
use crate::{base::Result, policy::Clearance, store::Tx};

/// After this long, something is no longer news, and a decided request is forgotten.
const KEPT_MS: i64 = 30 * 24 * 60 * 60 * 1000;

/// How long the built-in agent waits for the rest of a task that is still being fetched.
const ARRIVING_MS: i64 = 60 * 1000;

pub(super) const BRIDGE: &str = "bridge";

/// One listener. It hears everything once, but for what a model had heard or the person had
/// answered before it began.
pub(crate) struct Subscriber {
    pub(crate) name: String,
    pub(crate) since: i64,
}

impl Subscriber {
    /// The built-in agent began before all others, so it hears everything itself.
    pub(crate) fn bridge() -> Self {
        Self { name: BRIDGE.to_owned(), since: 0 }
    }
}

/// The person's `prompt`, a decision on `request`, the message `seq`, or else the task itself.
pub(crate) struct Update {
    pub(crate) id: i64,
    pub(crate) task: Option<Id>,
    pub(crate) seq: Option<i64>,
    pub(crate) request: Option<Id>,
    pub(crate) prompt: Option<Id>,
    /// Whether the news is that the contact has deleted the message.
    pub(crate) is_deletion: bool,
    pub(crate) contact: Option<Id>,
    pub(crate) task_clearance: Clearance,
    pub(crate) clearance: Clearance,
}

pub(super) fn insert(
    tx: &Tx,
    task: Option<&Id>,
    seq: Option<i64>,
    request: Option<&Id>,
) -> Result<()> {
    delete_expired(tx)?;

    tx.execute(
        "INSERT INTO news SELECT NULL, ?1, ?2, ?3, ?4, NULL
         WHERE ?3 IS NOT NULL OR ?1 NOT IN (SELECT task_id FROM quiet)",
        (task, seq, request, tx.now()),
    )
}

pub(super) fn insert_prompt(tx: &Tx, prompt: &Id) -> Result<()> {
    tx.execute("INSERT INTO news (prompt_id, at) VALUES (?, ?)", (prompt, tx.now()))
}

pub(super) fn forget_message(tx: &Tx, task: &Id, seq: i64) -> Result<()> {
    tx.execute("DELETE FROM news WHERE task_id = ? AND seq = ?", (task, seq))
}

/// Oldest first.
pub(super) fn unread(tx: &Tx, subscriber: &Subscriber) -> Result<Vec<Update>> {
    let sql = format!(
        "{} SELECT n.*, t.contact_id, t.cleared AS task_cleared, t.doubted AS task_doubted,
                   m.cleared, m.doubted, m.deleted_at IS NOT NULL AS is_deletion
         FROM news n LEFT JOIN tasks t ON t.id = n.task_id
                     LEFT JOIN messages m ON m.seq = n.seq
                     LEFT JOIN answered a ON a.task_id = n.task_id
         WHERE m.kind IS NOT 'hidden'
         AND (n.request_id IS NOT NULL OR a.seq IS NULL OR a.seq < coalesce(n.seq, 0))
         AND NOT EXISTS (SELECT 1 FROM told WHERE news_id = n.id AND (reader = ?1 OR at < ?2))
         ORDER BY n.id",
        answered("author IS NOT 'model' AND created_at < ?2"),
    );
    tx.all(&sql, (&subscriber.name, subscriber.since), |row| {
        Ok(Update {
            id: row.get("id")?,
            task: row.get("task_id")?,
            seq: row.get("seq")?,
            request: row.get("request_id")?,
            prompt: row.get("prompt_id")?,
            is_deletion: row.get("is_deletion")?,
            contact: row.get("contact_id")?,
            task_clearance: clearance_at(row, "task_cleared", "task_doubted")?,
            clearance: clearance_at(row, "cleared", "doubted")?,
        })
    })
}

/// Only what was `heard` for certain is kept from readers who begin later.
pub(super) fn mark_read(tx: &Tx, subscriber: &Subscriber, update: i64, heard: bool) -> Result<()> {
    tx.execute(
        "INSERT OR IGNORE INTO told SELECT id, ?, ? FROM news WHERE id = ?",
        (&subscriber.name, heard.then(|| tx.now()), update),
    )
}

/// The reader has seen the message `seq`, or with none the task itself, by some other way.
pub(super) fn mark_subject_read(
    tx: &Tx,
    subscriber: &Subscriber,
    task: &Id,
    seq: Option<i64>,
) -> Result<()> {
    tx.execute(
        "INSERT OR IGNORE INTO told
         SELECT id, ?, ? FROM news WHERE task_id = ? AND seq IS ? AND request_id IS NULL",
        (&subscriber.name, tx.now(), task, seq),
    )
}

/// Passes over what has ended or been answered, for a reader that is only now switched on.
pub(super) fn pass_over_old(tx: &Tx, subscriber: &str) -> Result<()> {
    let sql = format!(
        "{} INSERT OR IGNORE INTO told SELECT n.id, ?, NULL
         FROM news n JOIN tasks t ON t.id = n.task_id JOIN answered a ON a.task_id = t.id
         WHERE t.status IN ('completed', 'failed', 'cancelled') OR a.seq > coalesce(n.seq, 0)",
        answered("1"),
    );
    tx.execute(&sql, [subscriber])
}

/// The table `answered`: for each task with news, the last message of ours that meets `condition`.
fn answered(condition: &str) -> String {
    format!(
        "WITH answered AS MATERIALIZED (
             SELECT task_id, (SELECT max(seq) FROM messages
                              WHERE task_id = n.task_id AND kind != 'hidden' AND outgoing
                              AND kind IN ('text', 'json', 'file') AND {condition}) AS seq
             FROM (SELECT DISTINCT task_id FROM news) n)"
    )
}

/// Whether a task has fresh news, and more of it is on its way from the hub.
pub(super) fn is_arriving(tx: &Tx, task: &Id) -> Result<bool> {
    let sql = "SELECT 1 FROM news WHERE task_id = ?1 AND at > ?2
               AND (EXISTS (SELECT 1 FROM wanted WHERE task_id = ?1) OR EXISTS (
                   SELECT 1 FROM downloads CROSS JOIN transfers USING (seq)
                   CROSS JOIN messages m USING (seq) WHERE state = 'waiting' AND m.task_id = ?1))";
    tx.exists(sql, (task, tx.now() - ARRIVING_MS))
}

/// The news of a task that `subscriber` has read, other than decisions.
pub(super) fn read_in(tx: &Tx, subscriber: &Subscriber, task: &Id) -> Result<Vec<i64>> {
    let sql = "SELECT id FROM news JOIN told ON news_id = id
               WHERE task_id = ? AND request_id IS NULL AND reader = ?";
    tx.values(sql, (task, &subscriber.name))
}

/// The built-in agent has dealt with these.
pub(super) fn mark_answered(tx: &Tx, updates: &[i64]) -> Result<()> {
    updates.iter().try_for_each(|id| mark_read(tx, &Subscriber::bridge(), *id, true))
}

pub(super) fn delete_expired(tx: &Tx) -> Result<()> {
    tx.execute("DELETE FROM news WHERE at < ?", [tx.now() - KEPT_MS])?;
    tx.execute("DELETE FROM requests WHERE decided_at < ?", [tx.now() - KEPT_MS])
}
