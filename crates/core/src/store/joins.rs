//! The invitations of others that this profile has used, and how far each has come.

use chaperone_protocol::Link;
use chaperone_wire::Id;
use rusqlite::Row;

use super::{
    columns::{json_at, link_at, to_json, variant_at, variant_name},
    tx::Tx,
};
use crate::{
    base::{Error, HubId, Result},
    view::JoinState,
};

pub(crate) struct JoinRecord {
    pub(crate) id: Id,
    pub(crate) link: Link,
    pub(crate) state: JoinState,
    pub(crate) problem: Option<Error>,
    /// The inviter, once the hub has connected us.
    pub(crate) contact: Option<Id>,
    /// The contact who has the inviter's key on another route, and moves once they have answered.
    pub(crate) replaces: Option<Id>,
}

/// It takes the place of an earlier attempt with the same link.
pub(crate) fn insert(tx: &Tx, link: &Link) -> Result<()> {
    let sql = "INSERT OR REPLACE INTO joins (id, link, expires_at) VALUES (?, ?, ?)";
    tx.execute(sql, (link.id(), link.to_string(), link.expires_at))
}

pub(crate) fn find(tx: &Tx, id: &str) -> Result<Option<JoinRecord>> {
    tx.one("SELECT * FROM joins WHERE id = ?", [id], join_of)
}

/// Oldest first.
pub(crate) fn unfinished(tx: &Tx) -> Result<Vec<JoinRecord>> {
    tx.all("SELECT * FROM joins WHERE state != 'joined' ORDER BY rowid", [], join_of)
}

pub(crate) fn is_waiting_for(tx: &Tx, contact: &Id) -> Result<bool> {
    tx.exists(
        "SELECT 1 FROM joins WHERE state = 'waiting' AND ? IN (contact_id, replaces)",
        [contact],
    )
}

pub(crate) fn set_connected(tx: &Tx, id: &Id, contact: &Id, replaces: Option<&Id>) -> Result<()> {
    let sql = "UPDATE joins SET state = 'waiting', problem = NULL, contact_id = ?, replaces = ? WHERE id = ?";
    tx.execute(sql, (contact, replaces, id))
}

pub(crate) fn set_state(tx: &Tx, id: &Id, state: JoinState, problem: Option<&Error>) -> Result<()> {
    tx.execute(
        "UPDATE joins SET state = ?1, problem = ?2, replaces = NULL,
                          contact_id = iif(?1 = 'failed', NULL, contact_id)
         WHERE id = ?3 AND (state != ?1 OR problem IS NOT ?2)",
        (variant_name(state), problem.and_then(to_json), id),
    )
}

/// Those that wait for an inviter on this hub, who has not been asked in the last `interval`.
pub(crate) fn to_request(tx: &Tx, hub: HubId, interval: i64) -> Result<Vec<JoinRecord>> {
    let sql = "SELECT * FROM joins CROSS JOIN routes USING (contact_id)
               WHERE hub_id = ? AND state = 'waiting' AND abs(? - requested_at) >= ?";
    tx.all(sql, (hub, tx.now(), interval), join_of)
}

pub(crate) fn set_requested_at(tx: &Tx, id: &Id, time: i64) -> Result<()> {
    tx.execute("UPDATE joins SET requested_at = ? WHERE id = ?", (time, id))
}

/// For when the hub may have lost a request, or now shows another key of ours than signed it.
pub(crate) fn request_again(tx: &Tx, hub: HubId) -> Result<()> {
    let sql = "UPDATE joins SET requested_at = 0
               WHERE contact_id IN (SELECT contact_id FROM routes WHERE hub_id = ?)";
    tx.execute(sql, [hub])
}

pub(crate) fn delete(tx: &Tx, id: &Id) -> Result<()> {
    tx.execute("DELETE FROM joins WHERE id = ?", [id])
}

pub(crate) fn delete_expired_before(tx: &Tx, time: i64) -> Result<()> {
    tx.execute("DELETE FROM joins WHERE expires_at < ? AND state = 'joined'", [time])
}

fn join_of(row: &Row) -> rusqlite::Result<JoinRecord> {
    Ok(JoinRecord {
        id: row.get("id")?,
        link: link_at(row, "link")?,
        state: variant_at(row, "state")?,
        problem: json_at(row, "problem").ok(),
        contact: row.get("contact_id")?,
        replaces: row.get("replaces")?,
    })
}
