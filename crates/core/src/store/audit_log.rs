//! The audit log. An entry is added in the transaction that does what it records.

use chaperone_wire::format_time;
use rusqlite::Row;

use super::{
    columns::{json_at, to_json, variant_at, variant_name},
    tx::Tx,
};
use crate::{
    base::Result,
    policy::{AuditEvent, Principal, on_computer},
    view::{AuditCheck, AuditEntry},
};

impl Tx<'_> {
    /// The entry for a decision. This fails for a device that is not linked, so whatever is decided in
    /// the same transaction cannot come after its revocation.
    pub(crate) fn decision_by(&self, by: Principal, text: impl Into<String>) -> Result<AuditEvent> {
        let Principal::Device(number) = by else { return Ok(AuditEvent::by_person(text)) };
        let sql = "SELECT name FROM devices WHERE number = ? AND state = 'linked'";
        let name: String = self.optional_value(sql, [number])?.ok_or_else(on_computer)?;
        Ok(AuditEvent::by_device(&name, text))
    }

    pub(crate) fn audit(&self, event: AuditEvent) -> Result<()> {
        let AuditEntry { seq, at, kind, actor, contact, task, text, items, hash } =
            event.after(&end(self)?, format_time(self.now()));
        self.execute(
            "INSERT INTO audit VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (seq, at, variant_name(kind), actor, contact, task, text, to_json(&items), &hash),
        )?;
        self.execute("UPDATE account SET audit_head = ?", [hash])
    }
}

/// The head is kept apart from the entries, so that a lost end shows too.
pub(crate) fn end(tx: &Tx) -> Result<AuditCheck> {
    let sql = "SELECT (SELECT coalesce(max(seq), 0) FROM audit), audit_head FROM account";
    let (entries, head) = tx.row(sql, [], |row| row.try_into())?;
    Ok(AuditCheck { entries, head })
}

/// Newest first.
pub(crate) fn before(tx: &Tx, seq: i64, limit: u32) -> Result<Vec<AuditEntry>> {
    let sql = "SELECT * FROM audit WHERE seq < ? ORDER BY seq DESC LIMIT ?";
    tx.all(sql, (seq, limit), entry_of)
}

/// Oldest first.
pub(crate) fn between(tx: &Tx, first: i64, last: i64) -> Result<Vec<AuditEntry>> {
    let sql = "SELECT * FROM audit WHERE seq BETWEEN ? AND ? ORDER BY seq";
    tx.all(sql, (first, last), entry_of)
}

fn entry_of(row: &Row) -> rusqlite::Result<AuditEntry> {
    Ok(AuditEntry {
        seq: row.get("seq")?,
        at: row.get("at")?,
        kind: variant_at(row, "kind")?,
        actor: row.get("actor")?,
        contact: row.get("contact_id")?,
        task: row.get("task_id")?,
        text: row.get("text")?,
        items: json_at(row, "items")?,
        hash: row.get("hash")?,
    })
}
