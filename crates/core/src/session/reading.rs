//! Reading the history a piece at a time, so that no call costs more as it grows.

use super::{Session, contacts};
use crate::{
    Error, Result,
    view::{Hit, Page, TaskList},
    words,
};

const TASKS_IN_OVERVIEW: u32 = 5;
const MAX_TASKS: u32 = 100_000;
const PAGE_MESSAGES: u32 = 40;
const MAX_PAGE_MESSAGES: u32 = 400;

/// A page gives only this much of each text.
const SHOWN_BYTES: usize = 8 * 1024;

const MAX_HITS: u32 = 1_000;
const QUERY_BYTES: usize = 1024;

impl Session {
    pub(crate) async fn overview(&self) -> Result<Vec<TaskList>> {
        self.store.run(|tx| tx.overview(TASKS_IN_OVERVIEW))
    }

    pub(crate) async fn unread(&self) -> Result<u32> {
        Ok(self.store.run(|tx| tx.overview(0))?.iter().map(|list| list.unread).sum())
    }

    pub(crate) async fn task_list(&self, contact: String, limit: u32) -> Result<TaskList> {
        self.store.run(|tx| tx.task_list(&contacts::find(tx, &contact)?.id, limit.min(MAX_TASKS)))
    }

    pub(crate) async fn page(&self, task: String, from: Option<i64>, limit: u32) -> Result<Page> {
        let limit = limit.clamp(1, MAX_PAGE_MESSAGES);
        self.store.run(|tx| {
            let task = tx.task(&task)?;
            let id = &task.task_id;
            let from = from.or(tx.step_back(id, i64::MAX, limit)?).unwrap_or(0);
            let mut messages = tx.messages_from(id, from, limit + 1)?;
            let later = messages.len() > limit as usize;
            messages.truncate(limit as usize);
            let long = messages.iter_mut().filter(|message| message.body.len() > SHOWN_BYTES);
            let cut = long.map(|message| {
                message.body.truncate(message.body.floor_char_boundary(SHOWN_BYTES));
                message.seq
            });
            Ok(Page {
                cut: cut.collect(),
                earlier: tx.step_back(id, from, PAGE_MESSAGES)?,
                read_through: tx.read_through(id)?.unwrap_or(0),
                draft: tx.draft(id)?,
                later,
                messages,
                task,
            })
        })
    }

    pub(crate) async fn whole_text(&self, task: String, message: String) -> Result<String> {
        self.store.run(|tx| Ok(tx.named_message(&tx.task(&task)?.task_id, &message)?.body))
    }

    pub(crate) async fn search(
        &self,
        words: String,
        before: Option<i64>,
        limit: u32,
    ) -> Result<Vec<Hit>> {
        if words.len() > QUERY_BYTES {
            return Err(Error::invalid(
                "the search is over the limit of 1,024 bytes",
                "Use a few words.",
            ));
        }
        match words::query(&words) {
            terms if terms.is_empty() => Ok(Vec::new()),
            terms => self.store.run(|tx| tx.search(&terms, before, limit.min(MAX_HITS))),
        }
    }
}
