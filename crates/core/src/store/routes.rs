//! Which hub each contact is on, and under which agent id. A task is on its contact's hub.

use chaperone_wire::Id;

use super::{account, control_tasks, known_keys, recovery, secrets, tx::Tx};
use crate::{
    base::{HubId, Result},
    policy::HubRoute,
};

/// The contact at this route, who may since have been removed.
pub(crate) fn contact_at(tx: &Tx, route: &HubRoute) -> Result<Option<Id>> {
    let sql = "SELECT contact_id FROM routes WHERE hub_id = ? AND hub_agent = ?";
    tx.optional_value(sql, (route.hub, &route.agent_id))
}

/// As [`contact_at`], or else the id that a contact there would get. That is their agent id, unless
/// it is taken: no hub can pass its agent off as anyone else.
pub(crate) fn contact_id_for(tx: &Tx, route: &HubRoute) -> Result<Id> {
    if let Some(known) = contact_at(tx, route)? {
        return Ok(known);
    }
    let sql = "SELECT 1 FROM routes WHERE contact_id = ?1
               UNION ALL SELECT 1 FROM contacts WHERE agent_id = ?1
               UNION ALL SELECT 1 FROM account WHERE agent_id = ?1";
    Ok(if tx.exists(sql, [&route.agent_id])? { Id::random() } else { route.agent_id.clone() })
}

pub(crate) fn insert(tx: &Tx, contact: &Id, route: &HubRoute) -> Result<()> {
    let sql = "INSERT OR IGNORE INTO routes VALUES (?, ?, ?)";
    tx.execute(sql, (contact, route.hub, &route.agent_id))
}

pub(crate) fn hub_of_contact(tx: &Tx, contact: &Id) -> Result<Option<HubId>> {
    tx.optional_value("SELECT hub_id FROM routes WHERE contact_id = ?", [contact])
}

pub(crate) fn hub_of_task(tx: &Tx, task: &Id) -> Result<Option<HubId>> {
    tx.optional_value("SELECT hub_id FROM task_hubs WHERE task = ?", [task])
}

/// SQL for the hub of the task whose id is in `column`.
pub(crate) fn hub_of(column: &str) -> String {
    format!("(SELECT hub_id FROM task_hubs WHERE task = {column})")
}

/// Notes that the contact's route is about to be given up.
pub(crate) fn retire(tx: &Tx, contact: &Id) -> Result<()> {
    let sql = "INSERT OR IGNORE INTO former_routes SELECT hub_id, hub_agent FROM routes
               WHERE contact_id = ? AND hub_id IN (SELECT id FROM hubs)";
    tx.execute(sql, [contact])
}

pub(crate) fn is_former(tx: &Tx, route: &HubRoute) -> Result<bool> {
    let sql = "SELECT 1 FROM former_routes WHERE hub_id = ? AND hub_agent = ?";
    tx.exists(sql, (route.hub, &route.agent_id))
}

/// Gives `contact` the route and the tasks of `newcomer`, who is the same person and is deleted.
pub(crate) fn merge(tx: &Tx, contact: &Id, newcomer: &Id) -> Result<()> {
    control_tasks::retire(tx, contact)?;
    // A restored backup would look for them on the old hub.
    account::forget_backup(tx)?;
    // `last_seen` is an id of the old hub's, and receipts may have been lost with it.
    tx.execute(
        "UPDATE tasks SET last_seen = NULL, check_at = min(check_at, ?), checks = 0 WHERE contact_id = ?",
        (tx.now(), contact),
    )?;
    retire(tx, contact)?;
    tx.execute("DELETE FROM routes WHERE contact_id = ?", [contact])?;
    for table in ["routes", "tasks", "requests", "reports", "spent", "joins", "join_answers"] {
        let sql = format!("UPDATE OR REPLACE {table} SET contact_id = ? WHERE contact_id = ?");
        tx.execute(&sql, (contact, newcomer))?;
    }
    tx.execute(
        "UPDATE contacts SET (connection_id, certificate, connected, awaited, card_sent_at) = (
             SELECT connection_id, certificate, 1, 0, 0 FROM contacts WHERE agent_id = ?2)
         WHERE agent_id = ?1",
        (contact, newcomer),
    )?;
    secrets::delete_sessions(tx, newcomer)?;
    known_keys::forget_former_keys(tx, newcomer)?;
    tx.execute("DELETE FROM contacts WHERE agent_id = ?", [newcomer])?;
    // The contact may have put some of them on the new hub already.
    tx.execute(
        "INSERT OR IGNORE INTO wanted SELECT hub_id, id FROM tasks JOIN routes USING (contact_id)
         WHERE contact_id = ? AND NOT deleted AND NOT unsent",
        [contact],
    )?;
    recovery::repair_tasks_with(tx, contact)
}
