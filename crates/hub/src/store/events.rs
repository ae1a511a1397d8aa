use std::collections::HashMap;

use chaperone_wire::{Event, EventKind, EventPage, Id, now};
use serde_json::{Value, json};

use super::{Page, Pager, storage::ROW_BYTES};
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

impl Tx<'_> {
    pub(super) fn emit(
        &self,
        kind: EventKind,
        from: &Id,
        to: &Id,
        task: Option<&Id>,
        data: Value,
    ) -> Result<()> {
        self.emit_all(vec![NewEvent { kind, from, to, task, data }])
    }

    /// Stores events, and queues their frames and webhook calls. The caller holds the lock of each
    /// receiver.
    pub(super) fn emit_all(&self, mut events: Vec<NewEvent>) -> Result<()> {
        let senders = events.iter().map(|event| event.from);
        let names: HashMap<Id, String> =
            self.all_in("SELECT id, name FROM agents WHERE id IN (...)", senders, Row::pair)?;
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
        self.change_rows(
            "INSERT INTO events (agent_id, kind, task_id, from_id, data, created_at) VALUES ...",
            ["TEXT", "TEXT", "TEXT", "TEXT", "TEXT", "BIGINT"],
            events.iter().zip(&frames).map(|(event, frame)| -> [&dyn Param; _] {
                [event.to, &event.kind, &event.task, event.from, frame, &time]
            }),
        )?;
        for (event, frame) in events.iter().zip(frames) {
            if event.kind == EventKind::TaskUpdated {
                self.charge(event.from, ROW_BYTES)?;
            }
            self.notify(Notification::Frame(event.to.clone(), event.kind, frame));
        }
        self.queue_deliveries(&events)
    }

    /// The events past `after`, or past the agent's last acknowledgement.
    pub(crate) fn events(&self, agent: &Id, after: Option<i64>) -> Result<EventPage> {
        let acknowledged = || self.number("SELECT acked_event FROM agents WHERE id = ?1", &[agent]);
        let start = after.map_or_else(acknowledged, Ok)?;
        let mut events = self.all(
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
        Ok(EventPage { events, cursor, has_more, revision: Some(self.revision(agent)?) })
    }

    pub(crate) fn all_events(agent: Id) -> Pager<Event> {
        let mut after = 0;
        Box::new(move |tx| {
            let page = tx.events(&agent, Some(after))?;
            after = page.cursor;
            Ok(Page { items: page.events, has_more: page.has_more })
        })
    }

    /// Whoever has read the events has also seen the updates.
    pub(crate) fn acknowledge_events(&self, agent: &Id, cursor: i64) -> Result<()> {
        self.lock(agent, agent)?;
        self.advance("acked_event", agent, cursor)?;
        self.count_write(agent)?;
        self.acknowledge_updates(agent, cursor)
    }

    pub(crate) fn acknowledge_updates(&self, agent: &Id, cursor: i64) -> Result<()> {
        self.advance("acked_update", agent, cursor)
    }

    /// Never moves backwards, and never past the last event, which would hide later ones.
    fn advance(&self, column: &str, agent: &Id, cursor: i64) -> Result<()> {
        let sql = format!("UPDATE agents SET {column} = ?2 WHERE id = ?1 AND {column} < ?2");
        self.change(&sql, &[agent, &self.last_event(agent, cursor)?]).map(drop)
    }

    pub(super) fn last_event(&self, agent: &Id, up_to: i64) -> Result<i64> {
        let sql = "SELECT id FROM events WHERE agent_id = ?1 AND id <= ?2 ORDER BY id DESC LIMIT 1";
        self.number(sql, &[agent, &up_to])
    }
}
