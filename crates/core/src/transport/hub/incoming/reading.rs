//! Reading one task from the hub. Each page is opened on all cores, while the next is fetched and
//! the last is stored. [`Ingest`] decides what becomes of its content.
//!
//! Whoever calls these holds [`HubInbox::busy`].

use std::sync::LazyLock;

use chaperone_hub_client::{FetchedTask, HubError, Pages};
use chaperone_wire as wire;
use chaperone_wire::{Id, TaskStatus};
use serde::Deserialize;
use serde_json::Value;
use tokio::{sync::Semaphore, task::JoinSet};

use super::HubInbox;
use crate::{
    base::{Error, ErrorCode, Result, blocking},
    delivery::{
        DeliveryError, DeliveryResult, Outcome,
        ingest::{Admission, PendingMessage, TaskReader},
    },
    store::inbox,
    transport::hub::parse,
    view::Barrier,
};

static CORES: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));

/// One for each core, so that the page that is stored next is not slowed by the one behind it.
static TURNS: LazyLock<Semaphore> = LazyLock::new(|| Semaphore::new(*CORES));

/// A round puts off the rest after this many tasks, or messages in one task, that are not genuine.
pub(super) const MAX_FORGERIES: usize = 500;

/// A task whose first page has been fetched.
pub(super) struct Reading<'a> {
    reader: TaskReader,
    /// As the hub gave it before that page.
    status: TaskStatus,
    decline_reason: Option<String>,
    pages: Pages<'a>,
    first: Option<Opening>,
}

/// A page whose messages are being opened, a share on each core. Dropping it stops that.
struct Opening {
    shares: JoinSet<(usize, Vec<PendingMessage>)>,
    last: Option<Id>,
}

impl Opening {
    /// In the order of the page.
    async fn messages(&mut self) -> Result<Vec<PendingMessage>> {
        let mut shares = Vec::new();
        while let Some(share) = self.shares.join_next().await {
            shares.push(share.map_err(|error| Error::storage("open the messages", error))?);
        }
        shares.sort_by_key(|(place, _)| *place);
        Ok(shares.into_iter().flat_map(|(_, messages)| messages).collect())
    }
}

impl HubInbox {
    pub(crate) async fn read_task(&self, id: &Id) -> DeliveryResult<()> {
        self.finish_reading(self.begin_reading(id, None).await?).await
    }

    /// Gives nothing for a task that has no messages for us.
    pub(super) async fn begin_reading<'a>(
        &self,
        id: &'a Id,
        fetched: Option<FetchedTask>,
    ) -> DeliveryResult<Option<Reading<'a>>> {
        let (json, first_page) = match fetched {
            Some(FetchedTask { task, messages }) => (task, Some(messages)),
            None => (self.hub.tasks().get::<Value>(id).await?, None),
        };
        let Some(json) = json else { return Ok(None) };
        let task = wire::Task::deserialize(&json)
            .map_err(|_| HubError::BadReply("is not a task".to_owned()))?;
        let status = task.status;
        let decline_reason = json.get("rejectionReason").and_then(Value::as_str).map(str::to_owned);
        let reader = match self.admit(id, task)? {
            Admission::Open(reader) => reader,
            Admission::Closed => return Ok(None),
            Admission::Disputed(record) => {
                self.quarantine_task(&record.id, id, &json).await?;
                return Err(record.barred(Barrier::KeyChanged).into());
            }
        };
        let last_seen = self.store.peek(|tx| inbox::last_seen(tx, id))?;
        let mut pages = Pages::after(id, last_seen).starting_with(first_page);
        let first = self.open_next(&reader, &mut pages).await?;
        Ok(Some(Reading { reader, status, decline_reason, pages, first }))
    }

    pub(super) fn admit(&self, id: &Id, task: wire::Task) -> Result<Admission> {
        self.ingest
            .admit_task(self.store.peek(|tx| parse::task(tx, self.hub_id, &self.me, id, task))?)
    }

    pub(super) async fn finish_reading(&self, reading: Option<Reading<'_>>) -> DeliveryResult<()> {
        let Some(Reading { reader, status, decline_reason, mut pages, first }) = reading else {
            return Ok(());
        };
        let (mut ahead, mut forgeries) = (first, 0);
        while let Some(mut page) = ahead {
            let next = self.open_next(&reader, &mut pages).await;
            forgeries += self.store_page(&reader, page.messages().await?, page.last)?;
            ahead = next?;
            if ahead.is_some() && forgeries >= MAX_FORGERIES {
                return Err(flood("messages"));
            }
        }
        self.ingest.receive_status(&reader, status)?;
        if let Some(reason) = decline_reason {
            self.ingest.receive_decline_reason(&reader, &reason)?;
        }
        Ok(())
    }

    /// With no batches, the short way for a message in a known task. No event is read first, and it is opened while
    /// a changed key is looked for. Anything out of the ordinary is left to the long way.
    pub(super) async fn read_pushed_task(&self, id: &Id) -> DeliveryResult<()> {
        let known = self.store.peek(|tx| {
            Ok((TaskReader::of_known(tx, self.hub_id, id)?, inbox::last_seen(tx, id)?))
        })?;
        let (Some(reader), last) = known else { return Ok(()) };
        let page = self.open_next(&reader, &mut Pages::after(id, last)).await?;
        let Some(mut page) = page else { return Ok(()) };
        self.hub_contacts.refresh().await?;
        let is_barred = self.store.peek(|tx| TaskReader::of_known(tx, self.hub_id, id))?.is_none();
        let messages = page.messages().await?;
        if is_barred || messages.iter().any(PendingMessage::is_rejected) {
            return Ok(());
        }
        self.store_page(&reader, messages, page.last)?;
        Ok(())
    }

    async fn open_next(
        &self,
        reader: &TaskReader,
        pages: &mut Pages<'_>,
    ) -> DeliveryResult<Option<Opening>> {
        let Some(page) = pages.next(&self.hub).await? else { return Ok(None) };
        let mut messages = self.check_all(reader, &page)?;
        let (share_size, mut shares) = (messages.len().div_ceil(*CORES), JoinSet::new());
        while !messages.is_empty() {
            let share: Vec<_> = messages.drain(..share_size.min(messages.len())).collect();
            let (ingest, place) = (self.ingest.clone(), shares.len());
            shares.spawn(async move {
                let _turn = TURNS.acquire().await;
                (
                    place,
                    blocking(|| share.into_iter().map(|message| ingest.open(message)).collect()),
                )
            });
        }
        Ok(Some(Opening { shares, last: pages.after.clone() }))
    }

    pub(super) fn check_all(
        &self,
        reader: &TaskReader,
        page: &[Value],
    ) -> Result<Vec<PendingMessage>> {
        let messages: Vec<_> =
            page.iter().map(|json| parse::message(json, self.store.now())).collect();
        self.store.write(|tx| {
            let mut pending = Vec::new();
            for message in messages {
                pending.extend(self.ingest.check(tx, reader, message)?);
            }
            Ok(pending)
        })
    }

    /// Returns how many of them were not genuine.
    fn store_page(
        &self,
        reader: &TaskReader,
        messages: Vec<PendingMessage>,
        last: Option<Id>,
    ) -> Result<usize> {
        let forged = messages.iter().filter(|message| message.is_rejected()).count();
        let outcomes = self.ingest.store_all(reader, messages, |tx| {
            inbox::set_last_seen(tx, &reader.task, last.as_ref())
        })?;
        Ok(forged.max(outcomes.iter().filter(|outcome| **outcome == Outcome::Rejected).count()))
    }
}

pub(super) fn flood(what: &str) -> DeliveryError {
    let cause = format!("the hub has named over {MAX_FORGERIES} {what} that are not genuine");
    let next = "The rest is read next time. If this goes on, use another hub.";
    DeliveryError::Postponed(Error::new(ErrorCode::BadReply, cause, next))
}
