//! Tasks and their text. Writing only ever reaches the outbox, which does the sending.

mod deleting;
mod exporting;
mod history;
mod inspection;
mod messaging;
mod storage;
mod sync;

use std::sync::Arc;

use chaperone_wire::{Id, TaskStatus};

pub(crate) use self::{
    deleting::Deletion, history::History, inspection::Inspector, messaging::Messaging,
    storage::Storage, sync::Synchronizer,
};
use crate::{
    base::{Error, ErrorCode, Result},
    delivery::{Outbox, Wakers, reporting, retransmission, trust},
    policy::{Principal, check_size, checked_title, in_window, rules},
    store::{DomainEvent, Store, Tx, contacts, messages, outbox, tasks},
    transport::hub::Hubs,
    view::{Author, Delivery, Task},
};

/// Hubs carry only tasks, so what has no subject goes in one with this title.
const CHAT_TITLE: &str = "Chat";

pub(crate) struct Tasks {
    pub(crate) store: Arc<Store>,
    pub(crate) outbox: Arc<Outbox>,
    pub(crate) wakers: Arc<Wakers>,
    pub(crate) hubs: Arc<Hubs>,
}

impl Tasks {
    pub(crate) async fn create_task(
        &self,
        by: Principal,
        contact: String,
        title: String,
        description: String,
        wait: bool,
    ) -> Result<Task> {
        let title = checked_title(&title, &description)?;
        let id = self
            .store
            .write(|tx| submit(tx, by, &contacts::named(tx, &contact)?.id, &title, &description))?;
        self.outbox.dispatch_in(&id, wait).await?;
        self.store.read(|tx| tasks::get(tx, &id))
    }

    /// A task that is begun here goes with the first thing that is sent in it.
    pub(crate) async fn chat_with(&self, by: Principal, contact: String) -> Result<Task> {
        self.store.write(|tx| {
            let contact = contacts::named(tx, &contact)?.id;
            match tasks::find_open(tx, &contact, CHAT_TITLE)? {
                Some(id) => tasks::get(tx, &id),
                None => tasks::get(tx, &submit(tx, by, &contact, CHAT_TITLE, "")?),
            }
        })
    }

    pub(crate) async fn draft_task(
        &self,
        by: Principal,
        contact: String,
        title: String,
        description: String,
    ) -> Result<Task> {
        let title = checked_title(&title, &description)?;
        self.store.write(|tx| {
            tasks::get(
                tx,
                &add_draft(tx, by, &contacts::named(tx, &contact)?.id, &title, &description)?,
            )
        })
    }

    pub(crate) async fn edit_draft(
        &self,
        task: String,
        title: String,
        description: String,
    ) -> Result<Task> {
        let title = checked_title(&title, &description)?;
        self.store.write(|tx| {
            let task = tasks::named(tx, &task)?;
            if task.delivery != Delivery::Unsent {
                return Err(Error::invalid(
                    "this task has been sent, so it cannot be edited",
                    "Add a message to it.",
                ));
            }
            tasks::edit_draft(tx, &task.task_id, &title, &description)?;
            tx.publish(DomainEvent::DraftEdited { task: &task.task_id })?;
            if task.author == Some(Author::Model) {
                messages::set_author(tx, &task.task_id, None, Author::Edited)?;
            }
            tasks::get(tx, &task.task_id)
        })
    }

    pub(crate) async fn save_draft(&self, task: String, text: String) -> Result<()> {
        check_size("message", &text)?;
        self.store
            .write_quietly(|tx| messages::set_draft(tx, &tasks::named(tx, &task)?.task_id, &text))
    }

    pub(crate) async fn set_status(
        &self,
        by: Principal,
        task: String,
        status: TaskStatus,
        wait: bool,
    ) -> Result<Task> {
        let task = self.store.read(|tx| tasks::named(tx, &task))?;
        if task.status == status {
            return Ok(task);
        }
        rules::check_move(&task, status)?;
        // Sending a model's draft is approving it.
        let is_models = matches!(task.author, Some(Author::Model | Author::Edited));
        if task.delivery == Delivery::Unsent && is_models && by != Principal::Person {
            return Err(in_window());
        }
        if task.delivery != Delivery::Unsent || status == TaskStatus::Submitted {
            self.store.peek(|tx| trust::require_sending_key(tx, &task.contact))?;
        }
        self.store.write(|tx| tasks::set_own_status(tx, &task.task_id, status))?;
        self.outbox.dispatch_in(&task.task_id, wait).await?;
        let task = self.store.read(|tx| tasks::get(tx, &task.task_id))?;
        if wait && task.status != status {
            let cause = format!("the hub has this task as {}, not {status}", task.status);
            return Err(Error::new(
                ErrorCode::Refused,
                cause,
                "See what happened with `chaperone task show`.",
            ));
        }
        Ok(task)
    }

    pub(crate) async fn mark_unread(&self, task: String) -> Result<()> {
        self.store.write(|tx| tasks::mark_unread(tx, &tasks::named(tx, &task)?.task_id))
    }

    /// Only the person's reading gives a read receipt. Any program can give a command.
    pub(crate) async fn mark_read(&self, by: Principal, task: String, through: i64) -> Result<()> {
        let has_receipts = self.store.write(|tx| {
            let task = tasks::named(tx, &task)?;
            let has_receipts =
                by.author() == Author::Person && reporting::report_reading(tx, &task, through)?;
            tasks::mark_read(tx, &task.task_id, through).map(|()| has_receipts)
        })?;
        if has_receipts {
            self.wakers.receipts.wake();
        }
        Ok(())
    }

    pub(crate) async fn archive_task(&self, task: String, archived: bool) -> Result<Task> {
        self.change(&task, |tx, id| tasks::set_archived(tx, id, archived))
    }

    pub(crate) async fn mute_task(&self, task: String, muted: bool) -> Result<Task> {
        self.change(&task, |tx, id| tasks::set_muted(tx, id, muted))
    }

    fn change(&self, task: &str, change: impl FnOnce(&Tx, &Id) -> Result<()>) -> Result<Task> {
        self.store.write(|tx| {
            let id = tasks::named(tx, task)?.task_id;
            change(tx, &id)?;
            tasks::get(tx, &id)
        })
    }

    pub(crate) async fn retry(&self, task: String) -> Result<()> {
        let task = self.store.peek(|tx| tasks::named(tx, &task))?.task_id;
        self.store.write(|tx| {
            retransmission::send_again(tx, &task)?;
            outbox::retry(tx, &task)
        })?;
        self.hubs.of_task(&task).iter().for_each(|hub| hub.inbox.wake());
        self.wakers.wake_senders();
        Ok(())
    }
}

fn submit(tx: &Tx, by: Principal, contact: &Id, title: &str, description: &str) -> Result<Id> {
    trust::require_sending_key(tx, contact)?;
    let id = add_draft(tx, by, contact, title, description)?;
    tasks::set_own_status(tx, &id, TaskStatus::Submitted)?;
    Ok(id)
}

fn add_draft(tx: &Tx, by: Principal, contact: &Id, title: &str, description: &str) -> Result<Id> {
    let id = Id::random();
    tasks::insert_draft(tx, &id, contact, title, description)?;
    messages::set_author(tx, &id, None, by.author())?;
    Ok(id)
}
