//! Tasks and messages, as a model may see them. Every reading is audited before it is answered.

use std::sync::Arc;

use chaperone_wire::{Id, TaskStatus};
use serde_json::{Value, json};

use super::{
    paging::{self, ListPage, RESULT_BYTES, from_offset},
    task_page::{Room, TaskPage, how_to_go_on, task_item, why_not_delivered},
};
use crate::{
    base::{Error, ErrorCode, Result},
    policy::{AuditEvent, Clearance, Visibility, audit},
    store::{Events, Tx, contacts, messages, tasks},
    supervision::{
        approvals::filing,
        call::{Answer, Caller},
        clearances, fence,
        gate::Gate,
        open_contact::{OpenContact, Writer},
        updates, walls,
    },
    view::{AuditKind, Kind, Message, Task},
};

const PAGE_TASKS: u32 = 50;
const PAGE_MESSAGES: usize = 50;
/// For a caller with a budget of its own.
const BUDGETED_MESSAGES: usize = 2_000;
const LISTED_DESCRIPTION_BYTES: usize = 300;
pub(crate) const ASKED: &str = "updates";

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
            let only = caller.only.as_ref();
            let ids = clearances::tasks_with(tx, &open, only, status, offset, PAGE_TASKS + 1)?;
            let (mut page, mut items) = (ListPage::new(RESULT_BYTES), Vec::new());
            for id in ids.iter().take(PAGE_TASKS as usize) {
                let (open_contact, task) = OpenContact::in_task(tx, caller, id)?;
                let clearance = clearances::get(tx, id, None)?;
                if !page.push(self.task_json(
                    &open_contact,
                    &task,
                    clearance,
                    LISTED_DESCRIPTION_BYTES,
                )) {
                    break;
                }
                if open_contact.rules.visibility(clearance) == Visibility::Open {
                    walls::add_to_label(tx, caller, &walls::label_of_task(tx, &task)?)?;
                    items.push(task_item(&task));
                }
            }
            if !items.is_empty() {
                let event = AuditEvent::by_model(AuditKind::Read, &caller.client, "Listed tasks.");
                tx.audit(event.with_items(items))?;
            }
            let remarks = (ids.len() > page.items.len()).then(|| page.next(offset, "older tasks"));
            Ok(Answer { value: page.items.into(), remarks: remarks.into_iter().collect() })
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
        self.gate.unless_paused(|tx| {
            let (open_contact, task) = OpenContact::in_task(tx, caller, id)?;
            let (id, clearance) = (&task.task_id, clearances::get(tx, &task.task_id, None)?);
            let end = before.unwrap_or(i64::MAX);
            if open_contact.rules.visibility(clearance) == Visibility::Ask
                && let Some(request) = filing::ask_to_read(tx, caller, &open_contact, id, end)?
            {
                return self.gate.pending(tx, caller, &request);
            }
            let total = budget.unwrap_or(RESULT_BYTES);
            // Later pages give only the start of the description.
            let description_bytes =
                if before.is_none() { total / 3 } else { LISTED_DESCRIPTION_BYTES };
            let head = paging::fit(&task.description, description_bytes, |length| {
                self.task_json(&open_contact, &task, clearance, length)
            });
            let requests = ListPage::of(filing::requests_in(tx, caller, id)?, 0, total / 4);
            let has_more_requests = requests.is_full();
            let requests = Value::from(requests.items);
            let bytes = total.saturating_sub(paging::size_of(&head.value));
            let room = match budget {
                Some(budget) => Room { bytes, text_bytes: budget / 3, messages: BUDGETED_MESSAGES },
                None => {
                    let bytes = bytes.saturating_sub(paging::size_of(&requests));
                    Room { bytes, text_bytes: bytes, messages: PAGE_MESSAGES }
                }
            };
            let mut page = TaskPage::before(tx, &open_contact, id, end, &room)?;
            if page.to_ask > 0 {
                filing::ask_to_read(tx, caller, &open_contact, id, end)?;
            }
            page.cut.extend(head.rest.filter(|_| before.is_none()).map(|rest| (id.clone(), rest)));
            let mut remarks = page.remarks();
            if has_more_requests {
                remarks.push("It has more requests. list_pending_approvals gives them.".to_owned());
            }
            remarks.extend(open_contact.record.network().map(|it| it.for_models.to_owned()));

            let (subscriber, mut items) = (caller.subscriber(ASKED), vec![task_item(&task)]);
            updates::mark_subject_read(tx, &subscriber, id, None)?;
            let mut messages = Vec::new();
            for (message, shown) in page.shown.into_iter().rev() {
                updates::mark_subject_read(tx, &subscriber, id, Some(message.seq))?;
                items.push(audit::item(&message.id, &message.body));
                messages.push(shown);
            }
            let text = format!("Read a task and {} of its messages.", messages.len());
            walls::record_reading(tx, caller, &task, text, items)?;

            let mut value = head.value;
            if let Some(fields) = value.as_object_mut() {
                fields.insert("messages".to_owned(), messages.into());
                fields.insert("before".to_owned(), page.earlier.into());
                fields.insert("requests".to_owned(), requests);
                if let Some(reason) = tasks::decline_reason(tx, id)? {
                    fields.insert(
                        "rejectionReason".to_owned(),
                        fence::Origin::HUB.fence(&reason).into(),
                    );
                }
            }
            Ok(Answer { value, remarks })
        })
    }

    /// A page of one message's text. The task's own id stands for its description.
    pub(super) fn read_text(
        &self,
        caller: &Caller,
        task: &str,
        message: &str,
        offset: Option<usize>,
        budget: Option<usize>,
    ) -> Result<Answer> {
        self.gate.unless_paused(|tx| {
            let (open_contact, task) = OpenContact::in_task(tx, caller, task)?;
            let message = match message.trim() == task.task_id.as_str() {
                true => None,
                false => Some(text_message(tx, &task, message)?),
            };
            let seq = message.as_ref().map(|it| it.seq);
            if let Some(pending) =
                self.gate.unless_readable(tx, caller, &open_contact, &task, seq)?
            {
                return Ok(pending);
            }
            let (id, text, writer) = match &message {
                Some(message) => (&message.id, &message.body, Writer::of(message)),
                None => (&task.task_id, &task.description, Writer::of_task(&task)),
            };
            let clearance = clearances::get(tx, &task.task_id, seq)?;
            let (start, rest) = from_offset(text, offset);
            let page = paging::fit(rest, budget.unwrap_or(RESULT_BYTES), |length| {
                open_contact.quote(rest, writer, clearance, length).into()
            });
            let item = message.as_ref().map_or_else(|| task_item(&task), |_| audit::item(id, text));
            walls::record_reading(tx, caller, &task, "Read a part of a long text.", [item])?;
            let next = page.rest.map(|rest| start + rest);
            Ok(Answer {
                value: json!({ "id": id, "content": page.value, "nextOffset": next }),
                remarks: next.map(|next| how_to_go_on(id, next)).into_iter().collect(),
            })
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
            true => open_contact.quote(text, Writer::of_task(task), clearance, limit),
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

fn text_message(tx: &Tx, task: &Task, id: &str) -> Result<Message> {
    let found = messages::named(tx, &task.task_id, id).ok();
    found.filter(|it| matches!(it.kind, Kind::Text | Kind::Json)).ok_or_else(|| {
        let cause = format!("this task has no text message “{}”", fence::label(id));
        Error::new(ErrorCode::NotFound, cause, "Look at the task again.")
    })
}
