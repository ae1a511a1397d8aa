//! What goes into an envelope, before it has its place in the task.

use chaperone_crypto::{
    AuthenticatedHeader, Extension, MessageContent, RetransmitRequest, TaskContent,
    manifest::AnyMessage,
};
use chaperone_wire::{Id, TaskStatus, parse_time};

use super::plain_form;
use crate::{
    base::Result,
    store::{
        Tx, conversations,
        messages::{self, References},
    },
    view::{Author, Kind, Message, Task},
};

const REPORTS_TEXT: &str = "Chaperone uses this task to say what has arrived. It needs no answer.";
const REQUEST_TEXT: &str = "Chaperone asks for some messages to be sent again.";

pub(crate) fn of_task(task: &Task) -> TaskContent {
    let extension = extension(&task.task_id, task.author, &task.created_at);
    let mut content = TaskContent::new(&task.title, &task.description);
    content.chaperone = Some(extension);
    content
}

/// Stands in for a task that the hub has lost, and whose reader has its words already.
pub(crate) fn of_placeholder(task: &Task) -> TaskContent {
    let mut extension = extension(&task.task_id, None, &task.created_at);
    extension.header.is_placeholder = true;
    let mut content = TaskContent::new("Restored task", "The hub had lost this task.");
    content.chaperone = Some(extension);
    content
}

/// Its words are for a client that does not know it.
pub(crate) fn of_control_task(task: &Task, header: AuthenticatedHeader) -> TaskContent {
    let mut extension = extension(&task.task_id, None, &task.created_at);
    extension.header =
        AuthenticatedHeader { is_control_task: true, at: extension.header.at, ..header };
    let mut content = TaskContent::new("Delivery receipts", REPORTS_TEXT);
    content.chaperone = Some(extension);
    content
}

/// A message in a control task, to which the reports are added when it is posted.
pub(crate) fn of_reports(id: &Id, now: i64) -> AnyMessage {
    let mut extension = Extension::new(id);
    extension.header.at = Some(now);
    AnyMessage::Text(text("", extension))
}

/// A task cannot be created twice, so its title and description go again as a message.
pub(crate) fn of_repeated_task(task: &Task) -> AnyMessage {
    let mut extension = extension(&task.task_id, task.author, &task.created_at);
    extension.title = Some(task.title.clone());
    AnyMessage::Text(text(&task.description, extension))
}

/// A message goes as it was first written, and each edit follows it.
pub(crate) fn of_text(tx: &Tx, contact: &Id, message: &Message) -> Result<AnyMessage> {
    let mut extension = extension_of(tx, contact, message)?;
    let References { mut first_body, reply_to, amends } = messages::references(tx, message.seq)?;
    if reply_to.is_some() || amends.is_some() || message.forwarded {
        let takes_actions = conversations::takes_message_actions(tx, contact)?;
        // A deletion always has words, for a contact who finds it too late to apply.
        if !takes_actions || amends.as_ref().is_some_and(|it| it.version.is_none()) {
            first_body = plain_form::of(tx, message)?;
        }
        if takes_actions {
            (extension.reply_to, extension.amends) = (reply_to, amends);
        }
    }
    let mut content = text(&first_body, extension);
    if message.kind == Kind::Json {
        "json".clone_into(&mut content.content_type);
    }
    Ok(AnyMessage::Text(content))
}

/// A control message that signs a task's state.
pub(crate) fn of_status(id: &str, status: TaskStatus) -> AnyMessage {
    let mut extension = Extension::new(id);
    extension.header.status = Some(status.to_string());
    AnyMessage::Text(text("", extension))
}

/// A control message. Its text is for a client that does not know it.
pub(crate) fn of_retransmit_request(id: &Id, request: RetransmitRequest, now: i64) -> AnyMessage {
    let mut extension = Extension::new(id);
    extension.header.at = Some(now);
    extension.header.retransmit = Some(request);
    AnyMessage::Text(text(REQUEST_TEXT, extension))
}

pub(crate) fn extension_of(tx: &Tx, contact: &Id, message: &Message) -> Result<Extension> {
    let id = messages::own_id(tx, message.seq)?;
    let mut extension = extension(&id, message.author, &message.created_at);
    if (message.forwarded || message.approved) && conversations::takes_message_actions(tx, contact)?
    {
        (extension.is_forwarded, extension.is_approved) = (message.forwarded, message.approved);
    }
    Ok(extension)
}

fn extension(id: &str, author: Option<Author>, written: &str) -> Extension {
    let mut extension = Extension::new(id);
    extension.author = serde_json::from_value(serde_json::json!(author)).ok();
    extension.header.at = parse_time(written);
    extension
}

fn text(body: &str, extension: Extension) -> MessageContent {
    let mut content = MessageContent::text(body);
    content.chaperone = Some(extension);
    content
}
