//! One page of a task's messages, as a model may see it.

use chaperone_wire::Id;
use serde_json::{Value, json};

use super::paging::{self, ListPage};
use crate::{
    base::Result,
    policy::{Clearance, Visibility, audit},
    store::{Tx, messages},
    supervision::{
        clearances, fence,
        open_contact::{OpenContact, Writer},
    },
    view::{Delivery, Kind, Message, Task},
};

/// How much a page may hold.
pub(super) struct Room {
    pub(super) bytes: usize,
    /// For any one message.
    pub(super) text_bytes: usize,
    pub(super) messages: usize,
}

#[derive(Default)]
pub(super) struct TaskPage {
    /// Newest first, each with what a model is given of it.
    pub(super) shown: Vec<(Message, Value)>,
    pub(super) to_ask: usize,
    withheld: usize,
    arriving: usize,
    /// The ids of the messages that are cut, and where each goes on.
    pub(super) cut: Vec<(Id, usize)>,
    /// What to give as `before` for the page before this one, if there is one.
    pub(super) earlier: Option<i64>,
}

impl TaskPage {
    /// The newest messages before `seq`. It has one at least.
    pub(super) fn before(
        tx: &Tx,
        open_contact: &OpenContact,
        task: &Id,
        mut seq: i64,
        room: &Room,
    ) -> Result<Self> {
        let (mut page, mut list, mut count) = (Self::default(), ListPage::new(room.bytes), 0);
        while let Some(message) = messages::before(tx, task, seq)? {
            if count == room.messages {
                page.earlier = Some(seq);
                break;
            }
            let (its_seq, clearance) = (message.seq, clearances::get(tx, task, Some(message.seq))?);
            match (message.kind, open_contact.rules.visibility(clearance)) {
                // It can quote the hub, or name another contact.
                (Kind::Notice, _) => {}
                _ if message.delivery == Delivery::Receiving => page.arriving += 1,
                (Kind::Rejected, _) | (_, Visibility::Open) => {
                    let fitted = paging::fit(&message.body, room.text_bytes, |length| {
                        message_json(open_contact, &message, clearance, length)
                    });
                    if !list.push(fitted.value.clone()) {
                        page.earlier = Some(seq);
                        break;
                    }
                    page.cut.extend(fitted.rest.map(|rest| (message.id.clone(), rest)));
                    page.shown.push((message, fitted.value));
                }
                (_, Visibility::Ask) => page.to_ask += 1,
                (_, Visibility::Closed) => page.withheld += 1,
            }
            (seq, count) = (its_seq, count + 1);
        }
        Ok(page)
    }

    pub(super) fn remarks(&self) -> Vec<String> {
        let counts = [
            (self.to_ask, "Messages that wait for the person to let you read them"),
            (self.withheld, "Messages that the person has chosen not to show you"),
            (self.arriving, "Files that have not arrived yet"),
        ];
        let counts = counts.into_iter().filter(|(count, _)| *count > 0);
        let cut = self.cut.iter().map(|(id, rest)| how_to_go_on(id, *rest));
        let earlier =
            self.earlier.map(|seq| format!("For older messages, call again with before {seq}."));
        counts.map(|(count, what)| format!("{what}: {count}.")).chain(cut).chain(earlier).collect()
    }
}

pub(super) fn how_to_go_on(id: &Id, offset: usize) -> String {
    format!("A text is cut. For the rest, call again with message_id \"{id}\" and offset {offset}.")
}

/// A message's text, or for a file how to get it.
pub(super) fn content(
    open_contact: &OpenContact,
    message: &Message,
    clearance: Clearance,
    limit: usize,
) -> String {
    let text = open_contact.quote(&message.body, Writer::of(message), clearance, limit);
    match &message.file {
        Some(file) => format!(
            "[A {} of {} bytes, with file_id \"{}\". Its name:]\n{text}",
            if file.files.is_some() { "folder" } else { "file" },
            file.size,
            file.file_id
        ),
        None => text,
    }
}

fn message_json(
    open_contact: &OpenContact,
    message: &Message,
    clearance: Clearance,
    limit: usize,
) -> Value {
    // A file's cause can name its path on this computer.
    let problem = message.problem.as_deref().filter(|_| message.kind != Kind::File);
    let mut fields = json!({
        "id": message.id,
        "senderAgentId": message.from,
        "outgoing": message.outgoing,
        "author": message.author,
        "contentType": message.kind,
        "content": content(open_contact, message, clearance, limit),
        "label": message.label,
        "fileId": message.file.as_ref().map(|file| &file.file_id),
        "delivery": message.delivery,
        "deliveredAt": message.delivered_at,
        "problem": why_not_delivered(message.delivery, problem),
        "createdAt": message.created_at,
    });
    // Few messages have these, and each field takes room from the messages that fit a page.
    let rare = [
        ("replyTo", json!(message.reply_to)),
        ("editedAt", json!(message.edited_at)),
        ("forwarded", json!(message.forwarded.then_some(true))),
    ];
    if let Some(fields) = fields.as_object_mut() {
        fields.extend(
            rare.into_iter().filter(|(_, it)| !it.is_null()).map(|(name, it)| (name.into(), it)),
        );
    }
    fields
}

/// It is fenced, because it can quote the hub.
pub(super) fn why_not_delivered(delivery: Delivery, problem: Option<&str>) -> Option<String> {
    problem.filter(|_| delivery == Delivery::Failed).map(|cause| fence::Origin::HUB.fence(cause))
}

pub(super) fn task_item(task: &Task) -> String {
    audit::item(&task.task_id, format!("{}\n{}", task.title, task.description))
}
