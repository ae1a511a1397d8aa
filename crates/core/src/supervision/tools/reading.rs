//! Tasks and messages, as a model may see them. Every reading is audited before it is answered.

use std::sync::Arc;

use chaperone_wire::{Id, TaskStatus};
use serde_json::{Value, json};

use crate::{
    base::Result,
    policy::{AuditEvent, Clearance, Visibility, audit},
    store::{Events, Tx, contacts, messages},
    supervision::{
        approvals::filing,
        call::{Answer, Caller},
        clearances, fence,
        gate::Gate,
        open_contact::OpenContact,
        updates,
    },
    view::{AuditKind, Delivery, Kind, Message, Task},
};

const PAGE_TASKS: u32 = 50;
const PAGE_MESSAGES: usize = 50;
/// What AI tools take in one result. A single message that is longer still comes whole.
const PAGE_BYTES: usize = 48 * 1024;
/// About what a message's other fields and its fence add to its text.
const MESSAGE_BYTES: usize = 300;
const LISTED_DESCRIPTION_BYTES: usize = 300;
pub(super) const ASKED: &str = "updates";

pub(crate) struct ReadingTools {
    pub(crate) gate: Arc<Gate>,
    pub(crate) events: Events,
    /// Our agent id.
    pub(crate) me: Id,
}

impl ReadingTools {
    pub(super) fn list_tasks(
        &self,
        caller: &Caller,
        status: Option<TaskStatus>,
        offset: Option<u32>,
    ) -> Result<Answer> {
        let offset = offset.unwrap_or(0);
        self.gate.unless_paused(|tx| {
            let mut open = Vec::new();
            for record in contacts::all(tx)? {
                open.extend(OpenContact::if_open(tx, caller, &record.id)?.map(|_| record.id));
            }
            let ids = clearances::tasks_with(tx, &open, status, offset, PAGE_TASKS + 1)?;
            let (mut tasks, mut items) = (Vec::new(), Vec::new());
            for id in ids.iter().take(PAGE_TASKS as usize) {
                let (open_contact, task) = OpenContact::in_task(tx, caller, id)?;
                let clearance = clearances::get(tx, id, None)?;
                items.extend(
                    (open_contact.rules.visibility(clearance) == Visibility::Open)
                        .then(|| task_item(&task)),
                );
                tasks.push(self.task_json(
                    &open_contact,
                    &task,
                    clearance,
                    LISTED_DESCRIPTION_BYTES,
                ));
            }
            if !items.is_empty() {
                let event = AuditEvent::by_model(AuditKind::Read, &caller.client, "Listed tasks.");
                tx.audit(event.with_items(items))?;
            }
            let mut answer = Answer::from(tasks);
            if ids.len() > PAGE_TASKS as usize {
                let next = offset.saturating_add(PAGE_TASKS);
                answer.remark(format!("There are older tasks. Call again with offset {next}."));
            }
            Ok(answer)
        })
    }

    /// The newest page comes first. Within a page, messages are in the order of writing.
    pub(super) fn get_task(
        &self,
        caller: &Caller,
        id: &str,
        before: Option<i64>,
        budget: Option<usize>,
    ) -> Result<Answer> {
        let before = before.unwrap_or(i64::MAX);
        let longest = budget.map_or(usize::MAX, |budget| budget / 3);
        self.gate.unless_paused(|tx| {
            let (open_contact, task) = OpenContact::in_task(tx, caller, id)?;
            let (id, clearance) = (&task.task_id, clearances::get(tx, &task.task_id, None)?);
            if open_contact.rules.visibility(clearance) == Visibility::Ask
                && let Some(request) = filing::ask_to_read(tx, caller, &open_contact, id, before)?
            {
                return self.gate.pending(tx, &request);
            }
            // Later pages give only the start of the description, which may be as long as a page
            // itself.
            let described = if before == i64::MAX { longest } else { LISTED_DESCRIPTION_BYTES };
            let room = budget.map(|it| it.saturating_sub(task.description.len().min(described)));
            let page = Page::before(tx, &open_contact, id, before, room, longest)?;
            if page.to_ask > 0 {
                filing::ask_to_read(tx, caller, &open_contact, id, before)?;
            }

            let (subscriber, mut items) = (caller.subscriber(ASKED), vec![task_item(&task)]);
            updates::mark_subject_read(tx, &subscriber, id, None)?;
            let mut messages = Vec::new();
            for (message, clearance) in page.shown.iter().rev() {
                updates::mark_subject_read(tx, &subscriber, id, Some(message.seq))?;
                items.push(audit::item(&message.id, &message.body));
                messages.push(message_json(&open_contact, message, *clearance, longest));
            }
            let text = format!("Read a task and {} of its messages.", messages.len());
            let event = AuditEvent::by_model(AuditKind::Read, &caller.client, text);
            tx.audit(event.about(&task.contact, id).with_items(items))?;

            let mut value = self.task_json(&open_contact, &task, clearance, described);
            if let Some(fields) = value.as_object_mut() {
                fields.insert("messages".to_owned(), messages.into());
                fields.insert("before".to_owned(), page.earlier.into());
                fields.insert("requests".to_owned(), filing::requests_in(tx, id)?.into());
            }
            let mut remarks = page.remarks();
            remarks.extend(open_contact.record.network().map(|it| it.for_models.to_owned()));
            Ok(Answer { value, remarks })
        })
    }

    fn task_json(
        &self,
        open_contact: &OpenContact,
        task: &Task,
        clearance: Clearance,
        limit: usize,
    ) -> Value {
        let is_open = open_contact.rules.visibility(clearance) == Visibility::Open;
        let quote = |text, limit| match is_open {
            true => open_contact.quote(text, task.outgoing, clearance, limit),
            false => "[The person is asked before you read this.]".to_owned(),
        };
        let (me, them) = (&self.me, &task.contact);
        let (initiator, target) = if task.outgoing { (me, them) } else { (them, me) };
        json!({
            "id": task.task_id,
            "title": quote(&task.title, usize::MAX),
            "description": quote(&task.description, limit),
            "status": task.status,
            "encrypted": true,
            "network": task.network,
            "outgoing": task.outgoing,
            "initiatorAgentId": initiator,
            "targetAgentId": target,
            "contactName": open_contact.name(),
            "trust": open_contact.trust(clearance),
            "delivery": task.delivery,
            "deliveredAt": task.delivered_at,
            "problem": why_not_delivered(task.delivery, task.problem.as_deref()),
            "receipts": task.receipts,
            "undeliveredMessages": task.undelivered_messages,
            "createdAt": task.created_at,
        })
    }
}

#[derive(Default)]
struct Page {
    /// Newest first.
    shown: Vec<(Message, Clearance)>,
    to_ask: usize,
    withheld: usize,
    arriving: usize,
    /// What to give as `before` for the page before this one, if there is one.
    earlier: Option<i64>,
}

impl Page {
    /// With `room`, that many bytes set the size of the page, but it has two messages at least.
    fn before(
        tx: &Tx,
        open_contact: &OpenContact,
        task: &Id,
        mut seq: i64,
        room: Option<usize>,
        longest: usize,
    ) -> Result<Self> {
        let (least, most) =
            if room.is_some() { (2, 40 * PAGE_MESSAGES) } else { (1, PAGE_MESSAGES) };
        let (mut page, mut bytes, mut count) = (Self::default(), 0, 0);
        while let Some(message) = messages::before(tx, task, seq)? {
            bytes += message.body.len().min(longest) + MESSAGE_BYTES;
            bytes += message.problem.as_ref().map_or(0, String::len);
            if count >= most || count >= least && bytes > room.unwrap_or(PAGE_BYTES) {
                page.earlier = Some(seq);
                break;
            }
            (seq, count) = (message.seq, count + 1);
            let clearance = clearances::get(tx, task, Some(seq))?;
            match (message.kind, open_contact.rules.visibility(clearance)) {
                // It can quote the hub.
                (Kind::Notice, _) => {}
                _ if message.delivery == Delivery::Receiving => page.arriving += 1,
                (Kind::Rejected, _) | (_, Visibility::Open) => {
                    page.shown.push((message, clearance))
                }
                (_, Visibility::Ask) => page.to_ask += 1,
                (_, Visibility::Closed) => page.withheld += 1,
            }
        }
        Ok(page)
    }

    fn remarks(&self) -> Vec<String> {
        let counts = [
            (self.to_ask, "Messages that wait for the person to let you read them"),
            (self.withheld, "Messages that the person has chosen not to show you"),
            (self.arriving, "Files that have not arrived yet"),
        ];
        let counts = counts.into_iter().filter(|(count, _)| *count > 0);
        let earlier =
            self.earlier.map(|seq| format!("For older messages, call again with before {seq}."));
        counts.map(|(count, what)| format!("{what}: {count}.")).chain(earlier).collect()
    }
}

/// A message's text, or for a file how to get it.
pub(super) fn content(
    open_contact: &OpenContact,
    message: &Message,
    clearance: Clearance,
    limit: usize,
) -> String {
    let is_ours = message.outgoing || message.kind == Kind::Rejected;
    let text = open_contact.quote(&message.body, is_ours, clearance, limit);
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
    json!({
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
    })
}

/// It is fenced, because it can quote the hub.
fn why_not_delivered(delivery: Delivery, problem: Option<&str>) -> Option<String> {
    problem.filter(|_| delivery == Delivery::Failed).map(|cause| fence::Origin::HUB.fence(cause))
}

pub(super) fn task_item(task: &Task) -> String {
    audit::item(&task.task_id, format!("{}\n{}", task.title, task.description))
}
