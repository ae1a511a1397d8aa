//! Reading the history a piece at a time, so that no call costs more as it grows.

use std::sync::Arc;

use crate::{
    base::{Error, Result, words},
    store::{ContactRef, Store, amendments, contacts, messages, search, summaries, tasks},
    view::{Conversation, Hit, InboxTask, Page, Revision, SharedFile, Task, TaskList},
};

const TASKS_IN_OVERVIEW: u32 = 5;
const TASKS_IN_INBOX: u32 = 200;
const MAX_TASKS: u32 = 100_000;
const PAGE_MESSAGES: u32 = 40;
const MAX_PAGE_MESSAGES: u32 = 400;
/// A page gives only this much of each text.
const SHOWN_BYTES: usize = 8 * 1024;
const MAX_HITS: u32 = 1_000;
const MAX_FILES: u32 = 10_000;
const QUERY_BYTES: usize = 1024;

pub(crate) struct History {
    pub(crate) store: Arc<Store>,
}

impl History {
    pub(crate) async fn tasks(&self) -> Result<Vec<Task>> {
        self.store.read(tasks::all)
    }

    pub(crate) async fn conversation(&self, task: String) -> Result<Conversation> {
        self.store.read(|tx| {
            let task = tasks::named(tx, &task)?;
            Ok(Conversation { messages: messages::in_task(tx, &task.task_id)?, task })
        })
    }

    pub(crate) async fn overview(&self) -> Result<Vec<TaskList>> {
        self.store.read(|tx| summaries::overview(tx, TASKS_IN_OVERVIEW))
    }

    pub(crate) async fn inbox(&self) -> Result<Vec<InboxTask>> {
        self.store.read(|tx| summaries::inbox(tx, TASKS_IN_INBOX))
    }

    pub(crate) async fn unread(&self) -> Result<u32> {
        Ok(self.store.read(|tx| summaries::overview(tx, 0))?.iter().map(|list| list.unread).sum())
    }

    pub(crate) async fn task_list(
        &self,
        contact: impl Into<ContactRef>,
        limit: u32,
    ) -> Result<TaskList> {
        self.store.read(|tx| {
            summaries::task_list(tx, &contacts::named(tx, contact)?.id, limit.min(MAX_TASKS))
        })
    }

    pub(crate) async fn page(&self, task: String, from: Option<i64>, limit: u32) -> Result<Page> {
        let limit = limit.clamp(1, MAX_PAGE_MESSAGES);
        self.store.read(|tx| {
            let task = tasks::named(tx, &task)?;
            let id = &task.task_id;
            let from = from.or(messages::step_back(tx, id, i64::MAX, limit)?).unwrap_or(0);
            let mut messages = messages::starting_at(tx, id, from, limit + 1)?;
            let later = messages.len() > limit as usize;
            messages.truncate(limit as usize);
            let long = messages.iter_mut().filter(|message| message.body.len() > SHOWN_BYTES);
            let cut = long.map(|message| {
                message.body.truncate(message.body.floor_char_boundary(SHOWN_BYTES));
                message.seq
            });
            Ok(Page {
                cut: cut.collect(),
                earlier: messages::step_back(tx, id, from, PAGE_MESSAGES)?,
                read_through: tasks::read_through(tx, id)?.unwrap_or(0),
                draft: messages::draft(tx, id)?,
                later,
                messages,
                task,
            })
        })
    }

    pub(crate) async fn whole_text(&self, task: String, message: String) -> Result<String> {
        self.store
            .read(|tx| Ok(messages::named(tx, &tasks::named(tx, &task)?.task_id, &message)?.body))
    }

    pub(crate) async fn revisions(&self, task: String, message: String) -> Result<Vec<Revision>> {
        self.store.read(|tx| {
            let message = messages::named(tx, &tasks::named(tx, &task)?.task_id, &message)?;
            amendments::revisions(tx, message.seq)
        })
    }

    pub(crate) async fn tasks_called(&self, typed: String) -> Result<Vec<Task>> {
        self.store.read(|tx| tasks::called(tx, &typed))
    }

    pub(crate) async fn files_with(&self, contact: String, limit: u32) -> Result<Vec<SharedFile>> {
        self.store.read(|tx| {
            let contact = contacts::named(tx, &contact)?.id;
            let files = messages::files_with(tx, &contact, limit.min(MAX_FILES))?;
            let listed = |(task_id, message)| {
                Ok(SharedFile { task_title: tasks::get(tx, &task_id)?.title, task_id, message })
            };
            files.into_iter().map(listed).collect()
        })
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
            terms => self.store.read(|tx| search::find(tx, &terms, before, limit.min(MAX_HITS))),
        }
    }
}
