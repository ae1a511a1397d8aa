use std::collections::HashMap;

use chaperone_wire::{Event, EventKind, EventPage, Id, now};
use serde_json::{Value, json};

use super::{
    Page, Pager, locks,
    storage::{self, ROW_BYTES},
    webhooks,
};
use crate::{
    error::Result,
    push::Notification,
    sql::{Param, Row, Tx},
};

const PAGE: usize = 100;

pub(super) struct NewEvent<'a> {
    pub(super) kind: EventKind,
    pub(super) from: &'a Id,
    pub(super) to: &'a Id,
    pub(super) task: Option<&'a Id>,
    /// An object.
    pub(super) data: Value,
}

pub(super) fn emit(
    tx: &Tx,
    kind: EventKind,
    from: &Id,
    to: &Id,
    task: Option<&Id>,
    data: Value,
) -> Result<()> {
    emit_all(tx, vec![NewEvent { kind, from, to, task, data }])
}

/// Stores events, and queues their frames and webhook calls. The caller holds the lock of each
/// receiver.
pub(super) fn emit_all(tx: &Tx, mut events: Vec<NewEvent>) -> Result<()> {
    let senders = events.iter().map(|event| event.from);
    let names: HashMap<Id, String> =
        tx.all_in("SELECT id, name FROM agents WHERE id IN (...)", senders, Row::pair)?;
    for event in &mut events {
        if let Some(fields) = event.data.as_object_mut() {
            fields.insert("type".into(), json!(event.kind));
            fields.insert("fromAgentId".into(), json!(event.from));
            fields.insert("fromAgentName".into(), json!(names.get(event.from)));
            fields.extend(event.task.map(|task| ("taskId".into(), json!(task))));
        }
    }
    let frames: Vec<_> = events.iter().map(|event| event.data.to_string()).collect();
    let time = now();
    tx.change_rows(
        "INSERT INTO events (agent_id, kind, task_id, from_id, data, created_at) VALUES ...",
        ["TEXT", "TEXT", "TEXT", "TEXT", "TEXT", "BIGINT"],
        events.iter().zip(&frames).map(|(event, frame)| -> [&dyn Param; _] {
            [event.to, &event.kind, &event.task, event.from, frame, &time]
        }),
    )?;
    for (event, frame) in events.iter().zip(frames) {
        if event.kind == EventKind::TaskUpdated {
            storage::charge(tx, event.from, ROW_BYTES)?;
        }
        tx.notify(Notification::Frame(event.to.clone(), event.kind, frame));
    }
    let calls: Vec<_> = events.iter().map(|event| (event.to, event.kind, &event.data)).collect();
    webhooks::queue_deliveries(tx, &calls)
}

/// The events past `after`, or past the agent's last acknowledgement.
pub(crate) fn page(tx: &Tx, agent: &Id, after: Option<i64>) -> Result<EventPage> {
    let acknowledged = || tx.number("SELECT acked_event FROM agents WHERE id = ?1", &[agent]);
    let start = after.map_or_else(acknowledged, Ok)?;
    let mut events = tx.all(
        "SELECT * FROM events WHERE agent_id = ?1 AND id > ?2 ORDER BY id LIMIT ?3",
        &[agent, &start, &(PAGE as i64 + 1)],
        |row| {
            Ok(Event {
                id: row.get("id")?,
                kind: row.get("kind")?,
                task_id: row.get("task_id")?,
                from_agent_id: row.get("from_id")?,
                data: row.json("data")?,
                created_at: Some(row.time()?),
            })
        },
    )?;
    let has_more = events.len() > PAGE;
    events.truncate(PAGE);
    let cursor = events.last().map_or(start, |event| event.id);
    Ok(EventPage { events, cursor, has_more, revision: Some(storage::revision(tx, agent)?) })
}

pub(crate) fn all(agent: Id) -> Pager<Event> {
    let mut after = 0;
    Box::new(move |tx| {
        let page = page(tx, &agent, Some(after))?;
        after = page.cursor;
        Ok(Page { items: page.events, has_more: page.has_more })
    })
}

/// Whoever has read the events has also seen the updates.
pub(crate) fn acknowledge(tx: &Tx, agent: &Id, cursor: i64) -> Result<()> {
    locks::lock_pair(tx, agent, agent)?;
    advance(tx, "acked_event", agent, cursor)?;
    storage::count_write(tx, agent)?;
    acknowledge_updates(tx, agent, cursor)
}

pub(crate) fn acknowledge_updates(tx: &Tx, agent: &Id, cursor: i64) -> Result<()> {
    advance(tx, "acked_update", agent, cursor)
}

/// Never moves backwards, and never past the last event, which would hide later ones.
fn advance(tx: &Tx, column: &str, agent: &Id, cursor: i64) -> Result<()> {
    let sql = format!("UPDATE agents SET {column} = ?2 WHERE id = ?1 AND {column} < ?2");
    tx.change(&sql, &[agent, &last_id(tx, agent, cursor)?]).map(drop)
}

pub(super) fn last_id(tx: &Tx, agent: &Id, up_to: i64) -> Result<i64> {
    let sql = "SELECT id FROM events WHERE agent_id = ?1 AND id <= ?2 ORDER BY id DESC LIMIT 1";
    tx.number(sql, &[agent, &up_to])
}
