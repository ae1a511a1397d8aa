//! What is new to one model: when it asks, and as notifications.

use std::collections::{BTreeSet, HashMap, hash_map::Entry};

use serde_json::{Value, json};

use super::{
    Answer, Caller, fence, filing,
    leave::Sight,
    party::Party,
    reading::{self, ASKED},
};
use crate::{
    Result,
    audit::{self, Deed},
    session::Session,
    store::{News, Reader, Tx},
    view::AuditKind,
};

const NOTIFIED: &str = "notifications";

const UPDATES_PER_CALL: usize = 20;
const UPDATE_BYTES: usize = 2 * 1024;
const NOTIFICATION_BYTES: usize = 16 * 1024;

/// What `reader` has not heard yet.
pub(super) struct Fresh {
    /// What it may hear now, oldest first.
    pub(super) open: Vec<News>,
    pub(super) to_ask: usize,
    pub(super) closed: usize,
}

/// One piece of news in words, and the `meta` of its notification.
struct Told {
    content: String,
    meta: Value,
}

impl Fresh {
    /// Also asks the person for what may be read only by approval.
    pub(super) fn gather(tx: &Tx, caller: &Caller, reader: &Reader) -> Result<Self> {
        let mut fresh = Self { open: Vec::new(), to_ask: 0, closed: 0 };
        let (mut parties, mut asked) = (HashMap::new(), BTreeSet::new());
        for news in tx.news(reader)? {
            let (Some(contact), Some(task), None) = (&news.contact, &news.task, &news.request)
            else {
                fresh.open.push(news);
                continue;
            };
            let party = match parties.entry(contact.clone()) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => new.insert(Party::if_open(tx, caller, contact)?),
            };
            let Some(party) = party else {
                fresh.closed += 1;
                continue;
            };
            let own = news.seq.map_or(Sight::Open, |_| party.leave.sight(news.mark));
            match party.leave.sight(news.task_mark).min(own) {
                Sight::Open => fresh.open.push(news),
                Sight::Closed => {}
                Sight::Ask => {
                    fresh.to_ask += 1;
                    if asked.insert(task.clone())
                        && tx.pending_totals()?.0 < filing::MAX_PENDING_UNPROMPTED
                    {
                        filing::ask_to_read(tx, caller, party, task, i64::MAX)?;
                    }
                }
            }
        }
        Ok(fresh)
    }
}

impl Session {
    pub(super) fn check_updates(&self, caller: &Caller) -> Result<Answer> {
        self.gated(|tx| {
            let reader = caller.reader(ASKED);
            let Fresh { open, to_ask, closed } = Fresh::gather(tx, caller, &reader)?;
            let mut parts = Vec::new();
            for news in open.iter().take(UPDATES_PER_CALL) {
                tx.tell(&reader, news.id, true)?;
                parts.extend(tell(tx, caller, news, UPDATE_BYTES, "Read")?.map(|it| it.in_full()));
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
    pub(super) async fn await_news(&self, caller: &Caller) -> Result<()> {
        let reader = caller.reader(NOTIFIED);
        self.until(|| {
            self.gated(|tx| Ok(Fresh::gather(tx, caller, &reader)?.open.first().map(drop)))
        })
        .await
    }

    pub(super) fn announce(&self, caller: &Caller, heard: bool) -> Result<Answer> {
        self.gated(|tx| {
            let (reader, mut notifications) = (caller.reader(NOTIFIED), Vec::new());
            for news in Fresh::gather(tx, caller, &reader)?.open.iter().take(UPDATES_PER_CALL) {
                tx.tell(&reader, news.id, heard)?;
                if heard {
                    tx.tell(&caller.reader(ASKED), news.id, true)?;
                }
                let told = tell(tx, caller, news, NOTIFICATION_BYTES, "Was notified of")?;
                notifications
                    .extend(told.map(|it| json!({ "content": it.content, "meta": it.meta })));
            }
            Ok(notifications.into())
        })
    }
}

impl Told {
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

/// Gives nothing for news whose subject has gone since. `verb` is for the audit log.
fn tell(tx: &Tx, caller: &Caller, news: &News, limit: usize, verb: &str) -> Result<Option<Told>> {
    if let Some(id) = &news.request {
        let request = tx.request(id)?;
        let content = format!("A request of yours is decided: {}", filing::describe(&request));
        let task = news.task.as_deref().unwrap_or_default();
        let meta = json!({ "event_type": "decision", "request_id": id, "status": request.state, "task_id": task });
        return Ok(Some(Told { content, meta }));
    }
    let Some((party, task)) = news.task.as_ref().and_then(|id| Party::in_task(tx, caller, id).ok())
    else {
        return Ok(None);
    };
    let message = news.seq.map(|seq| tx.message(seq)).transpose()?;
    let (what, content, item, mark) = match &message {
        Some(message) => {
            let mut content = reading::content(&party, message, news.mark, limit);
            content.extend(message.file.as_ref().map(|_| "\npairai_download_file gets it."));
            ("message", content, audit::item(&message.id, &message.body), news.mark)
        }
        None => {
            let text = format!("{}\n\n{}", task.title, task.description);
            let content = party.quote(text.trim_end(), false, news.task_mark, limit);
            ("task", content, reading::task_item(&task), news.task_mark)
        }
    };
    let deed = Deed::by_model(AuditKind::Read, &caller.client, format!("{verb} a new {what}."));
    tx.audit(deed.about(&task.contact, &task.task_id).of([item]))?;

    let mut meta = json!({
        "event_type": format!("new_{what}"),
        "task_id": task.task_id,
        "task_title": fence::cut(&fence::label(&task.title), 120).0,
        "from_agent": party.name(),
        "trust": party.trust(mark),
    });
    if let Some((meta, message)) = meta.as_object_mut().zip(message) {
        meta.insert("content_type".to_owned(), json!(message.kind));
    }
    Ok(Some(Told { content, meta }))
}
