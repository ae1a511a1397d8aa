//! What it takes to put things back on a hub that has gone back to a backup.

use chaperone_wire::Id;

use super::tx::Tx;
use crate::base::Result;

pub(crate) fn revision(tx: &Tx) -> Result<i64> {
    tx.value("SELECT hub_revision FROM account", [])
}

pub(crate) fn set_revision(tx: &Tx, revision: i64) -> Result<()> {
    tx.execute("UPDATE account SET hub_revision = ?1 WHERE hub_revision != ?1", [revision])
}

pub(crate) fn is_recovering(tx: &Tx) -> Result<bool> {
    tx.value("SELECT recovering FROM account", [])
}

/// Has the events read again from `cursor`, and then every task. Returns whether a recovery was not
/// under way already.
pub(crate) fn begin(tx: &Tx, cursor: i64) -> Result<bool> {
    let is_new = !is_recovering(tx)?;
    tx.execute("UPDATE account SET recovering = 1, hub_revision = 0, cursor = ?1, acked = ?1, catch_up = 1,
                            card_offered_at = 0", [cursor])?;
    forget_awaited(tx)?;
    Ok(is_new)
}

/// The hub has been read, so what it lacks can be put back: our open tasks, and any with something
/// to send again.
pub(crate) fn finish(tx: &Tx) -> Result<()> {
    tx.execute("UPDATE account SET recovering = 0", [])?;
    tx.execute(
        "UPDATE tasks SET needs_repair = 1
         WHERE NOT deleted AND NOT unsent AND rejection IS NULL
         AND contact_id IN (SELECT agent_id FROM contacts WHERE network IS NULL AND connected)
         AND (outgoing AND settled NOT IN ('completed', 'failed', 'cancelled')
              OR id IN (SELECT task_id FROM sent WHERE confirmed))",
        [],
    )
}

pub(crate) fn set_needs_repair(tx: &Tx, task: &Id, needs_repair: bool) -> Result<()> {
    tx.execute("UPDATE tasks SET needs_repair = ? WHERE id = ?", (needs_repair, task))
}

/// Those with a contact who is awaited are left out, and so is one that is still to be sent for the
/// first time.
pub(crate) fn tasks_to_repair(tx: &Tx) -> Result<Vec<Id>> {
    let sql = "SELECT id FROM tasks t INDEXED BY tasks_to_repair WHERE needs_repair
               AND contact_id IN (SELECT agent_id FROM contacts WHERE NOT awaited)
               AND NOT EXISTS (SELECT 1 FROM outbox WHERE task_id = t.id AND seq IS NULL AND status IS NULL)
               ORDER BY created_at";
    tx.values(sql, [])
}

pub(crate) fn account_certificate(tx: &Tx) -> Result<Option<String>> {
    tx.value("SELECT certificate FROM account", [])
}

pub(crate) fn set_account_certificate(tx: &Tx, certificate: Option<&str>) -> Result<()> {
    tx.execute("UPDATE account SET certificate = ?", [certificate])
}

/// That of our last connection with a contact, if the hub gave one.
pub(crate) fn connection_certificate(tx: &Tx, contact: &Id) -> Result<Option<String>> {
    Ok(tx
        .optional_value("SELECT certificate FROM contacts WHERE agent_id = ?", [contact])?
        .flatten())
}

/// Notes that our last connection with a contact was ended on purpose.
pub(crate) fn end_connection(tx: &Tx, contact: &Id) -> Result<()> {
    let sql = "INSERT OR IGNORE INTO ended_connections
               SELECT connection_id FROM contacts WHERE agent_id = ? AND connection_id IS NOT NULL";
    tx.execute(sql, [contact])
}

pub(crate) fn has_ended(tx: &Tx, connection: &Id) -> Result<bool> {
    tx.exists("SELECT 1 FROM ended_connections WHERE id = ?", [connection])
}

pub(crate) fn set_connection(tx: &Tx, contact: &Id, id: &Id, certificate: &str) -> Result<()> {
    let sql = "UPDATE contacts SET connection_id = ?1, certificate = ?2 WHERE agent_id = ?3 AND certificate IS NOT ?2";
    tx.execute(sql, (id, certificate, contact))
}

/// Whether the hub has lost the contact's account, and they have not put it back yet.
pub(crate) fn is_awaited(tx: &Tx, contact: &Id) -> Result<bool> {
    tx.exists("SELECT 1 FROM contacts WHERE agent_id = ? AND awaited AND connected", [contact])
}

/// Whether the hub has said so in the last minute.
pub(crate) fn was_lately_awaited(tx: &Tx, contact: &Id) -> Result<bool> {
    let sql = "SELECT 1 FROM contacts WHERE agent_id = ? AND awaited AND abs(? - awaited) < 60000";
    tx.exists(sql, (contact, tx.now()))
}

/// Has the hub asked about each of them again.
pub(crate) fn forget_awaited(tx: &Tx) -> Result<()> {
    tx.execute("UPDATE contacts SET awaited = 0 WHERE awaited", [])
}

pub(crate) fn set_awaited(tx: &Tx, contact: &Id, is_awaited: bool) -> Result<()> {
    let since = if is_awaited { tx.now() } else { 0 };
    tx.execute(
        "UPDATE contacts SET awaited = ?1 WHERE agent_id = ?2 AND awaited != ?1",
        (since, contact),
    )
}
