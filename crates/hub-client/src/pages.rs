use chaperone_wire::Id;
use serde_json::Value;

use crate::{HubClient, MessagePage, Result, id_at};

/// So that a hub with endless pages cannot keep one round going for ever.
pub const MAX_PAGES: usize = 1_000;

/// A walk through a task's messages on the hub, oldest first.
pub struct Pages<'a> {
    task: &'a Id,
    /// The id of the last message so far.
    pub after: Option<Id>,
    left: usize,
    /// The first page, if it has come in a batch.
    fetched: Option<Vec<Value>>,
}

impl<'a> Pages<'a> {
    pub fn after(task: &'a Id, after: Option<Id>) -> Self {
        Self { task, after, left: MAX_PAGES, fetched: None }
    }

    pub fn starting_with(self, fetched: Option<Vec<Value>>) -> Self {
        Self { fetched, ..self }
    }

    pub async fn next(&mut self, hub: &HubClient) -> Result<Option<Vec<Value>>> {
        if self.left == 0 {
            return Ok(None);
        }
        let page = match self.fetched.take() {
            Some(messages) => MessagePage::of(messages, self.after.as_ref()),
            None => hub.messages().page(self.task, self.after.as_ref()).await?,
        };
        let last = page.messages.iter().rev().find_map(|message| id_at(message, "id"));
        let goes_on = page.may_have_more && last.is_some() && last != self.after;
        self.left = if goes_on { self.left - 1 } else { 0 };
        self.after = last.or(self.after.take());
        Ok(Some(page.messages))
    }
}
