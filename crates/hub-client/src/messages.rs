//! The routes for a task's messages.

use std::collections::HashSet;

use chaperone_wire::{
    Id, NewMessage,
    batch::{MessageBatch, PAGE_MESSAGES},
    limits::PAGE_BYTES,
};
use serde::Deserialize;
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

#[derive(Clone, Copy)]
pub struct MessageRoutes<'a> {
    hub: &'a HubClient,
}

impl HubClient {
    pub fn messages(&self) -> MessageRoutes<'_> {
        MessageRoutes { hub: self }
    }
}

impl MessageRoutes<'_> {
    /// The messages that follow the one with id `after`.
    pub async fn page(self, task: &Id, after: Option<&Id>) -> Result<MessagePage> {
        let start = after.map(|id| format!("&after={id}")).unwrap_or_default();
        let path = format!("/tasks/{task}/messages?limit={PAGE_MESSAGES}{start}");
        Ok(MessagePage::of(self.hub.get(&path).await?, after))
    }

    /// The ids of the messages that follow `after`, and perhaps of earlier ones. Gives nothing for
    /// a task that the hub says it does not have.
    pub async fn ids(self, task: &Id, mut after: Option<Id>) -> Result<Option<HashSet<Id>>> {
        let mut ids = HashSet::new();
        for _ in 0..MAX_PAGES {
            let start = after.map(|id| format!("&after={id}")).unwrap_or_default();
            let path = format!("/tasks/{task}/messages?idsOnly=true&limit={PAGE_IDS}{start}");
            let page: Vec<Value> = match self.hub.get(&path).await {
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
    pub async fn send(self, task: &Id, message: NewMessage) -> Result<Id> {
        #[derive(Deserialize)]
        struct Created {
            id: Id,
        }
        // The answer to a batch is smaller, because it does not repeat the message.
        let mut batch = MessageBatch { task_id: task.clone(), messages: vec![message] };
        if let Some(id) = self.hub.send_batch(&batch).await?.and_then(|mut ids| ids.pop()) {
            return Ok(id);
        }
        let (path, message) = (format!("/tasks/{task}/messages"), batch.messages.pop());
        let created: Created = self.hub.revision().count(self.hub.post(&path, &message)).await?;
        Ok(created.id)
    }

    pub async fn delete(self, task: &Id, id: &Id) -> Result<()> {
        self.hub.delete(&format!("/tasks/{task}/messages/{id}")).await
    }
}
