//! What models have yet to hear of. Whether they may is not decided here.

use chaperone_db::Queries;
use chaperone_wire::{Id, now};

use super::{Tx, supervision::mark_of};
use crate::{Result, model::Mark};

/// After this long, something is no longer news, and a decided request is forgotten.
const NEWS_MS: i64 = 30 * 24 * 60 * 60 * 1000;

/// One listener. It hears everything once, but for what a model had heard or the person had
/// answered before it began.
pub(crate) struct Reader {
    pub(crate) name: String,
    pub(crate) since: i64,
}

/// A decision on `request`, the message `seq`, or with neither, the task itself.
pub(crate) struct News {
    pub(crate) id: i64,
    pub(crate) task: Option<Id>,
    pub(crate) seq: Option<i64>,
    pub(crate) request: Option<Id>,
    pub(crate) contact: Option<Id>,
    pub(crate) task_mark: Mark,
    pub(crate) mark: Mark,
}

impl Tx<'_> {
    pub(super) fn announce(
        &self,
        task: Option<&Id>,
        seq: Option<i64>,
        request: Option<&Id>,
    ) -> Result<()> {
        self.sql.change("DELETE FROM news WHERE at < ?", [now() - NEWS_MS])?;
        if request.is_some() {
            self.sql.change("DELETE FROM requests WHERE decided_at < ?", [now() - NEWS_MS])?;
        }
        self.sql.change(
            "INSERT INTO news SELECT NULL, ?1, ?2, ?3, ?4
             WHERE ?3 IS NOT NULL OR ?1 NOT IN (SELECT task_id FROM quiet)",
            (task, seq, request, now()),
        )?;
        Ok(())
    }

    /// Oldest first.
    pub(crate) fn news(&self, reader: &Reader) -> Result<Vec<News>> {
        let sql = format!(
            "{} SELECT n.*, t.contact_id, t.cleared AS task_cleared, t.doubted AS task_doubted,
                       m.cleared, m.doubted
             FROM news n LEFT JOIN tasks t ON t.id = n.task_id
                         LEFT JOIN messages m ON m.seq = n.seq
                         LEFT JOIN answered a ON a.task_id = n.task_id
             WHERE m.kind IS NOT 'hidden'
             AND (n.request_id IS NOT NULL OR a.seq IS NULL OR a.seq < coalesce(n.seq, 0))
             AND NOT EXISTS (SELECT 1 FROM told WHERE news_id = n.id AND (reader = ?1 OR at < ?2))
             ORDER BY n.id",
            answered("author IS NOT 'model' AND created_at < ?2"),
        );
        Ok(self.sql.all(&sql, (&reader.name, reader.since), |row| {
            Ok(News {
                id: row.get("id")?,
                task: row.get("task_id")?,
                seq: row.get("seq")?,
                request: row.get("request_id")?,
                contact: row.get("contact_id")?,
                task_mark: mark_of(row, "task_cleared", "task_doubted")?,
                mark: mark_of(row, "cleared", "doubted")?,
            })
        })?)
    }

    /// Only what was `heard` for certain is kept from readers who begin later.
    pub(crate) fn tell(&self, reader: &Reader, news: i64, heard: bool) -> Result<()> {
        self.sql.change(
            "INSERT OR IGNORE INTO told SELECT id, ?, ? FROM news WHERE id = ?",
            (&reader.name, heard.then(now), news),
        )?;
        Ok(())
    }

    /// The reader has seen the message `seq`, or with none the task itself, by some other way.
    pub(crate) fn tell_of(&self, reader: &Reader, task: &Id, seq: Option<i64>) -> Result<()> {
        self.sql.change(
            "INSERT OR IGNORE INTO told
             SELECT id, ?, ? FROM news WHERE task_id = ? AND seq IS ? AND request_id IS NULL",
            (&reader.name, now(), task, seq),
        )?;
        Ok(())
    }

    /// Passes over what has ended or been answered, for a reader that is only now switched on.
    pub(crate) fn pass_over_old(&self, reader: &str) -> Result<()> {
        let sql = format!(
            "{} INSERT OR IGNORE INTO told SELECT n.id, ?, NULL
             FROM news n JOIN tasks t ON t.id = n.task_id JOIN answered a ON a.task_id = t.id
             WHERE t.status IN ('completed', 'failed', 'cancelled') OR a.seq > coalesce(n.seq, 0)",
            answered("1"),
        );
        self.sql.change(&sql, [reader])?;
        Ok(())
    }

    /// Says how far the client that had this identity before had come with its events.
    pub(crate) fn set_handled(&self, event: i64) -> Result<()> {
        self.sql.change("UPDATE account SET handled = ?", [event])?;
        Ok(())
    }

    /// Notes whether what a task brings is news, by the latest event that names it.
    pub(crate) fn note_event(&self, task: &Id, event: i64) -> Result<()> {
        self.sql.change("DELETE FROM quiet WHERE task_id = ?", [task])?;
        self.sql
            .change("INSERT INTO quiet SELECT ? FROM account WHERE ? <= handled", (task, event))?;
        Ok(())
    }

    /// As [`Self::note_event`], for a task whose events the hub may have forgotten.
    pub(super) fn note_listed(&self, task: &Id) -> Result<()> {
        self.sql.change(
            "INSERT OR IGNORE INTO quiet SELECT ?1 FROM account
             WHERE handled > 0 AND ?1 NOT IN (SELECT task_id FROM wanted)
             AND ?1 NOT IN (SELECT id FROM tasks)",
            [task],
        )?;
        Ok(())
    }
}

/// The table `answered`: for each task with news, the last message of ours that meets `condition`.
fn answered(condition: &str) -> String {
    format!(
        "WITH answered AS MATERIALIZED (
             SELECT task_id, (SELECT max(seq) FROM messages
                              WHERE task_id = n.task_id AND kind != 'hidden' AND outgoing
                              AND kind IN ('text', 'json', 'file') AND {condition}) AS seq
             FROM (SELECT DISTINCT task_id FROM news) n)"
    )
}
