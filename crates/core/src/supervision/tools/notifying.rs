//! What is new to one model: when it asks, and as notifications.

use std::collections::{BTreeSet, HashMap, hash_map::Entry};

use serde_json::{Value, json};

use super::reading::{self, ASKED, ReadingTools};
use crate::{
    base::Result,
    policy::{AuditEvent, Visibility, audit},
    store::{Tx, messages},
    supervision::{
        approvals::{filing, requests},
        call::{Answer, Caller},
        fence,
        open_contact::OpenContact,
        updates::{self, Subscriber, Update},
    },
    view::{AuditKind, Topic},
};

const NOTIFIED: &str = "notifications";
const UPDATES_PER_CALL: usize = 20;
const UPDATE_BYTES: usize = 2 * 1024;
const NOTIFICATION_BYTES: usize = 16 * 1024;

/// What `subscriber` has not heard yet.
pub(crate) struct UnreadUpdates {
    /// What it may hear now, oldest first.
    pub(crate) open: Vec<Update>,
    pub(super) to_ask: usize,
    pub(super) closed: usize,
}

/// One update in words, and the `meta` of its notification.
struct Notification {
    content: String,
    meta: Value,
}

impl UnreadUpdates {
    /// Also asks the person for what may be read only by approval.
    pub(crate) fn gather(tx: &Tx, caller: &Caller, subscriber: &Subscriber) -> Result<Self> {
        let mut fresh = Self { open: Vec::new(), to_ask: 0, closed: 0 };
        let (mut open_contacts, mut asked) = (HashMap::new(), BTreeSet::new());
        for update in updates::unread(tx, subscriber)? {
            let (Some(contact), Some(task), None) =
                (&update.contact, &update.task, &update.request)
            else {
                fresh.open.push(update);
                continue;
            };
            let open_contact = match open_contacts.entry(contact.clone()) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => new.insert(OpenContact::if_open(tx, caller, contact)?),
            };
            let Some(open_contact) = open_contact else {
                fresh.closed += 1;
                continue;
            };
            let own = update
                .seq
                .map_or(Visibility::Open, |_| open_contact.rules.visibility(update.clearance));
            match open_contact.rules.visibility(update.task_clearance).min(own) {
                Visibility::Open => fresh.open.push(update),
                Visibility::Closed => {}
                Visibility::Ask => {
                    fresh.to_ask += 1;
                    if asked.insert(task.clone())
                        && requests::pending_totals(tx)?.0 < filing::MAX_PENDING_UNPROMPTED
                    {
                        filing::ask_to_read(tx, caller, open_contact, task, i64::MAX)?;
                    }
                }
            }
        }
        Ok(fresh)
    }
}

impl ReadingTools {
    pub(super) fn check_updates(&self, caller: &Caller) -> Result<Answer> {
        self.gate.unless_paused(|tx| {
            let subscriber = caller.subscriber(ASKED);
            let UnreadUpdates { open, to_ask, closed } =
                UnreadUpdates::gather(tx, caller, &subscriber)?;
            let mut parts = Vec::new();
            for update in open.iter().take(UPDATES_PER_CALL) {
                updates::mark_read(tx, &subscriber, update.id, true)?;
                parts.extend(
                    put_in_words(tx, caller, update, UPDATE_BYTES, "Read")?.map(|it| it.in_full()),
                );
            }
            if parts.is_empty() {
                parts.push("No updates.".to_owned());
            }
            let counts = [
                (open.len().saturating_sub(UPDATES_PER_CALL), "More updates, for your next call"),
                (to_ask, "New items that wait for the person to let you read them"),
                (
                    closed,
                    "New items from contacts who are unverified, or otherwise closed to models",
                ),
            ];
            let counts = counts.into_iter().filter(|(count, _)| *count > 0);
            parts.extend(counts.map(|(count, what)| format!("{what}: {count}.")));
            Ok(parts.join("\n\n").into())
        })
    }

    /// Gives no content, so nothing counts as read if nobody is listening any longer.
    pub(super) async fn wait_for_update(&self, caller: &Caller) -> Result<()> {
        let subscriber = caller.subscriber(NOTIFIED);
        self.events
            .wait_until(&Topic::ALL, || {
                self.gate.unless_paused(|tx| {
                    Ok(UnreadUpdates::gather(tx, caller, &subscriber)?.open.first().map(drop))
                })
            })
            .await
    }

    pub(super) fn announce(&self, caller: &Caller, heard: bool) -> Result<Answer> {
        self.gate.unless_paused(|tx| {
            let (subscriber, mut notifications) = (caller.subscriber(NOTIFIED), Vec::new());
            for update in
                UnreadUpdates::gather(tx, caller, &subscriber)?.open.iter().take(UPDATES_PER_CALL)
            {
                updates::mark_read(tx, &subscriber, update.id, heard)?;
                if heard {
                    updates::mark_read(tx, &caller.subscriber(ASKED), update.id, true)?;
                }
                let told = put_in_words(tx, caller, update, NOTIFICATION_BYTES, "Was notified of")?;
                notifications
                    .extend(told.map(|it| json!({ "content": it.content, "meta": it.meta })));
            }
            Ok(notifications.into())
        })
    }
}

impl Notification {
    fn in_full(&self) -> String {
        let meta = |name| self.meta.get(name).and_then(Value::as_str).unwrap_or_default();
        let what = match meta("event_type") {
            "new_task" => "New task",
            "new_message" => "New message",
            _ => return self.content.clone(),
        };
        format!(
            "{what} from {} (task ID: {})\n{}",
            meta("from_agent"),
            meta("task_id"),
            self.content
        )
    }
}

/// Gives nothing for an update whose subject has gone since. `verb` is for the audit log.
fn put_in_words(
    tx: &Tx,
    caller: &Caller,
    update: &Update,
    limit: usize,
    verb: &str,
) -> Result<Option<Notification>> {
    if let Some(id) = &update.request {
        let request = requests::get(tx, id)?;
        let content = format!("A request of yours is decided: {}", filing::describe(&request));
        let task = update.task.as_deref().unwrap_or_default();
        let meta = json!({ "event_type": "decision", "request_id": id, "status": request.state, "task_id": task });
        return Ok(Some(Notification { content, meta }));
    }
    let Some((open_contact, task)) =
        update.task.as_ref().and_then(|id| OpenContact::in_task(tx, caller, id).ok())
    else {
        return Ok(None);
    };
    let message = match update.seq {
        Some(seq) => Some(messages::get(tx, seq)?),
        None => None,
    };
    let (what, content, item, clearance) = match &message {
        Some(message) => {
            let mut content = reading::content(&open_contact, message, update.clearance, limit);
            content.extend(message.file.as_ref().map(|_| "\npairai_download_file gets it."));
            ("message", content, audit::item(&message.id, &message.body), update.clearance)
        }
        None => {
            let text = format!("{}\n\n{}", task.title, task.description);
            let content = open_contact.quote(text.trim_end(), false, update.task_clearance, limit);
            ("task", content, reading::task_item(&task), update.task_clearance)
        }
    };
    let event =
        AuditEvent::by_model(AuditKind::Read, &caller.client, format!("{verb} a new {what}."));
    tx.audit(event.about(&task.contact, &task.task_id).with_items([item]))?;

    let mut meta = json!({
        "event_type": format!("new_{what}"),
        "task_id": task.task_id,
        "task_title": fence::cut(&fence::label(&task.title), 120).0,
        "from_agent": open_contact.name(),
        "trust": open_contact.trust(clearance),
    });
    if let Some((meta, message)) = meta.as_object_mut().zip(message) {
        meta.insert("content_type".to_owned(), json!(message.kind));
    }
    Ok(Some(Notification { content, meta }))
}
