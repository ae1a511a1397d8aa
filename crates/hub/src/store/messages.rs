//! Reading a task's messages.

use chaperone_wire::{Id, Message, limits::PAGE_BYTES};

use super::{
    Page, Pager,
    pager::{PAGE_ROWS, chain, fit_page},
    tasks,
    visibility::still_visible,
};
use crate::{
    error::Result,
    sql::{Row, Tx},
};

/// Oldest first. With no `limit` the list is whole, because stock clients do not page.
pub(crate) fn list(
    tx: &Tx,
    agent: &Id,
    task: Id,
    after: Option<&Id>,
    limit: Option<i64>,
) -> Result<Pager<Message>> {
    tasks::header(tx, agent, &task)?;
    let start = "SELECT seq FROM messages WHERE task_id = ?1 AND id = ?2";
    let start = tx.number(start, &[&task, &after])?;
    Ok(pager(agent.clone(), task, start, limit))
}

pub(crate) fn all(tx: &Tx, agent: &Id) -> Result<Pager<Message>> {
    let (tasks, agent) = (tasks::ids(tx, agent)?.into_iter(), agent.clone());
    Ok(chain(tasks.map(move |task| pager(agent.clone(), task, 0, None))))
}

fn pager(agent: Id, task: Id, mut after: i64, limit: Option<i64>) -> Pager<Message> {
    let (mut rows_left, mut bytes_left) =
        limit.map_or((i64::MAX, i64::MAX), |limit| (limit, PAGE_BYTES as i64));
    Box::new(move |tx| {
        let sizes = tx.all(
            "SELECT seq, length(content) - 1 FROM messages WHERE task_id = ?1 AND seq > ?2
             ORDER BY seq LIMIT ?3",
            &[&task, &after, &rows_left.min(PAGE_ROWS)],
            Row::pair,
        )?;
        let (page, start) = (fit_page(sizes, bytes_left), after);
        for (seq, size) in page.items {
            (after, rows_left, bytes_left) = (seq, rows_left - 1, bytes_left - size);
        }
        let items = tx.all(
            &format!(
                "SELECT * FROM messages WHERE {} AND seq > ?3 AND seq <= ?4 ORDER BY seq",
                still_visible()
            ),
            &[&agent, &task, &start, &after],
            message_of,
        )?;
        Ok(Page { items, has_more: page.has_more && rows_left > 0 && bytes_left > 0 })
    })
}

/// For a reader that has the message, or wants only its id.
pub(crate) fn strip_content(message: &mut Message) {
    message.content.clear();
    message.encrypted_keys = None;
    message.sender_signature = None;
}

pub(super) fn message_of(row: &Row) -> Result<Message> {
    Ok(Message {
        id: row.get("id")?,
        task_id: row.get("task_id")?,
        sender_agent_id: row.get("sender_id")?,
        content: row.packed("content")?.unwrap_or_default(),
        content_type: row.get("content_type")?,
        encrypted_keys: row.keys()?,
        sender_signature: row.packed("signature")?,
        created_at: Some(row.time()?),
    })
}
