//! The order of what we send in a task, and what a contact may still ask for again.
//!
//! Each message names the one before it. That moves on only when the hub has taken a message, so
//! one that is refused or cancelled leaves no gap.

use chaperone_crypto::{AuthenticatedHeader, Extension, RetransmitRequest, ratchet::Position};
use chaperone_db::Queries;
use chaperone_wire::{Id, TaskStatus, now};

use super::{Tx, from_json, to_json};
use crate::Result;

/// How long after it was sent something can be asked for again.
pub(super) const RESEND_MS: i64 = 14 * 24 * 60 * 60 * 1000;

/// The most gaps that one request names.
pub(super) const GAPS: usize = 500;

const RESENDS: usize = 10;

/// Something that is to be sent again.
pub(crate) struct Owed {
    pub(crate) task: Id,
    pub(crate) id: Id,
    pub(crate) status: Option<TaskStatus>,
    /// Of its message, unless that has been deleted.
    pub(crate) seq: Option<i64>,
}

impl Tx<'_> {
    /// Gives what is about to be sent its place in the task, which it keeps if it is sent again.
    pub(crate) fn enter(&self, task: &Id, extension: &mut Extension) -> Result<()> {
        let Extension { id, header, .. } = extension;
        let AuthenticatedHeader { status, card, at, .. } = &*header;
        self.sql.change(
            "INSERT INTO sent (task_id, id, number, previous, status, at, has_card)
             SELECT id, ?2, iif(id = ?2, NULL, sent_count + 1), last_sent, ?3, ?4, ?5
             FROM tasks WHERE id = ?1
             ON CONFLICT DO UPDATE SET number = excluded.number, previous = excluded.previous,
                                       at = ?4, has_card = ?5 WHERE NOT confirmed",
            (task, &*id, status, now(), card.is_some()),
        )?;
        let sql = "SELECT number, previous, at FROM sent WHERE task_id = ? AND id = ?";
        let (number, previous, first) = self.sql.row(sql, (task, &*id), |row| row.try_into())?;
        (header.number, header.previous, header.at) = (number, previous, at.or(first));
        Ok(())
    }

    pub(crate) fn is_confirmed(&self, task: &Id, id: &str) -> Result<bool> {
        let sql = "SELECT 1 FROM sent WHERE task_id = ? AND id = ? AND confirmed";
        Ok(self.sql.one(sql, (task, id), |_| Ok(()))?.is_some())
    }

    /// The hub has it.
    pub(crate) fn confirm(&self, task: &Id, id: &str) -> Result<()> {
        let row: Option<(Option<u32>, bool)> = self.sql.one(
            "UPDATE sent SET confirmed = 1 WHERE task_id = ? AND id = ? AND NOT confirmed
             RETURNING number, has_card",
            (task, id),
            |row| row.try_into(),
        )?;
        if let Some((Some(number), _)) = row {
            let sql = "UPDATE tasks SET last_sent = ?, sent_count = ? WHERE id = ?";
            self.sql.change(sql, (id, number, task))?;
        }
        if let Some((_, true)) = row {
            self.sql.change(
                "UPDATE contacts SET card_sent_at = ?
                 WHERE agent_id = (SELECT contact_id FROM tasks WHERE id = ?)",
                (now(), task),
            )?;
        }
        Ok(())
    }

    pub(super) fn tries(&self, task: &Id, id: &str) -> Result<Vec<Position>> {
        let sql = "SELECT tries FROM sent WHERE task_id = ? AND id = ?";
        Ok(self.sql.one(sql, (task, id), |row| from_json(row, "tries"))?.unwrap_or_default())
    }

    pub(super) fn set_tries(&self, task: &Id, id: &str, mut tries: Vec<Position>) -> Result<()> {
        tries.drain(..tries.len().saturating_sub(RESENDS));
        let sql = "UPDATE sent SET tries = ? WHERE task_id = ? AND id = ?";
        self.sql.change(sql, (to_json(&tries), task, id))?;
        Ok(())
    }

    /// The contact has this one and all before it, so nobody can ask for those again.
    pub(super) fn settle_through(&self, task: &Id, id: &str) -> Result<()> {
        self.sql.change(
            "DELETE FROM sent WHERE task_id = ?1 AND confirmed AND coalesce(number, 0) <= (
                 SELECT coalesce(number, 0) FROM sent WHERE task_id = ?1 AND id = ?2)",
            (task, id),
        )?;
        Ok(())
    }

    pub(crate) fn expire_sent(&self) -> Result<()> {
        self.sql.change("DELETE FROM sent WHERE at < ?", [now() - RESEND_MS])?;
        Ok(())
    }

    /// Returns how many messages are now to be sent again.
    pub(super) fn owe(&self, task: &Id, again: &RetransmitRequest) -> Result<usize> {
        let sql = "UPDATE sent SET owed = 1
                   WHERE task_id = ?1 AND id IN (
                       SELECT ?2 UNION SELECT s.id FROM sent last JOIN sent s USING (task_id)
                       WHERE ?3 > 1 AND task_id = ?1 AND last.id = ?2
                       AND s.number BETWEEN last.number - ?3 + 1 AND last.number)
                   AND NOT owed AND resends < ?4 AND at > ?5";
        let owe = |(id, count): &(String, u32)| {
            Ok(self.sql.change(sql, (task, id, count, RESENDS as i64, now() - RESEND_MS))?)
        };
        again.missing.iter().take(GAPS).map(owe).sum()
    }

    pub(crate) fn owed(&self) -> Result<Vec<Owed>> {
        let sql = "SELECT s.task_id, s.id, s.status, m.seq FROM sent s INDEXED BY owed
                   LEFT JOIN messages m ON m.task_id = s.task_id AND own_id = s.id AND outgoing
                                           AND kind != 'hidden'
                   WHERE owed AND confirmed ORDER BY s.task_id, s.number";
        Ok(self.sql.all(sql, [], |row| {
            let (task, id, status, seq) = row.try_into()?;
            Ok(Owed { task, id, status, seq })
        })?)
    }

    pub(crate) fn note_resend(&self, owed: &Owed) -> Result<()> {
        let sql = "UPDATE sent SET owed = 0, resends = resends + 1 WHERE task_id = ? AND id = ?";
        self.sql.change(sql, (&owed.task, &owed.id))?;
        Ok(())
    }
}
