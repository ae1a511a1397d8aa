//! Tasks and text. Writing only ever reaches the outbox; `sync` does the sending.

use chaperone_wire::{Id, TaskStatus, limits::TITLE_CHARS};

use super::{Session, contacts};
use crate::{
    Error, ErrorCode, Result, text,
    view::{Conversation, Delivery, Message, Task},
};

const TEXT_BYTES: usize = 1024 * 1024;

impl Session {
    pub(crate) async fn tasks(&self) -> Result<Vec<Task>> {
        self.store.run(|tx| tx.tasks())
    }

    pub(crate) async fn conversation(&self, task: String) -> Result<Conversation> {
        self.store.run(|tx| {
            let task = tx.task(&task)?;
            Ok(Conversation { messages: tx.messages(&task.task_id)?, task })
        })
    }

    pub(crate) async fn create_task(
        &self,
        contact: String,
        title: String,
        description: String,
        wait: bool,
    ) -> Result<Task> {
        let title = checked_title(&title, &description)?;
        let contact = self.store.run(|tx| contacts::find(tx, &contact))?.id;
        self.key_of(&contact)?;
        let id = self.store.run(|tx| {
            let id = tx.add_draft(&contact, &title, &description)?;
            tx.set_own_status(&id, TaskStatus::Submitted).map(|()| id)
        })?;
        self.dispatch(wait).await;
        self.store.run(|tx| tx.task(&id))
    }

    pub(crate) async fn draft_task(
        &self,
        contact: String,
        title: String,
        description: String,
    ) -> Result<Task> {
        let title = checked_title(&title, &description)?;
        self.store.run(|tx| {
            tx.task(&tx.add_draft(&contacts::find(tx, &contact)?.id, &title, &description)?)
        })
    }

    pub(crate) async fn edit_draft(
        &self,
        task: String,
        title: String,
        description: String,
    ) -> Result<Task> {
        let title = checked_title(&title, &description)?;
        self.store.run(|tx| {
            let task = tx.task(&task)?;
            if task.delivery != Delivery::Unsent {
                return Err(Error::invalid(
                    "this task has been sent, so it cannot be edited",
                    "Add a message to it.",
                ));
            }
            tx.edit_draft(&task.task_id, &title, &description)?;
            tx.task(&task.task_id)
        })
    }

    pub(crate) async fn save_draft(&self, task: String, text: String) -> Result<()> {
        check_size("message", &text)?;
        self.store.run_quietly(|tx| tx.set_draft(&tx.task(&task)?.task_id, &text))
    }

    pub(crate) async fn set_status(
        &self,
        task: String,
        status: TaskStatus,
        wait: bool,
    ) -> Result<Task> {
        let task = self.store.run(|tx| tx.task(&task))?;
        if task.status == status {
            return Ok(task);
        }
        if !task.next_statuses.contains(&status) {
            let allowed: Vec<_> = task.next_statuses.iter().map(|status| status.as_str()).collect();
            let next = match allowed.as_slice() {
                [] => "Start a new task.".to_owned(),
                allowed => format!("It can become: {}.", allowed.join(", ")),
            };
            let cause = format!("this task is {}, and you cannot make it {status}", task.status);
            return Err(Error::invalid(cause, next));
        }
        if task.delivery != Delivery::Unsent || status == TaskStatus::Submitted {
            self.key_of(&task.contact)?;
        }
        self.store.run(|tx| tx.set_own_status(&task.task_id, status))?;
        self.dispatch(wait).await;
        let task = self.store.run(|tx| tx.task(&task.task_id))?;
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

    pub(crate) async fn send_text(
        &self,
        task: String,
        text: String,
        wait: bool,
    ) -> Result<Message> {
        if text.trim().is_empty() {
            return Err(Error::invalid("the message is empty", "Write something to send."));
        }
        check_size("message", &text)?;
        let task = self.writable_task(&task)?;
        let seq = self.store.run(|tx| tx.add_own_text(&task, &text))?;
        self.dispatch(wait).await;
        self.store.run(|tx| tx.message(seq))
    }

    pub(crate) async fn mark_read(&self, task: String, through: i64) -> Result<()> {
        self.store.run(|tx| tx.mark_read(&tx.task(&task)?.task_id, through))
    }

    pub(crate) async fn retry(&self, task: String) -> Result<()> {
        self.store.run(|tx| tx.retry(&tx.task(&task)?.task_id))?;
        self.lanes.wake_all();
        Ok(())
    }

    /// The id of a task that a message may be written to now.
    pub(super) fn writable_task(&self, task: &str) -> Result<Id> {
        let task = self.store.run(|tx| tx.task(task))?;
        if !task.takes_messages {
            if task.status == TaskStatus::Draft {
                return Err(Error::invalid("this task is still a draft", "Submit it first."));
            }
            let state =
                if task.status.takes_messages() { "rejected" } else { task.status.as_str() };
            return Err(Error::invalid(
                format!("this task is {state}, so it takes no messages"),
                "Start a new task.",
            ));
        }
        self.key_of(&task.contact)?;
        Ok(task.task_id)
    }
}

fn checked_title(title: &str, description: &str) -> Result<String> {
    check_size("description", description)?;
    text::typed_label("title", title, TITLE_CHARS)
}

fn check_size(what: &str, text: &str) -> Result<()> {
    if text.len() > TEXT_BYTES {
        return Err(Error::invalid(
            format!("the {what} is over the limit of 1 MiB"),
            "Send it as a file.",
        ));
    }
    Ok(())
}
