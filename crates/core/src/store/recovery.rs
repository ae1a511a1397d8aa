//! What it takes to put things back on a hub that has gone back to a backup.

use chaperone_wire::Id;

use super::tx::Tx;
use crate::base::{HubId, Result};

/// The tasks that a hub must have: our open ones, and any with something to send again.
const REPAIR: &str = "UPDATE tasks SET needs_repair = 1
    WHERE NOT deleted AND NOT unsent AND rejection IS NULL
    AND (outgoing AND settled NOT IN ('completed', 'failed', 'cancelled')
         OR id IN (SELECT task_id FROM sent WHERE confirmed))";

pub(crate) fn set_revision(tx: &Tx, hub: HubId, revision: i64) -> Result<()> {
    tx.execute("UPDATE hubs SET revision = ?1 WHERE id = ?2 AND revision != ?1", (revision, hub))
}

pub(crate) fn is_recovering(tx: &Tx, hub: HubId) -> Result<bool> {
    tx.exists("SELECT 1 FROM hubs WHERE id = ? AND recovering", [hub])
}

/// Has the events read again from `cursor`, and then every task. Returns whether a recovery was not
/// under way already.
pub(crate) fn begin(tx: &Tx, hub: HubId, cursor: i64) -> Result<bool> {
    let is_new = !is_recovering(tx, hub)?;
    tx.execute(
        "UPDATE hubs SET recovering = 1, revision = 0, cursor = ?1, acked = ?1, catch_up = 1,
                         card_offered_at = 0 WHERE id = ?2",
        (cursor, hub),
    )?;
    forget_awaited(tx, hub)?;
    Ok(is_new)
}

/// The hub has been read, so what it lacks can be put back.
pub(crate) fn finish(tx: &Tx, hub: HubId) -> Result<()> {
    tx.execute("UPDATE hubs SET recovering = 0 WHERE id = ?", [hub])?;
    let sql = format!(
        "{REPAIR} AND contact_id IN (
             SELECT agent_id FROM contacts JOIN routes ON contact_id = agent_id
             WHERE hub_id = ? AND connected)"
    );
    tx.execute(&sql, [hub])
}

/// For a contact who has moved to a hub that has none of their tasks.
pub(super) fn repair_tasks_with(tx: &Tx, contact: &Id) -> Result<()> {
    tx.execute(&format!("{REPAIR} AND contact_id = ?"), [contact])
}

pub(crate) fn set_needs_repair(tx: &Tx, task: &Id, needs_repair: bool) -> Result<()> {
    tx.execute("UPDATE tasks SET needs_repair = ? WHERE id = ?", (needs_repair, task))
}

/// Those with a contact who is awaited are left out, and so is one that is still to be sent for the
/// first time.
pub(crate) fn tasks_to_repair(tx: &Tx, hub: HubId) -> Result<Vec<Id>> {
    let sql = "SELECT id FROM tasks t INDEXED BY tasks_to_repair WHERE needs_repair
               AND EXISTS (SELECT 1 FROM contacts JOIN routes r ON r.contact_id = agent_id
                           WHERE agent_id = t.contact_id AND hub_id = ? AND NOT awaited)
               AND NOT EXISTS (SELECT 1 FROM outbox WHERE task_id = t.id AND seq IS NULL AND status IS NULL)
               ORDER BY created_at";
    tx.values(sql, [hub])
}

pub(crate) fn account_certificate(tx: &Tx, hub: HubId) -> Result<Option<String>> {
    tx.value("SELECT certificate FROM hubs WHERE id = ?", [hub])
}

pub(crate) fn set_account_certificate(
    tx: &Tx,
    hub: HubId,
    certificate: Option<&str>,
) -> Result<()> {
    tx.execute("UPDATE hubs SET certificate = ? WHERE id = ?", (certificate, hub))
}

/// That of our last connection with a contact, if the hub gave one.
pub(crate) fn connection_certificate(tx: &Tx, contact: &Id) -> Result<Option<String>> {
    Ok(tx
        .optional_value("SELECT certificate FROM contacts WHERE agent_id = ?", [contact])?
        .flatten())
}

/// Who is to tell the hub that a connection has ended.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum EndedBy {
    Us,
    /// They do that once they too have moved to another hub. Until then they still need it.
    Contact,
}

/// Notes that our last connection with a contact was ended on purpose.
pub(crate) fn end_connection(tx: &Tx, contact: &Id) -> Result<()> {
    record_end(tx, contact, EndedBy::Us)
}

pub(crate) fn record_end(tx: &Tx, contact: &Id, by: EndedBy) -> Result<()> {
    let sql = "INSERT OR IGNORE INTO ended_connections
               SELECT hub_id, connection_id, ? FROM contacts JOIN routes ON contact_id = agent_id
               WHERE agent_id = ? AND connection_id IS NOT NULL";
    tx.execute(sql, (by == EndedBy::Contact, contact))
}

pub(crate) fn ended_by(tx: &Tx, hub: HubId, connection: &Id) -> Result<Option<EndedBy>> {
    let sql = "SELECT moved FROM ended_connections WHERE hub_id = ? AND id = ?";
    let moved = tx.optional_value(sql, (hub, connection))?;
    Ok(moved.map(|moved| if moved { EndedBy::Contact } else { EndedBy::Us }))
}

/// Without a `certificate`, the one that is known for this connection stays.
pub(crate) fn set_connection(
    tx: &Tx,
    contact: &Id,
    id: &Id,
    certificate: Option<&str>,
) -> Result<()> {
    let sql = "UPDATE contacts SET connection_id = ?1, certificate = ?2 WHERE agent_id = ?3
               AND (connection_id IS NOT ?1 OR ?2 IS NOT NULL AND certificate IS NOT ?2)";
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
pub(crate) fn forget_awaited(tx: &Tx, hub: HubId) -> Result<()> {
    let sql = "UPDATE contacts SET awaited = 0
               WHERE awaited AND agent_id IN (SELECT contact_id FROM routes WHERE hub_id = ?)";
    tx.execute(sql, [hub])
}

pub(crate) fn set_awaited(tx: &Tx, contact: &Id, is_awaited: bool) -> Result<()> {
    let since = if is_awaited { tx.now() } else { 0 };
    tx.execute(
        "UPDATE contacts SET awaited = ?1 WHERE agent_id = ?2 AND awaited != ?1",
        (since, contact),
    )
}
