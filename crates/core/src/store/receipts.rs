//! Whether what we have sent has arrived, as the person sees it.

use chaperone_protocol::{Check, LONGEST_CHECK_WAIT_MS};
use chaperone_wire::Id;

use super::tx::Tx;
use crate::base::{HubId, Result};

pub(crate) fn are_exchanged(tx: &Tx, contact: &Id) -> Result<bool> {
    tx.exists("SELECT 1 FROM contacts WHERE agent_id = ? AND receipts", [contact])
}

/// What went to the contact before they offered receipts is asked about too.
pub(super) fn set_exchanged(tx: &Tx, contact: &Id, are_exchanged: bool) -> Result<()> {
    tx.execute("UPDATE contacts SET receipts = ? WHERE agent_id = ?", (are_exchanged, contact))?;
    let due_at = are_exchanged.then(|| Check::first(tx.now()).due_at);
    tx.execute(
        "UPDATE tasks SET check_at = ?, checks = 0
         WHERE contact_id = ? AND id IN (SELECT task_id FROM sent)",
        (due_at, contact),
    )
}

/// The table and the condition for our item `?2` of task `?1`, which may be the task itself.
fn own_item(task: &Id, id: &str) -> (&'static str, &'static str) {
    if id == task.as_str() {
        ("tasks", "id = ?1 AND id = ?2 AND outgoing AND NOT deleted")
    } else {
        (
            "messages",
            "task_id = ?1 AND own_id = ?2 AND outgoing
             AND (kind NOT IN ('hidden', 'notice') OR amends IS NOT NULL)",
        )
    }
}

/// If the contact has lost an item that they had confirmed, only a later receipt counts. The hub
/// could repeat the first one.
pub(crate) fn set_delivered(tx: &Tx, task: &Id, id: &str, at: i64) -> Result<()> {
    let (table, item) = own_item(task, id);
    let is_stale = format!("SELECT 1 FROM {table} WHERE {item} AND lost_at > ?3");
    if tx.exists(&is_stale, (task, id, at))? {
        return Ok(());
    }
    tx.execute(
        "UPDATE sent SET receipt = 1, owed = owed AND receipt = 1 WHERE task_id = ? AND id = ?",
        (task, id),
    )?;
    let sql = format!(
        "UPDATE {table} SET delivered_at = coalesce(delivered_at, max(?3, created_at)),
                            undelivered = NULL, lost_at = NULL
         WHERE {item} AND (delivered_at IS NULL OR lost_at IS NOT NULL)"
    );
    tx.execute(&sql, (task, id, at))
}

/// The contact has seen our message. A receipt from before its last edit says nothing of that.
pub(crate) fn set_read(tx: &Tx, task: &Id, id: &str, at: i64) -> Result<()> {
    let sql = "UPDATE messages SET read_at = max(?3, created_at)
               WHERE task_id = ?1 AND own_id = ?2 AND outgoing AND kind IN ('text', 'json', 'file')
               AND read_at IS NULL AND ?3 >= coalesce(edited_at, 0)";
    tx.execute(sql, (task, id, at))
}

/// The ids of the contact's last messages that are unread, up to the message `through`.
pub(crate) fn unread_ids(tx: &Tx, task: &Id, through: i64, limit: u32) -> Result<Vec<String>> {
    let sql = "SELECT own_id FROM messages WHERE task_id = ?1 AND NOT outgoing
               AND seq > (SELECT coalesce(read_seq, 0) FROM tasks WHERE id = ?1) AND seq <= ?2
               AND kind IN ('text', 'json', 'file') ORDER BY seq DESC LIMIT ?3";
    tx.values(sql, (task, through, limit))
}

/// Casts doubt on an item's receipt. `at` is when the contact said that they had lost it, by their
/// own clock, or 0 if they have only been asked.
pub(crate) fn set_lost_at(tx: &Tx, task: &Id, id: &str, at: i64) -> Result<()> {
    let (table, item) = own_item(task, id);
    let sql = format!("UPDATE {table} SET lost_at = ?3 WHERE {item} AND delivered_at IS NOT NULL");
    tx.execute(&sql, (task, id, at))
}

/// Gives nothing for an item that is not delivered.
pub(crate) fn is_receipt_in_doubt(tx: &Tx, task: &Id, id: &str) -> Result<Option<bool>> {
    let (table, item) = own_item(task, id);
    let sql = format!(
        "SELECT lost_at IS NOT NULL FROM {table} WHERE {item} AND delivered_at IS NOT NULL"
    );
    tx.optional_value(&sql, (task, id))
}

/// The last of our items that a contact has confirmed, each with its task.
pub(crate) fn last_delivered_to(tx: &Tx, contact: &Id, count: u32) -> Result<Vec<(Id, String)>> {
    let sql = "WITH theirs AS (SELECT * FROM tasks WHERE contact_id = ?1 AND NOT deleted)
               SELECT id, id, delivered_at FROM theirs WHERE delivered_at IS NOT NULL
               UNION ALL SELECT task_id, own_id, delivered_at FROM messages
               WHERE task_id IN (SELECT id FROM theirs) AND delivered_at IS NOT NULL
               AND (kind NOT IN ('hidden', 'notice') OR amends IS NOT NULL)
               ORDER BY 3 DESC LIMIT ?2";
    tx.all(sql, (contact, count), |row| Ok((row.get(0)?, row.get(1)?)))
}

/// Returns whether the person can see such an item.
pub(crate) fn set_undelivered(tx: &Tx, task: &Id, id: &str, cause: &str) -> Result<bool> {
    let (table, item) = own_item(task, id);
    let sql = format!("UPDATE {table} SET delivered_at = NULL, undelivered = ?3 WHERE {item}");
    Ok(tx.count_changes(&sql, (task, id, cause))? > 0)
}

/// Gives up all that still awaits a receipt from a contact.
pub(crate) fn abandon_all_with(tx: &Tx, contact: &Id, cause: &str) -> Result<()> {
    let sql =
        "UPDATE sent SET receipt = 2, owed = 0 WHERE confirmed AND receipt = 0 AND task_id IN (
                   SELECT id FROM tasks JOIN contacts ON agent_id = contact_id
                   WHERE contact_id = ? AND receipts)
               RETURNING task_id, id";
    let items: Vec<(Id, String)> = tx.all(sql, [contact], |row| row.try_into())?;
    for (task, id) in items {
        set_undelivered(tx, &task, &id, cause)?;
    }
    Ok(())
}

/// Takes the mark off what is not delivered in a task. Returns each one's id, and when it was
/// written.
pub(crate) fn take_undelivered(tx: &Tx, task: &Id) -> Result<Vec<(String, i64)>> {
    let mut items = Vec::new();
    for sql in [
        "UPDATE tasks SET undelivered = NULL WHERE id = ? AND undelivered IS NOT NULL RETURNING id, created_at",
        "UPDATE messages SET undelivered = NULL WHERE task_id = ? AND undelivered IS NOT NULL
         RETURNING own_id, created_at",
    ] {
        items.extend(tx.all(sql, [task], |row| row.try_into())?);
    }
    Ok(items)
}

/// The ids of our message `last`, and of those just before it, `count` in all.
pub(crate) fn run_ending_at(tx: &Tx, task: &Id, last: &str, count: u32) -> Result<Vec<String>> {
    let sql = "SELECT own_id FROM messages WHERE task_id = ?1 AND outgoing AND hub_id IS NOT NULL
               AND seq <= (SELECT seq FROM messages WHERE task_id = ?1 AND own_id = ?2 AND outgoing)
               ORDER BY seq DESC LIMIT ?3";
    tx.values(sql, (task, last, count))
}

/// The hub's id for the last of our messages that has a receipt, among those before any that has
/// none.
pub(crate) fn last_settled(tx: &Tx, task: &Id, first_unsettled: &str) -> Result<Option<Id>> {
    let sql = "SELECT hub_id FROM messages WHERE task_id = ?1 AND delivered_at IS NOT NULL
               AND seq < (SELECT seq FROM messages WHERE task_id = ?1 AND own_id = ?2 AND outgoing)
               ORDER BY seq DESC LIMIT 1";
    Ok(tx.optional_value(sql, (task, first_unsettled))?.flatten())
}

/// The tasks whose check is due, or with `all` every one that has a check to come. A check that is
/// too far ahead counts as due, because the clock has been set back.
pub(crate) fn tasks_to_check(tx: &Tx, hub: HubId, all: bool) -> Result<Vec<Id>> {
    let sql = "SELECT id FROM tasks CROSS JOIN routes USING (contact_id)
               WHERE check_at IS NOT NULL AND (?1 OR check_at NOT BETWEEN ?2 + 1 AND ?2 + ?3)
               AND hub_id = ?4 ORDER BY check_at";
    tx.values(sql, (all, tx.now(), LONGEST_CHECK_WAIT_MS, hub))
}
