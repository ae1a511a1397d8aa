//! The invitations that this profile has made, and the answers that it owes for them.

use chaperone_crypto::{Fingerprint, JoinAnswer};
use chaperone_protocol::{Invitation, Link};
use chaperone_wire::{Id, InvitationState};
use rusqlite::Row;

use super::{
    columns::{json_at, link_at, to_json, variant_at},
    tx::Tx,
};
use crate::base::{HubId, Result};

pub(crate) struct InvitationRecord {
    pub(crate) id: Id,
    pub(crate) hub: HubId,
    pub(crate) invitation: Invitation,
    /// What the person calls whoever joins.
    pub(crate) for_name: Option<String>,
    pub(crate) created_at: i64,
    /// Who has joined by it.
    pub(crate) contact: Option<Id>,
    pub(crate) was_tried_again: bool,
}

pub(crate) fn insert(tx: &Tx, hub: HubId, link: &Link, for_name: Option<&str>) -> Result<()> {
    tx.execute(
        "INSERT INTO invitations (id, hub_id, link, for_name, created_at, expires_at)
         VALUES (?, ?, ?, ?, ?, ?)",
        (link.id(), hub, link.to_string(), for_name, tx.now(), link.expires_at),
    )
}

/// Newest first.
pub(crate) fn all(tx: &Tx) -> Result<Vec<InvitationRecord>> {
    tx.all("SELECT * FROM invitations ORDER BY rowid DESC", [], invitation_of)
}

pub(crate) fn find(tx: &Tx, id: &str) -> Result<Option<InvitationRecord>> {
    tx.one("SELECT * FROM invitations WHERE id = ?", [id], invitation_of)
}

pub(crate) fn exist_on(tx: &Tx, hub: HubId) -> Result<bool> {
    tx.exists("SELECT 1 FROM invitations WHERE hub_id = ?", [hub])
}

pub(crate) fn record_use(tx: &Tx, id: &Id, contact: &Id, key: Fingerprint) -> Result<()> {
    let sql = "UPDATE invitations SET state = 'used', contact_id = ?, used_by = ? WHERE id = ?";
    tx.execute(sql, (contact, key.to_string(), id))
}

/// Returns whether that is news.
pub(crate) fn record_second_try(tx: &Tx, hub: HubId, id: &Id) -> Result<bool> {
    let sql =
        "UPDATE invitations SET tried_again = 1 WHERE id = ? AND hub_id = ? AND NOT tried_again";
    Ok(tx.count_changes(sql, (id, hub))? > 0)
}

/// Whether the invitation that a contact joined by has been tried again, with no check since.
pub(crate) fn casts_doubt_on(tx: &Tx, contact: &Id) -> Result<bool> {
    tx.exists(
        "SELECT 1 FROM invitations WHERE contact_id = ? AND tried_again AND NOT checked",
        [contact],
    )
}

/// The person has compared the contact's key with them.
pub(crate) fn record_check(tx: &Tx, contact: &Id) -> Result<()> {
    tx.execute("UPDATE invitations SET checked = 1 WHERE contact_id = ?", [contact])
}

/// With no `id`, all that are open.
pub(crate) fn cancel(tx: &Tx, id: Option<&Id>) -> Result<()> {
    let sql = "UPDATE invitations SET state = 'cancelled', hub_knows = 0
               WHERE state = 'open' AND id = coalesce(?, id)";
    tx.execute(sql, [id])
}

/// For when all that the hub had at `time` has been read.
pub(crate) fn expire(tx: &Tx, hub: HubId, time: i64) -> Result<()> {
    let sql = "UPDATE invitations SET state = 'expired'
               WHERE hub_id = ? AND state = 'open' AND expires_at <= ?";
    tx.execute(sql, (hub, time))
}

pub(crate) fn delete_expired_before(tx: &Tx, time: i64) -> Result<()> {
    tx.execute("DELETE FROM invitations WHERE expires_at < ?", [time])
}

/// Those whose state the hub has yet to be told.
pub(crate) fn unpublished(tx: &Tx, hub: HubId) -> Result<Vec<InvitationRecord>> {
    tx.all("SELECT * FROM invitations WHERE hub_id = ? AND NOT hub_knows", [hub], invitation_of)
}

pub(crate) fn record_publication(tx: &Tx, id: &Id, state: InvitationState) -> Result<()> {
    let sql = "UPDATE invitations SET hub_knows = 1 WHERE id = ? AND state = ?";
    tx.execute(sql, (id, super::variant_name(state)))
}

/// For a hub that has gone back to a backup.
pub(crate) fn publish_again(tx: &Tx, hub: HubId) -> Result<()> {
    tx.execute("UPDATE invitations SET hub_knows = 0 WHERE hub_id = ?", [hub])
}

pub(crate) fn queue_answer(tx: &Tx, contact: &Id, answer: &JoinAnswer) -> Result<()> {
    tx.execute("INSERT OR REPLACE INTO join_answers VALUES (?, ?)", (contact, to_json(answer)))
}

/// Each with the contact whom it is for.
pub(crate) fn queued_answers(tx: &Tx, hub: HubId) -> Result<Vec<(Id, JoinAnswer)>> {
    let sql = "SELECT * FROM join_answers CROSS JOIN routes USING (contact_id) WHERE hub_id = ?";
    tx.all(sql, [hub], |row| Ok((row.get("contact_id")?, json_at(row, "answer")?)))
}

pub(crate) fn remove_answer(tx: &Tx, contact: &Id, answer: &JoinAnswer) -> Result<()> {
    let sql = "DELETE FROM join_answers WHERE contact_id = ? AND answer = ?";
    tx.execute(sql, (contact, to_json(answer)))
}

fn invitation_of(row: &Row) -> rusqlite::Result<InvitationRecord> {
    let used_by = row.get::<_, Option<String>>("used_by")?.and_then(|digits| digits.parse().ok());
    Ok(InvitationRecord {
        id: row.get("id")?,
        hub: row.get("hub_id")?,
        invitation: Invitation {
            link: link_at(row, "link")?,
            state: variant_at(row, "state")?,
            used_by,
        },
        for_name: row.get("for_name")?,
        created_at: row.get("created_at")?,
        contact: row.get("contact_id")?,
        was_tried_again: row.get("tried_again")?,
    })
}
