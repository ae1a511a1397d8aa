//! The hidden tasks in which reports go when there is no other traffic to carry them.

use chaperone_wire::Id;

use super::tx::Tx;
use crate::base::Result;

pub(crate) fn insert(tx: &Tx, id: &Id, contact: &Id, is_own: bool) -> Result<()> {
    tx.execute("INSERT INTO tasks (id, contact_id, outgoing, title, description, status, read_seq, control,
                            deleted, created_at, updated_at)
         VALUES (?1, ?2, ?3, '', '', 'submitted', 0, 1, 1, ?4, ?4)
         ON CONFLICT DO UPDATE SET contact_id = ?2, outgoing = ?3, rejection = NULL, control = 1, deleted = 1
         WHERE rejection IS NOT NULL", (id, contact, is_own, tx.now()))
}

pub(crate) fn is_control(tx: &Tx, id: &Id) -> Result<bool> {
    tx.exists("SELECT 1 FROM tasks WHERE id = ? AND control", [id])
}

/// After this many envelopes a control task gives way to a new one, so that the hub can forget it.
const ENVELOPES_PER_TASK: u32 = 200;

/// Ours with a contact, newest first.
pub(crate) fn own(tx: &Tx, contact: &Id) -> Result<Vec<Id>> {
    let sql =
        "SELECT id FROM tasks WHERE contact_id = ? AND control AND outgoing ORDER BY rowid DESC";
    tx.values(sql, [contact])
}

pub(crate) fn takes_more(tx: &Tx, id: &Id) -> Result<bool> {
    tx.exists("SELECT 1 FROM tasks WHERE id = ? AND sent_count < ?", (id, ENVELOPES_PER_TASK))
}

/// Has nothing more written in those with a contact. After a change of key, for example, someone who
/// has not read such a task yet might reject it, and all that came in it afterwards.
pub(crate) fn retire(tx: &Tx, contact: &Id) -> Result<()> {
    let sql = "UPDATE tasks SET sent_count = ? WHERE control AND outgoing AND contact_id = ?";
    tx.execute(sql, (ENVELOPES_PER_TASK, contact))
}

pub(crate) fn count_envelope(tx: &Tx, id: &Id) -> Result<()> {
    tx.execute("UPDATE tasks SET sent_count = sent_count + 1 WHERE id = ?", [id])
}

/// For one of ours, in which nothing is ever stored.
pub(crate) fn delete(tx: &Tx, id: &Id) -> Result<()> {
    tx.execute("DELETE FROM tasks WHERE id = ? AND control AND outgoing", [id])
}
