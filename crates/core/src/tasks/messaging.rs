//! Writing in a task: messages, replies, edits, deletions for both, and forwarding.

use std::sync::Arc;

use chaperone_wire::Id;

use super::Tasks;
use crate::{
    base::{Error, Result},
    delivery::{Outbox, Wakers, amending, trust},
    files::{Files, queries::parts, sending},
    policy::{Principal, rules},
    store::{Store, Tx, conversations, messages, tasks},
    view::{Kind, Message},
};

pub(crate) struct Messaging {
    pub(crate) store: Arc<Store>,
    pub(crate) outbox: Arc<Outbox>,
    pub(crate) wakers: Arc<Wakers>,
    pub(crate) files: Arc<Files>,
    pub(crate) tasks: Arc<Tasks>,
}

impl Messaging {
    pub(crate) async fn send_text(
        &self,
        by: Principal,
        task: String,
        text: String,
        wait: bool,
    ) -> Result<Message> {
        self.send_as(by, &task, Kind::Text, &text, wait).await
    }

    pub(crate) async fn say(
        &self,
        by: Principal,
        contact: String,
        text: String,
        wait: bool,
    ) -> Result<Message> {
        rules::check_message(&text)?;
        let chat = self.tasks.chat_with(by, contact).await?;
        self.send_as(by, &chat.task_id, Kind::Text, &text, wait).await
    }

    pub(crate) async fn send_as(
        &self,
        by: Principal,
        task: &str,
        kind: Kind,
        text: &str,
        wait: bool,
    ) -> Result<Message> {
        self.send(task, wait, |tx, task| queue(tx, by, task, kind, text)).await
    }

    pub(crate) async fn send_reply(
        &self,
        by: Principal,
        task: String,
        text: String,
        reply_to: String,
        wait: bool,
    ) -> Result<Message> {
        self.send(&task, wait, |tx, task| {
            let quoted = with_content(messages::named(tx, task, &reply_to)?)?;
            let seq = queue(tx, by, task, Kind::Text, &text)?;
            messages::set_reply_to(tx, seq, quoted.seq).map(|()| seq)
        })
        .await
    }

    /// Nothing is sent if the text is the same as before.
    pub(crate) async fn edit_message(
        &self,
        by: Principal,
        task: String,
        message: String,
        text: String,
        wait: bool,
    ) -> Result<Message> {
        self.send(&task, wait, |tx, task| {
            let message = messages::named(tx, task, &message)?;
            amending::check_editable(tx, task, &message)?;
            if message.body != text {
                amending::queue_edit(tx, task, &message, &text, by.author())?;
                amending::apply(tx, task, message.seq)?;
            }
            Ok(message.seq)
        })
        .await
    }

    pub(crate) async fn delete_for_both(
        &self,
        task: String,
        message: String,
        wait: bool,
    ) -> Result<Message> {
        let delete = |tx: &Tx, task: &Id| {
            let message = messages::named(tx, task, &message)?;
            if conversations::takes_message_actions(tx, &tasks::get(tx, task)?.contact)? {
                parts::discard(tx, message.seq)?;
            }
            amending::delete(tx, task, &message).map(|()| message.seq)
        };
        let deleted = self.send(&task, wait, delete).await?;
        self.wakers.cleanup.wake();
        Ok(deleted)
    }

    /// The copy says that it is forwarded, and not from whom.
    pub(crate) async fn forward_message(
        &self,
        task: String,
        message: String,
        to_task: String,
        wait: bool,
    ) -> Result<Message> {
        let original = self.store.read(|tx| {
            with_content(messages::named(tx, &tasks::named(tx, &task)?.task_id, &message)?)
        })?;
        let file = match original.kind {
            Kind::File => Some(self.files.copy_of(&task, &message).await?),
            _ => None,
        };
        self.send(&to_task, wait, |tx, to_task| {
            let seq = match &file {
                Some(file) => sending::queue(tx, to_task, file)?,
                None => messages::queue(tx, to_task, original.kind, &original.body)?,
            };
            messages::set_forwarded(tx, seq, original.author).map(|()| seq)
        })
        .await
    }

    /// `write` puts something in the outbox, and returns the message to show for it.
    async fn send(
        &self,
        task: &str,
        wait: bool,
        write: impl FnOnce(&Tx, &Id) -> Result<i64>,
    ) -> Result<Message> {
        let (seq, task) = self.store.write_unsynced(|tx| {
            let task = trust::writable_task(tx, task)?;
            Ok((write(tx, &task)?, task))
        })?;
        // It is sealed while the disk is waited for.
        self.outbox.dispatch_in(&task, wait).await?;
        self.store.sync()?;
        self.store.peek(|tx| messages::get(tx, seq))
    }
}

fn queue(tx: &Tx, by: Principal, task: &Id, kind: Kind, text: &str) -> Result<i64> {
    rules::check_message(text)?;
    let seq = messages::queue(tx, task, kind, text)?;
    messages::set_author(tx, task, Some(seq), by.author())?;
    Ok(seq)
}

fn with_content(message: Message) -> Result<Message> {
    match message.kind {
        Kind::Text | Kind::Json | Kind::File => Ok(message),
        _ => Err(Error::invalid("that message has no content any more", "Choose another one.")),
    }
}
