//! Noticing what a contact has sent and we do not have, saying so, and asking for it again.

use chaperone_crypto::{Extension, RetransmitRequest, ratchet::Public};
use chaperone_db::Queries;
use chaperone_wire::{Id, now};

use super::{
    Sender, Tx, from_json,
    sent::{GAPS, RESEND_MS},
    to_json,
};
use crate::Result;

const ASKS: u32 = 20;

/// A request is repeated when the contact next writes, and else after this long.
const ASK_EVERY_MS: i64 = 24 * 60 * 60 * 1000;

const LATE: &str = "What belongs here was held back by the hub. It came late, and is further down.";

const LOST: &str = "What was written here could not be opened, because this copy of your profile \
                    never had its key. It was asked for again, and comes if no other copy has read it.";

/// Rows that are still worth asking for.
const ACTIVE: &str = "asks < ?1 AND at > ?2";

struct Gap {
    count: u32,
    notice: Option<i64>,
    was_lost: bool,
}

impl Tx<'_> {
    /// Takes in a message that is new, before it is stored. With `is_had`, it fills any gap that
    /// was waiting for it.
    pub(super) fn follow(&self, task: &Id, extension: &Extension, is_had: bool) -> Result<()> {
        let Extension { id, header, .. } = extension;
        let mut filled = if is_had { self.close_gap(task, id)? } else { None };
        if let Some(number) = header.number {
            if let Some(previous) = &header.previous
                && !self.is_accounted_for(task, previous)?
            {
                let sql = "SELECT heard_count FROM tasks WHERE id = ?";
                let heard: u32 = self.sql.row(sql, [task], |row| row.get(0))?;
                let wider = filled.take_if(|gap| !gap.was_lost);
                let through = wider.as_ref().map_or(number.saturating_sub(heard), |gap| gap.count);
                let count = through.saturating_sub(1).max(1);
                self.note_gap(task, previous, count, wider.and_then(|gap| gap.notice))?;
            }
            self.sql.change(
                "UPDATE tasks SET last_heard = ?2, heard_count = ?3
                 WHERE id = ?1 AND (heard_count < ?3 OR last_heard = ?4)",
                (task, id, number, &header.previous),
            )?;
            self.sql
                .change("UPDATE missing SET asked_at = 0 WHERE task_id = ? AND asked_at", [task])?;
        }
        match filled {
            Some(Gap { notice: Some(seq), was_lost, count }) => {
                self.close_notice(task, seq, was_lost || header.is_control() && count == 1)
            }
            _ => Ok(()),
        }
    }

    /// Something came that is genuine, and cannot be had as it is. With `session`, that is
    /// because its key is not here, and a notice says so.
    pub(super) fn miss(&self, from: &Sender, id: &str, session: Option<Public>) -> Result<()> {
        let earlier = self.close_gap(&from.task, id)?;
        let notice = match &earlier {
            Some(Gap { notice: Some(seq), .. }) => Some(*seq),
            _ if session.is_none() || id == from.task.as_str() => None,
            _ => Some(self.remark(&from.task, LOST)?),
        };
        self.sql.change(
            "INSERT INTO missing (task_id, id, count, notice, session, at) VALUES (?, ?, 1, ?, ?, ?)",
            (&from.task, id, notice, session.as_ref().and_then(to_json), now()),
        )?;
        Ok(())
    }

    /// The contact's last message, if nothing before it is still to be asked for.
    pub(super) fn heard_through(&self, task: &Id) -> Result<Option<String>> {
        let sql = format!(
            "SELECT coalesce(last_heard, iif(outgoing, NULL, id)) FROM tasks WHERE id = ?3
             AND NOT EXISTS (SELECT 1 FROM missing WHERE task_id = ?3 AND {ACTIVE})"
        );
        Ok(self.sql.one(&sql, (ASKS, now() - RESEND_MS, task), |row| row.get(0))?.flatten())
    }

    /// The requests that are due, one for each task. Only a Chaperone with a ratchet knows them.
    pub(crate) fn due_requests(&self) -> Result<Vec<(Id, RetransmitRequest)>> {
        let sql = format!(
            "SELECT task_id, m.id, count, session FROM missing m JOIN tasks t ON t.id = task_id
             JOIN contacts c ON c.agent_id = t.contact_id
             WHERE {ACTIVE} AND asked_at < ?3 AND (session IS NOT NULL OR c.ratchet > 0)
             ORDER BY task_id, asks, m.rowid DESC"
        );
        let limits = (ASKS, now() - RESEND_MS, now() - ASK_EVERY_MS);
        let rows = self.sql.all(&sql, limits, |row| {
            let session = from_json::<Public>(row, "session").ok();
            Ok((row.get::<_, Id>("task_id")?, (row.get("id")?, row.get("count")?), session))
        })?;
        let requests = rows.chunk_by(|one, other| one.0 == other.0).filter_map(|rows| {
            let mut again = RetransmitRequest::default();
            for (_, gap, session) in rows.iter().take(GAPS).cloned() {
                again.missing.push(gap);
                again.broken.extend(session.filter(|it| !again.broken.contains(it)));
            }
            Some((rows.first()?.0.clone(), again))
        });
        Ok(requests.collect())
    }

    pub(crate) fn needs_mending(&self) -> Result<bool> {
        Ok(!self.owed()?.is_empty() || !self.due_requests()?.is_empty())
    }

    pub(crate) fn note_request(&self, task: &Id, again: &RetransmitRequest) -> Result<()> {
        let sql = "UPDATE missing SET asks = asks + 1, asked_at = ? WHERE task_id = ? AND id = ?";
        for (id, _) in &again.missing {
            self.sql.change(sql, (now(), task, id))?;
        }
        Ok(())
    }

    fn close_gap(&self, task: &Id, id: &str) -> Result<Option<Gap>> {
        let sql = "DELETE FROM missing WHERE task_id = ? AND id = ?
                   RETURNING count, notice, session IS NOT NULL";
        Ok(self.sql.one(sql, (task, id), |row| {
            let (count, notice, was_lost) = row.try_into()?;
            Ok(Gap { count, notice, was_lost })
        })?)
    }

    /// A file in the shipped form has its id inside it, so one that waits could be any.
    fn is_accounted_for(&self, task: &Id, id: &str) -> Result<bool> {
        let sql = "SELECT 1 FROM messages WHERE task_id = ?1 AND own_id = ?2 AND NOT outgoing
                   UNION ALL SELECT 1 FROM missing WHERE task_id = ?1 AND id = ?2
                   UNION ALL SELECT 1 FROM downloads CROSS JOIN messages USING (seq)
                             WHERE task_id = ?1 AND name IS NULL AND NOT outgoing";
        Ok(self.sql.one(sql, (task, id), |_| Ok(()))?.is_some())
    }

    fn note_gap(&self, task: &Id, id: &str, count: u32, notice: Option<i64>) -> Result<()> {
        let text = match count {
            1 => "A message is missing here: it was sent, and the hub has not delivered it."
                .to_owned(),
            _ => format!(
                "{count} messages are missing here: they were sent, and the hub has not delivered them."
            ),
        };
        let notice = match notice {
            Some(seq) => self.reword(seq, &text).map(|()| Some(seq))?,
            // A rejection already stands in its place.
            None if self.is_rejected(task, id)? => None,
            None => self
                .audit_rejection(task, &text)
                .and_then(|()| self.remark(task, &text))
                .map(Some)?,
        };
        self.sql.change(
            "INSERT INTO missing (task_id, id, count, notice, at) VALUES (?, ?, ?, ?, ?)",
            (task, id, count, notice, now()),
        )?;
        Ok(())
    }

    fn close_notice(&self, task: &Id, seq: i64, is_moot: bool) -> Result<()> {
        let shared = "SELECT 1 FROM missing WHERE task_id = ? AND notice = ?";
        match self.sql.one(shared, (task, seq), |_| Ok(()))? {
            Some(()) => Ok(()),
            None if is_moot => self.hide_message(task, seq),
            None => self.reword(seq, LATE),
        }
    }
}
