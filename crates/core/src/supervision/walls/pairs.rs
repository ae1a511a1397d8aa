//! The pairs of contacts between whom the person lets content pass unasked.

use chaperone_wire::Id;

use crate::{
    base::Result,
    policy::{AuditEvent, Label, audit},
    store::Tx,
    view::AuditKind,
};

pub(crate) fn all(tx: &Tx) -> Result<Vec<(Id, Id)>> {
    tx.all("SELECT one, other FROM allowed_pairs ORDER BY rowid", [], |row| row.try_into())
}

pub(super) fn partners_of(tx: &Tx, contact: &Id) -> Result<Label> {
    let sql = "SELECT other FROM allowed_pairs WHERE one = ?1
               UNION SELECT one FROM allowed_pairs WHERE other = ?1";
    Ok(tx.values(sql, [contact])?.into_iter().collect())
}

/// Returns whether that is a change.
pub(crate) fn set_allowed(tx: &Tx, one: &Id, other: &Id, allowed: bool) -> Result<bool> {
    let sql = match allowed {
        true => "INSERT OR IGNORE INTO allowed_pairs VALUES (min(?1, ?2), max(?1, ?2))",
        false => "DELETE FROM allowed_pairs WHERE one = min(?1, ?2) AND other = max(?1, ?2)",
    };
    Ok(tx.count_changes(sql, (one, other))? > 0)
}

/// What was allowed for a key does not carry over to the next, which may be a thief's.
pub(crate) fn end_all_of(tx: &Tx, contact: &Id) -> Result<()> {
    if tx.count_changes("DELETE FROM allowed_pairs WHERE ? IN (one, other)", [contact])? == 0 {
        return Ok(());
    }
    let text = "Content no longer passes unasked to or from this contact, whose key has changed.";
    tx.audit(AuditEvent::new(AuditKind::Decision, audit::ITSELF, text).about(contact, None))
}
