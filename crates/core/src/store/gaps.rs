//! What contacts have sent and we do not have.

use chaperone_protocol::{Gap, Gaps, RETRANSMIT_WINDOW_MS};
use chaperone_wire::Id;

use super::{
    columns::{json_at, to_json},
    tx::Tx,
};
use crate::base::{HubId, Result};

pub(crate) fn load(tx: &Tx, task: &Id) -> Result<Gaps> {
    let gaps = tx.all("SELECT * FROM missing WHERE task_id = ? ORDER BY rowid", [task], |row| {
        Ok(Gap {
            id: row.get("id")?,
            count: row.get("count")?,
            notice: row.get("notice")?,
            session: json_at(row, "session").ok(),
            noticed_at: row.get("at")?,
            requests: row.get("asks")?,
            requested_at: row.get("asked_at")?,
        })
    });
    gaps.map(Gaps)
}

pub(super) fn save(tx: &Tx, task: &Id, gaps: &Gaps) -> Result<()> {
    tx.execute("DELETE FROM missing WHERE task_id = ?", [task])?;
    for Gap { id, count, notice, session, noticed_at, requests, requested_at } in &gaps.0 {
        let session = session.as_ref().and_then(to_json);
        tx.execute(
            "INSERT INTO missing VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            (task, id, count, notice, session, noticed_at, requests, requested_at),
        )?;
    }
    Ok(())
}

/// The tasks with a gap that is recent enough to ask for, each with its contact.
pub(crate) fn tasks_with_gaps(tx: &Tx, hub: HubId) -> Result<Vec<(Id, Id)>> {
    let sql = "SELECT DISTINCT t.id, contact_id FROM missing CROSS JOIN tasks t ON t.id = task_id
               JOIN routes USING (contact_id) JOIN contacts ON agent_id = contact_id
               WHERE at > ? AND hub_id = ? ORDER BY t.id";
    tx.all(sql, (tx.now() - RETRANSMIT_WINDOW_MS, hub), |row| row.try_into())
}
