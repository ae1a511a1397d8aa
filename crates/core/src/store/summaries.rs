//! Summaries of tasks, read by index alone but for the rows that are shown.

use chaperone_wire::{Id, format_time};
use rusqlite::Row;

use super::{columns::variant_at, tasks::IS_MUTED, tx::Tx};
use crate::{
    base::{Result, text},
    view::{InboxTask, TaskList, TaskSummary},
};

const PREVIEW_CHARS: usize = 120;
const SUMMARY: &str = "
    SELECT id, contact_id, title, status, updated_at, unread + (read_seq IS NULL) AS unread,
           archived, muted,
           EXISTS (SELECT 1 FROM drafts WHERE task_id = t.id) AS has_draft,
           (SELECT substr(body, 1, 400) FROM messages WHERE task_id = t.id AND kind != 'hidden'
            ORDER BY seq DESC LIMIT 1) AS preview,
           CASE WHEN rejection IS NOT NULL THEN 'rejected'
                WHEN unsent THEN 'unsent'
                WHEN EXISTS (SELECT 1 FROM outbox WHERE task_id = t.id AND failed) THEN 'failed'
                WHEN undelivered IS NOT NULL OR EXISTS (
                    SELECT 1 FROM messages WHERE task_id = t.id AND undelivered IS NOT NULL) THEN 'failed'
                WHEN EXISTS (SELECT 1 FROM outbox WHERE task_id = t.id) THEN 'queued'
                WHEN EXISTS (SELECT 1 FROM sent WHERE task_id = t.id AND owed AND receipt = 0) THEN 'queued'
                WHEN outgoing THEN 'sent'
                ELSE 'received' END AS delivery
    FROM tasks t";

/// What is archived or muted does not count as unread.
const TOTALS: &str = "
    SELECT contact_id, count(*),
           sum((unread + (read_seq IS NULL)) * NOT (archived OR muted))
           * NOT EXISTS (SELECT 1 FROM contacts WHERE agent_id = contact_id AND muted)
    FROM tasks WHERE NOT deleted";

/// Each contact's most recently active tasks that are not archived. The most recently active
/// contact is first.
pub(crate) fn overview(tx: &Tx, limit: u32) -> Result<Vec<TaskList>> {
    let sql = format!("{TOTALS} GROUP BY contact_id ORDER BY max(updated_at) DESC");
    let totals = tx.all(&sql, [], |row| row.try_into())?;
    totals.into_iter().map(|totals| fill(tx, totals, "NOT archived", limit)).collect()
}

pub(crate) fn task_list(tx: &Tx, contact: &Id, limit: u32) -> Result<TaskList> {
    let sql = format!("{TOTALS} AND contact_id = ? GROUP BY contact_id");
    let totals = tx.one(&sql, [contact], |row| row.try_into())?;
    fill(tx, totals.unwrap_or((contact.clone(), 0, 0)), "1", limit)
}

/// The tasks that need the person. Those that are stuck or need input come before the unread ones.
/// What was not delivered is there even if its task is archived or muted.
pub(crate) fn inbox(tx: &Tx, limit: u32) -> Result<Vec<InboxTask>> {
    let sql = format!(
        "WITH stuck AS (
             SELECT id FROM tasks WHERE undelivered IS NOT NULL
             UNION SELECT task_id FROM messages WHERE undelivered IS NOT NULL
             UNION SELECT task_id FROM outbox WHERE failed)
         {SUMMARY} WHERE NOT deleted AND (id IN stuck OR
             (status = 'input-required' OR t.unread > 0 OR read_seq IS NULL)
             AND NOT archived AND NOT {IS_MUTED})
         ORDER BY id IN stuck OR status = 'input-required' DESC, updated_at DESC LIMIT ?"
    );
    tx.all(&sql, [limit], |row| {
        Ok(InboxTask { contact: row.get("contact_id")?, task: summary_of(row)? })
    })
}

pub(crate) fn of_task(tx: &Tx, task: &Id) -> Result<TaskSummary> {
    tx.row(&format!("{SUMMARY} WHERE id = ?"), [task], summary_of)
}

fn fill(
    tx: &Tx,
    (contact, total, unread): (Id, u32, u32),
    condition: &str,
    limit: u32,
) -> Result<TaskList> {
    let sql = format!(
        "{SUMMARY} WHERE contact_id = ? AND NOT deleted AND {condition}
         ORDER BY updated_at DESC LIMIT ?"
    );
    let tasks = tx.all(&sql, (&contact, limit), summary_of)?;
    Ok(TaskList { contact, total, unread, tasks })
}

fn summary_of(row: &Row) -> rusqlite::Result<TaskSummary> {
    let preview: Option<String> = row.get("preview")?;
    Ok(TaskSummary {
        task_id: row.get("id")?,
        title: row.get("title")?,
        status: row.get("status")?,
        delivery: variant_at(row, "delivery")?,
        unread: row.get("unread")?,
        preview: preview.map(|body| text::label(&body, PREVIEW_CHARS)).filter(|it| !it.is_empty()),
        has_draft: row.get("has_draft")?,
        archived: row.get("archived")?,
        muted: row.get("muted")?,
        updated_at: format_time(row.get("updated_at")?),
    })
}
