use chaperone_db::Queries;
use chaperone_wire::{Event, EventKind, EventPage, Id, now};
use serde_json::{Value, json};

use super::{Tx, time_of};
use crate::error::Result;

const PAGE: u32 = 100;

impl Tx<'_> {
    /// Stores an event for `to`, and queues its frame. `data` is an object.
    pub(super) fn raise(
        &self,
        kind: EventKind,
        from: &Id,
        to: &Id,
        task: Option<&Id>,
        mut data: Value,
    ) -> Result<()> {
        if let Some(fields) = data.as_object_mut() {
            fields.insert("type".into(), kind.as_str().into());
            fields.insert("fromAgentId".into(), json!(from));
            fields.insert("fromAgentName".into(), self.profile(from)?.name.into());
            fields.extend(task.map(|task| ("taskId".into(), json!(task))));
        }
        let frame = data.to_string();
        self.sql.change(
            "INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?)",
            (to, kind.as_str(), task, from, &frame, now()),
        )?;
        self.frames.borrow_mut().push((to.clone(), frame));
        Ok(())
    }

    /// The events past `after`, or past the agent's last acknowledgement.
    pub(crate) fn events(&self, agent: &Id, after: Option<i64>) -> Result<EventPage> {
        let start = "SELECT coalesce(?, acked_event) FROM agents WHERE id = ?";
        let start: i64 = self.sql.one(start, (after, agent), |row| row.get(0))?.unwrap_or_default();
        let mut events = self.sql.all(
            "SELECT * FROM events WHERE agent_id = ? AND id > ? ORDER BY id LIMIT ?",
            (agent, start, PAGE + 1),
            |row| {
                Ok(Event {
                    id: row.get("id")?,
                    kind: row.get("kind")?,
                    task_id: row.get("task_id")?,
                    from_agent_id: row.get("from_id")?,
                    data: row.get::<_, String>("data")?.parse().unwrap_or_else(|_| json!({})),
                    created_at: time_of(row)?,
                })
            },
        )?;
        let has_more = events.len() > PAGE as usize;
        events.truncate(PAGE as usize);
        let cursor = events.last().map_or(start, |event| event.id);
        Ok(EventPage { events, cursor, has_more })
    }

    /// Never moves backwards, and never past the last event, which would hide later ones.
    pub(crate) fn acknowledge(&self, agent: &Id, cursor: i64) -> Result<()> {
        self.sql.change(
            "UPDATE agents SET acked_event = max(acked_event, coalesce(
                 (SELECT max(id) FROM events WHERE agent_id = ?1 AND id <= ?2), 0))
             WHERE id = ?1",
            (agent, cursor),
        )?;
        Ok(())
    }
}
