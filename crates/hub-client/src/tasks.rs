//! The routes for events, tasks and messages.

use std::collections::HashSet;

use chaperone_wire::{
    Ack, EventPage, Id, NewMessage, NewTask, StatusChange, TaskStatus,
    batch::{MessageBatch, PAGE_MESSAGES},
    limits::PAGE_BYTES,
    parse_time,
};
use reqwest::Method;
use serde::{
    Deserialize,
    de::{DeserializeOwned, IgnoredAny},
};
use serde_json::Value;

use crate::{HubClient, MAX_PAGES, Result, id_at};

const PAGE_IDS: usize = 1_000;

/// Messages are left as JSON here, so that one malformed message spoils no other.
pub struct MessagePage {
    pub messages: Vec<Value>,
    pub may_have_more: bool,
}

impl MessagePage {
    pub(crate) fn of(mut messages: Vec<Value>, after: Option<&Id>) -> Self {
        // A stock hub ignores the query and sends everything.
        if let Some(known) =
            messages.iter().position(|it| after.is_some() && id_at(it, "id").as_ref() == after)
        {
            return Self { messages: messages.split_off(known + 1), may_have_more: false };
        }
        let contents = messages.iter().filter_map(|message| message.get("content")?.as_str());
        let is_full = contents.map(str::len).sum::<usize>() >= PAGE_BYTES;
        // A hub that leaves a few out of a page, or repeats a few, must not hide all later pages by
        // that. A far longer list is from a hub that has no pages.
        let is_about_a_page = (PAGE_MESSAGES / 2..=2 * PAGE_MESSAGES).contains(&messages.len());
        Self { may_have_more: is_full || is_about_a_page, messages }
    }
}

impl HubClient {
    pub async fn events(&self, after: i64) -> Result<EventPage<Value>> {
        self.get(&format!("/events?after={after}")).await
    }

    /// How far this agent's events have been acknowledged, by whichever client.
    pub async fn acknowledged(&self) -> Result<i64> {
        let page: EventPage<Value> = self.get("/events").await?;
        Ok(first_id(&page).map_or(page.cursor, |id| id.saturating_sub(1)))
    }

    pub async fn first_unacknowledged(&self) -> Result<Option<i64>> {
        Ok(first_id(&self.get("/events").await?))
    }

    pub async fn acknowledge(&self, cursor: i64) -> Result<IgnoredAny> {
        self.revision().count(self.post("/events/ack", &Ack { cursor })).await
    }

    pub async fn create_task(&self, task: &NewTask) -> Result<IgnoredAny> {
        self.revision().count(self.post("/tasks", task)).await
    }

    /// The ids of all our tasks, oldest first.
    pub async fn task_ids(&self) -> Result<Vec<Id>> {
        let mut tasks: Vec<Value> = self.get("/tasks").await?;
        tasks
            .sort_by_key(|task| task.get("createdAt").and_then(Value::as_str).and_then(parse_time));
        Ok(tasks.iter().filter_map(|task| id_at(task, "id")).collect())
    }

    pub async fn delete_task(&self, id: &Id) -> Result<()> {
        self.delete(&format!("/tasks/{id}")).await
    }

    pub async fn delete_message(&self, task: &Id, id: &Id) -> Result<()> {
        self.delete(&format!("/tasks/{task}/messages/{id}")).await
    }

    /// Gives nothing for a task that the hub says it does not have.
    pub async fn task<T: DeserializeOwned>(&self, id: &Id) -> Result<Option<T>> {
        match self.get(&format!("/tasks/{id}")).await {
            Err(error) if error.is_not_found() => Ok(None),
            other => other.map(Some),
        }
    }

    pub async fn set_status(&self, id: &Id, status: TaskStatus) -> Result<IgnoredAny> {
        let (path, change) = (format!("/tasks/{id}"), StatusChange { status });
        self.revision().count(self.write(Method::PATCH, &path, &change, None)).await
    }

    /// The messages that follow the one with id `after`.
    pub async fn messages(&self, task: &Id, after: Option<&Id>) -> Result<MessagePage> {
        let start = after.map(|id| format!("&after={id}")).unwrap_or_default();
        let path = format!("/tasks/{task}/messages?limit={PAGE_MESSAGES}{start}");
        Ok(MessagePage::of(self.get(&path).await?, after))
    }

    /// The ids of the messages that follow `after`, and perhaps of earlier ones. Gives nothing for
    /// a task that the hub says it does not have.
    pub async fn message_ids(
        &self,
        task: &Id,
        mut after: Option<Id>,
    ) -> Result<Option<HashSet<Id>>> {
        let mut ids = HashSet::new();
        for _ in 0..MAX_PAGES {
            let start = after.map(|id| format!("&after={id}")).unwrap_or_default();
            let path = format!("/tasks/{task}/messages?idsOnly=true&limit={PAGE_IDS}{start}");
            let page: Vec<Value> = match self.get(&path).await {
                Err(error) if error.is_not_found() => return Ok(None),
                other => other?,
            };
            let known = ids.len();
            ids.extend(page.iter().filter_map(|message| id_at(message, "id")));
            after = page.last().and_then(|message| id_at(message, "id"));
            // A page can end early because of its size, so only one with nothing new is the last.
            if ids.len() == known {
                break;
            }
        }
        Ok(Some(ids))
    }

    /// Returns the id that the hub gave the message.
    pub async fn send_message(&self, task: &Id, message: NewMessage) -> Result<Id> {
        #[derive(Deserialize)]
        struct Created {
            id: Id,
        }
        // The answer to a batch is smaller, because it does not repeat the message.
        let mut batch = MessageBatch { task_id: task.clone(), messages: vec![message] };
        if let Some(id) = self.send_batch(&batch).await?.and_then(|mut ids| ids.pop()) {
            return Ok(id);
        }
        let (path, message) = (format!("/tasks/{task}/messages"), batch.messages.pop());
        let created: Created = self.revision().count(self.post(&path, &message)).await?;
        Ok(created.id)
    }
}

fn first_id(page: &EventPage<Value>) -> Option<i64> {
    page.events.first()?.get("id")?.as_i64()
}
