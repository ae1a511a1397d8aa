//! What becomes of each task that the hub hands over, and that is not in the history.

use chaperone_crypto::{Extension, TaskContent, Verified, ratchet::Content};
use chaperone_db::Queries;
use chaperone_wire::{TaskStatus, limits::TITLE_CHARS, now};

use super::{Inside, Outcome, Sender, Tx, arrivals::claimed_author, ratchet::BARE};
use crate::{Result, text};

/// The most rejected tasks that are kept. A hub can make any number.
const REJECTED: u32 = 200;

const LOCKED: (&str, &str) = (
    "Title not available",
    "This copy of your profile never had the key to this task's title and description.",
);

/// What the hub says about it.
pub(crate) struct Origin {
    pub(crate) from: Sender,
    pub(crate) status: TaskStatus,
    pub(crate) created_at: i64,
}

impl Tx<'_> {
    /// Stores a task whose envelope passed its checks. The inner error is the cause of a rejection.
    pub(crate) fn receive_task(
        &self,
        origin: &Origin,
        signed: Verified<TaskContent>,
    ) -> Result<Result<Outcome, String>> {
        let (from, session) = (&origin.from, signed.ratchet().map(|it| it.session));
        let header = signed.extension().map(|it| it.header.clone()).unwrap_or_default();
        if from.outgoing && header.to.is_some_and(|to| to != from.contact.as_str()) {
            return Ok(Err("you started it with someone else than the hub says".to_owned()));
        }
        // No new task is a request to send again, so none gets round the rule as one.
        let is_strict = self.is_strict(from)?;
        let content =
            match self.with_link(&from.contact, |link| self.unveil(link, (from, false), signed))? {
                Inside::Malformed(error) => return Ok(Err(error.to_string())),
                Inside::Lost(_) => None,
                _ if is_strict && session.is_none() && header.at.is_none() => {
                    return Ok(Err(BARE.to_owned()));
                }
                // A Chaperone that had forgotten our card can send it again, as it should have been.
                _ if is_strict && session.is_none() => None,
                Inside::Open(content) | Inside::Bare(content) => Some(content),
            };
        let origin = Origin {
            from: from.clone(),
            status: if session.is_some() { TaskStatus::Submitted } else { origin.status },
            created_at: header.at.map_or(origin.created_at, |at| at.clamp(0, now())),
        };
        self.add_task(&origin, None)?;
        self.note_secrecy(&from.task, session.is_some())?;
        let Some(content) = content else {
            let missed = if from.outgoing { Ok(()) } else { self.miss(from, &from.task, session) };
            return missed.map(|()| Ok(Outcome::Nothing));
        };
        session.map(|_| self.make_strict(&from.task)).transpose()?;
        self.name_task(from, (&content.title, &content.description), content.extension())?;
        Ok(Ok(if from.outgoing { Outcome::Nothing } else { Outcome::Received }))
    }

    /// Fills in a task whose title has been sent again. Returns whether it was waiting for that.
    pub(super) fn unlock_task(
        &self,
        from: &Sender,
        words: (&str, &str),
        extension: &Extension,
    ) -> Result<bool> {
        let sql = "SELECT 1 FROM tasks WHERE id = ? AND locked AND outgoing = ?";
        if self.sql.one(sql, (&from.task, from.outgoing), |_| Ok(()))?.is_none() {
            return Ok(false);
        }
        self.lapse("The task's title has come since.", |it| {
            it.plan.task.as_ref() == Some(&from.task)
        })?;
        self.name_task(from, words, Some(extension)).map(|()| true)
    }

    /// Records the cause once.
    pub(crate) fn reject_task(&self, origin: &Origin, cause: &str) -> Result<Outcome> {
        let (task, sentence) = (&origin.from.task, format!("This task was rejected: {cause}."));
        let count = "SELECT count(*) FROM tasks WHERE rejection IS NOT NULL AND NOT deleted";
        if self.sql.one(count, [], |row| row.get(0))? >= Some(REJECTED)
            || !self.add_task(origin, Some(&sentence))?
        {
            return Ok(Outcome::Nothing);
        }
        tracing::warn!(%task, "rejected a task: {cause}");
        self.audit_rejection(task, &sentence).map(|()| Outcome::Rejected)
    }

    /// Only a rejected task is ever replaced. Returns whether a row was written.
    fn add_task(&self, origin: &Origin, rejection: Option<&str>) -> Result<bool> {
        let Origin { from: Sender { task, contact, outgoing }, status, created_at } = origin;
        let (title, description) = rejection.map_or(LOCKED, |_| ("Rejected task", ""));
        let changed = self.sql.change(
            "INSERT INTO tasks (id, contact_id, outgoing, title, description, status, settled,
                                rejection, locked, read_seq, created_at, updated_at)
             VALUES (?1, ?2, ?9, ?3, ?4, ?5, ?5, ?6, ?6 IS NULL, iif(?9, 0, NULL), ?7, ?8)
             ON CONFLICT DO UPDATE SET contact_id = ?2, outgoing = ?9, title = ?3, description = ?4,
                                       status = ?5, settled = ?5, rejection = NULL, locked = 1,
                                       deleted = 0, read_seq = excluded.read_seq, created_at = ?7,
                                       updated_at = ?8
             WHERE rejection IS NOT NULL AND ?6 IS NULL",
            (task, contact, title, description, status, rejection, created_at, now(), outgoing),
        )?;
        Ok(changed > 0)
    }

    fn name_task(
        &self,
        from: &Sender,
        (title, description): (&str, &str),
        extension: Option<&Extension>,
    ) -> Result<()> {
        self.sql.change(
            "UPDATE tasks SET title = ?, description = ?, author = ?, locked = 0, cleared = NULL
             WHERE id = ?",
            (text::label(title, TITLE_CHARS), description, claimed_author(extension), &from.task),
        )?;
        if from.outgoing { Ok(()) } else { self.announce(Some(&from.task), None, None) }
    }
}
