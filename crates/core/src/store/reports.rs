//! The receipts, queries and other reports that are still to go to contacts.

use chaperone_crypto::{Report, ReportKind};
use chaperone_protocol::MAX_REPORTED_IDS;
use chaperone_wire::Id;

use super::{
    columns::{variant_at, variant_name},
    tx::Tx,
};
use crate::base::{HubId, Result};

/// A contact can ask about any number of invented items. Past this, the rest wait for their next
/// query.
const MAX_PER_CONTACT: u32 = 20_000;

/// The contact's item of a row of `reports` is stored.
const IS_STORED: &str = "EXISTS (
    SELECT 1 FROM tasks t WHERE t.id = r.task_id AND t.contact_id = r.contact_id AND rejection IS NULL
    AND iif(r.id = t.id, NOT locked, EXISTS (
        SELECT 1 FROM messages m WHERE m.task_id = t.id AND own_id = r.id AND NOT m.outgoing)))";

/// More may yet be read in the task of a row of `reports`.
const IS_UNREAD: &str = "(EXISTS (
    SELECT 1 FROM wanted w JOIN routes o USING (hub_id)
    WHERE w.task_id = r.task_id AND o.contact_id = r.contact_id) OR EXISTS (
    SELECT 1 FROM downloads d CROSS JOIN messages m USING (seq)
    WHERE m.task_id = r.task_id AND d.name IS NULL AND NOT m.outgoing))";

/// A report that is [`ReportKind::Received`] goes as [`ReportKind::Missing`] if the item is not
/// stored by then.
pub(crate) fn queue(tx: &Tx, contact: &Id, task: &str, id: &str, kind: ReportKind) -> Result<()> {
    tx.execute(
        "INSERT OR IGNORE INTO reports VALUES (?, ?, ?, ?)",
        (contact, task, id, variant_name(kind)),
    )
}

pub(crate) fn is_full(tx: &Tx, contact: &Id) -> Result<bool> {
    Ok(tx.value::<u32>("SELECT count(*) FROM reports WHERE contact_id = ?", [contact])?
        >= MAX_PER_CONTACT)
}

/// The contacts for whom something is queued.
pub(crate) fn contacts(tx: &Tx, hub: HubId) -> Result<Vec<Id>> {
    let sql = "SELECT DISTINCT contact_id FROM reports CROSS JOIN routes USING (contact_id) WHERE hub_id = ?";
    tx.values(sql, [hub])
}

/// As much as one envelope takes.
pub(crate) fn ready(tx: &Tx, contact: &Id) -> Result<Vec<Report>> {
    let sql = format!("SELECT task_id, id, iif(kind != 'received' OR {IS_STORED}, kind, 'missing') AS kind
         FROM reports r WHERE contact_id = ? AND (r.kind != 'received' OR {IS_STORED} OR NOT {IS_UNREAD})
         ORDER BY task_id LIMIT {MAX_REPORTED_IDS}");
    let rows: Vec<(String, String, ReportKind)> = tx.all(&sql, [contact], |row| {
        Ok((row.get("task_id")?, row.get("id")?, variant_at(row, "kind")?))
    })?;
    let mut reports: Vec<Report> = Vec::new();
    for (task, id, kind) in rows {
        match reports.iter_mut().find(|report| report.task == task && report.kind == kind) {
            Some(report) => report.ids.push(id),
            None => reports.push(Report { task, kind, ids: vec![id] }),
        }
    }
    Ok(reports)
}

/// An item that has come since it was reported as missing keeps its row, and so gets its receipt.
pub(crate) fn remove(tx: &Tx, contact: &Id, report: &Report) -> Result<()> {
    let is_missing = report.kind == ReportKind::Missing;
    let kind = variant_name(if is_missing { ReportKind::Received } else { report.kind });
    let sql = format!(
        "DELETE FROM reports AS r WHERE contact_id = ? AND task_id = ? AND id = ? AND kind = ?
         AND NOT (? AND {IS_STORED})"
    );
    report
        .ids
        .iter()
        .try_for_each(|id| tx.execute(&sql, (contact, &report.task, id, &kind, is_missing)))
}

pub(crate) fn remove_all(tx: &Tx, contact: &Id) -> Result<()> {
    tx.execute("DELETE FROM reports WHERE contact_id = ?", [contact])
}

/// Whether the item to which the task's contact gave this id is stored.
pub(crate) fn is_stored(tx: &Tx, task: &Id, id: &str) -> Result<bool> {
    let sql = format!(
        "SELECT 1 FROM (SELECT id AS task_id, contact_id, ?2 AS id FROM tasks WHERE id = ?1) r WHERE {IS_STORED}"
    );
    tx.exists(&sql, (task, id))
}
