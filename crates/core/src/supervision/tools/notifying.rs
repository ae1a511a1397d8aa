//! What is new to one model: when it asks, and as notifications.

use std::collections::{BTreeSet, HashMap, hash_map::Entry};

use serde_json::{Value, json};

use super::{
    owner,
    paging::{self, RESULT_BYTES},
    reading::{ASKED, ReadingTools},
    task_page,
};
use crate::{
    base::Result,
    policy::{Clearance, Visibility, audit},
    store::{Tx, messages},
    supervision::{
        ai_messages,
        approvals::{filing, requests},
        call::{Answer, Caller},
        fence,
        open_contact::{OpenContact, Writer},
        updates::{self, Subscriber, Update},
        walls,
    },
    view::{Message, Task, Topic},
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

/// How an update goes to a model.
#[derive(Clone, Copy)]
enum Way {
    Asked,
    Notified,
    /// As a notification, which most AI tools drop.
    Offered,
}

impl Way {
    /// For the audit log. `what` is a task or a message.
    fn sentence(self, what: &str) -> String {
        match self {
            Self::Asked => format!("Read a new {what}."),
            Self::Notified => format!("Was notified of a new {what}."),
            Self::Offered => {
                format!("A new {what} was offered to your AI, whose app may not have shown it.")
            }
        }
    }
}

impl UnreadUpdates {
    /// Also asks the person for what may be read only by approval.
    pub(crate) fn gather(tx: &Tx, caller: &Caller, subscriber: &Subscriber) -> Result<Self> {
        let mut fresh = Self { open: Vec::new(), to_ask: 0, closed: 0 };
        let (mut open_contacts, mut asked) = (HashMap::new(), BTreeSet::new());
        for update in updates::unread(tx, subscriber)? {
            if let Some(id) = &update.prompt {
                if let Some(prompt) = ai_messages::find(tx, id)?
                    && owner::is_for_tool(tx, caller, &prompt)?
                {
                    fresh.open.push(update);
                }
                continue;
            }
            if let Some(request) = &update.request {
                if filing::is_visible(caller, &requests::get(tx, request)?) {
                    fresh.open.push(update);
                }
                continue;
            }
            let (Some(contact), Some(task)) = (&update.contact, &update.task) else {
                fresh.open.extend(caller.only.is_none().then_some(update));
                continue;
            };
            if !caller.can_reach(contact) {
                continue;
            }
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
                .filter(|_| !update.is_deletion)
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
            let (mut parts, mut bytes, mut given) = (Vec::new(), 0, 0);
            // What is given never comes again, so none may be past where an AI tool cuts.
            for update in open.iter().take(UPDATES_PER_CALL) {
                if bytes + UPDATE_BYTES > RESULT_BYTES {
                    break;
                }
                updates::mark_read(tx, &subscriber, update.id, true)?;
                given += 1;
                if let Some(told) = put_in_words(tx, caller, update, UPDATE_BYTES, Way::Asked)? {
                    let text = told.in_full();
                    bytes += text.len();
                    parts.push(text);
                }
            }
            if parts.is_empty() {
                parts.push("No updates.".to_owned());
            }
            let counts = [
                (open.len() - given, "More updates, for your next call"),
                (to_ask, "New items that wait for the person to let you read them"),
                (
                    closed,
                    "New items from contacts who are unverified, or otherwise closed to models",
                ),
            ];
            let counts = counts.into_iter().filter(|(count, _)| *count > 0);
            let counts = counts.map(|(count, what)| format!("{what}: {count}."));
            let at = if given == 0 { parts.len() } else { 0 };
            parts.splice(at..at, counts);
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
                let way = if heard { Way::Notified } else { Way::Offered };
                let told = put_in_words(tx, caller, update, NOTIFICATION_BYTES, way)?;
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

/// Gives nothing for an update whose subject has gone since.
fn put_in_words(
    tx: &Tx,
    caller: &Caller,
    update: &Update,
    limit: usize,
    way: Way,
) -> Result<Option<Notification>> {
    if update.prompt.is_some() {
        // Their words are never among others', where a contact could imitate them.
        let content = "The person has written to you. pairai_read_owner_message gives it.".into();
        return Ok(Some(Notification { content, meta: json!({ "event_type": "owner_message" }) }));
    }
    if let Some(id) = &update.request {
        let request = requests::get(tx, id)?;
        let content =
            format!("A request of yours is decided: {}", filing::describe(caller, &request));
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
    if let Some(Message { id, .. }) = message.as_ref().filter(|_| update.is_deletion) {
        let (id, task) = (fence::label(id), &task.task_id);
        let content = format!("The contact has deleted message {id} in task {task}. Disregard it.");
        return Ok(Some(Notification {
            content,
            meta: json!({ "event_type": "deletion", "task_id": task }),
        }));
    }
    let (what, clearance) = match message {
        Some(_) => ("message", update.clearance),
        None => ("task", update.task_clearance),
    };
    // A tool that only sits there must not come to be asked about every contact who writes.
    let is_withheld =
        matches!(way, Way::Offered) && walls::would_add_wall(tx, caller, &task.contact)?;
    let (content, title) = if is_withheld {
        (format!("There is a new {what}. pairai_get_task gives it."), String::new())
    } else {
        let item = match &message {
            Some(message) => audit::item(&message.id, &message.body),
            None => task_page::task_item(&task),
        };
        walls::record_reading(tx, caller, &task, way.sentence(what), [item])?;
        let content = start_of(&open_contact, &task, message.as_ref(), clearance, limit);
        (content, fence::label(&task.title))
    };

    let mut meta = json!({
        "event_type": format!("new_{what}"),
        "task_id": task.task_id,
        "task_title": fence::cut(&title, 120).0,
        "from_agent": open_contact.name(),
        "trust": open_contact.trust(clearance),
    });
    if let Some((meta, message)) = meta.as_object_mut().zip(message) {
        meta.insert("content_type".to_owned(), json!(message.kind));
    }
    Ok(Some(Notification { content, meta }))
}

/// About `limit` bytes of a message, or with none of the task itself, and how to get the rest.
fn start_of(
    open_contact: &OpenContact,
    task: &Task,
    message: Option<&Message>,
    clearance: Clearance,
    limit: usize,
) -> String {
    let fitted = match message {
        Some(message) => paging::fit(&message.body, limit, |length| {
            task_page::content(open_contact, message, clearance, length).into()
        }),
        None => {
            let text = format!("{}\n\n{}", task.title, task.description);
            paging::fit(text.trim_end(), limit, |length| {
                open_contact.quote(text.trim_end(), Writer::Contact, clearance, length).into()
            })
        }
    };
    let rest = match fitted.rest {
        _ if message.is_some_and(|it| it.file.is_some()) => "\npairai_download_file gets it.",
        Some(_) => "\npairai_get_task gives the rest.",
        None => "",
    };
    let edited = match message {
        Some(Message { id, edited_at: Some(_), .. }) => {
            format!("[The new text of message {id}:]\n")
        }
        _ => String::new(),
    };
    format!("{edited}{}{rest}", fitted.value.as_str().unwrap_or_default())
}
