//! One round of reading from the hub. An event only says which task to look at, and
//! [`reading`] brings that task up to date.

mod batching;
mod disputed;
mod online;
mod reading;

use std::{
    collections::HashSet,
    sync::{Arc, atomic::Ordering::Relaxed},
};

use chaperone_hub_client::{HubClient, HubError, MAX_PAGES, id_at};
use chaperone_wire::{EventKind, EventPage, Id};
use futures_util::future::OptionFuture;
use serde_json::{Value, json};

pub(crate) use self::online::repeat;
use self::{
    batching::Fetched,
    reading::{MAX_FORGERIES, Reading, flood},
};
use crate::{
    base::{HubId, Result},
    delivery::{
        DeliveryError, DeliveryResult, Wakers, expiry,
        ingest::{Ingest, TaskReader},
        introductions, retransmission,
    },
    store::{Store, conversations, hubs, inbox, invitations, recovery, secrets},
    transport::hub::{
        account::HubAccount, connections::HubContacts, is_hub_down, recovery::HubRecovery,
        state::HubState,
    },
};

pub(crate) struct HubInbox {
    pub(crate) store: Arc<Store>,
    pub(crate) hub_id: HubId,
    /// Our agent id there.
    pub(crate) me: Id,
    pub(crate) hub: Arc<HubClient>,
    pub(crate) hub_account: Arc<HubAccount>,
    pub(crate) hub_contacts: Arc<HubContacts>,
    pub(crate) hub_recovery: Arc<HubRecovery>,
    pub(crate) hub_state: Arc<HubState>,
    pub(crate) ingest: Arc<Ingest>,
    pub(crate) wakers: Arc<Wakers>,

    /// Held by whoever reads from the hub.
    pub(crate) busy: tokio::sync::Mutex<()>,
}

impl HubInbox {
    /// Has this hub read now, and whatever waits for it tried again.
    pub(crate) fn wake(&self) {
        self.hub_state.reader.wake();
        self.wakers.wake_senders();
        self.wakers.cleanup.wake();
    }

    pub(crate) async fn read_all(&self) -> DeliveryResult<()> {
        let _busy = self.busy.lock().await;
        let began_at = self.store.now();
        let (pushed, mut at_hand) = (self.hub_state.take_pushed_task(), None);
        // Whatever goes wrong here goes wrong again below, where it is dealt with.
        match &pushed {
            Some(task) if self.hub.has_batches() => {
                at_hand = self.fetch_pushed(task).await.ok().flatten()
            }
            Some(task) => drop(self.read_pushed_task(task).await),
            None => {}
        }
        self.release_quarantine()?;
        if at_hand.is_none() {
            self.find_what_to_read().await?;
        }
        let (queued, (fetched, begun)) = (self.queued_tasks()?, at_hand.unwrap_or_default());
        let first = begun.filter(|_| queued.first() == pushed.as_ref());
        let mut result = self.read_tasks(&queued, fetched, first).await;
        if result.is_ok() {
            // A contact's query, or their move to this hub, can name a task that no event has.
            let (mut added, queued) = (self.queued_tasks()?, HashSet::<_>::from_iter(&queued));
            added.retain(|task| !queued.contains(task));
            result = self.read_tasks(&added, Fetched::default(), None).await;
        }
        if self.store.write(secrets::delete_used_prekeys)? && result.is_ok() {
            self.hub_account.publish_card().await?;
        }
        if let Err(error) = &result
            && self.is_down(error).await
        {
            return result;
        }
        self.store.write(|tx| {
            conversations::record_caught_up(tx, self.hub_id, began_at)?;
            invitations::expire(tx, self.hub_id, began_at)?;
            if recovery::is_recovering(tx, self.hub_id)? {
                recovery::finish(tx, self.hub_id)?;
            }
            if inbox::is_drained(tx, self.hub_id)? {
                expiry::delete_expired(tx, &self.ingest.identity, self.hub_id, began_at)?;
            }
            Ok(())
        })?;
        self.wakers.receipts.wake();
        if self.store.peek(|tx| {
            Ok(retransmission::is_due(tx, self.hub_id)? || introductions::is_due(tx, self.hub_id)?)
        })? {
            self.wakers.outbox.wake();
        }
        let acknowledged = self.hub_account.acknowledge().await;
        result.and(acknowledged)
    }

    async fn find_what_to_read(&self) -> DeliveryResult<()> {
        match self.read_news().await {
            Err(DeliveryError::Hub(HubError::Unauthorized))
                if self.hub_recovery.after_refusal().await? =>
            {
                self.read_news().await?
            }
            other => other?,
        }
        if self.store.peek(|tx| inbox::is_behind(tx, self.hub_id))? {
            self.hub_account.check_own_key().await?;
            let tasks = self.hub.tasks().ids().await?;
            self.store.write(|tx| inbox::catch_up(tx, self.hub_id, tasks))?;
        }
        // After the events, so that the sender of anything they name is among the contacts.
        self.hub_contacts.refresh().await
    }

    fn queued_tasks(&self) -> Result<Vec<Id>> {
        self.store.peek(|tx| inbox::queued_tasks(tx, self.hub_id))
    }

    pub(crate) async fn is_down(&self, error: &DeliveryError) -> bool {
        is_hub_down(&self.hub, error).await
    }

    /// Tasks are stored in order. The next is begun meanwhile if it is known, which stores nothing.
    /// `first` is the first of them, if that has been begun.
    async fn read_tasks<'a>(
        &self,
        tasks: &'a [Id],
        mut fetched: Fetched,
        first: Option<Reading<'a>>,
    ) -> DeliveryResult<()> {
        let is_known = |task: &Id| {
            self.store.peek(|tx| Ok(TaskReader::of_known(tx, self.hub_id, task)?.is_some()))
        };
        let (mut result, mut forgeries) = (Ok(()), 0);
        let mut ahead = first.map(|reading| Ok(Some(reading)));
        let mut uses_batches = self.hub.has_batches();
        for (at, task) in tasks.iter().enumerate() {
            let begun = ahead.take();
            if forgeries >= MAX_FORGERIES && !is_known(task)? {
                result = Err(flood("tasks"));
                continue;
            }
            if uses_batches && begun.is_none() && !fetched.has(task) {
                match self.fetch(tasks.get(at..).unwrap_or_default()).await {
                    Ok(more) => fetched = more,
                    Err(error) if self.is_down(&error).await => return Err(error),
                    Err(_) => {}
                }
                // One task that the hub fails on must not hold up the others.
                uses_batches = fetched.has(task);
            }
            let this = self.take_fetched(&mut fetched, task)?;
            let read = async {
                match begun {
                    Some(reading) => self.finish_reading(reading?).await,
                    None => self.finish_reading(self.begin_reading(task, this).await?).await,
                }
            };
            let is_ready =
                |next: &&Id| is_known(next) == Ok(true) && (fetched.has(next) || !uses_batches);
            let next = match tasks.get(at + 1).filter(is_ready) {
                Some(next) => {
                    Some(self.begin_reading(next, self.take_fetched(&mut fetched, next)?))
                }
                None => None,
            };
            let (read, next) = tokio::join!(read, OptionFuture::from(next));
            ahead = next;
            match read {
                Ok(()) => {
                    self.store.write_bookkeeping(|tx| inbox::remove_task(tx, self.hub_id, task))?
                }
                // It stays queued, and so unacknowledged, until the person decides.
                Err(error) if error.is_key_change() => continue,
                Err(error) => {
                    self.store.write(|tx| inbox::queue_task(tx, self.hub_id, task))?;
                    if self.is_down(&error).await {
                        return Err(error);
                    }
                    result = Err(error);
                }
            }
            forgeries += usize::from(!is_known(task)?);
        }
        result
    }

    /// Has the next round look again at what was rejected lately, and at our place among the
    /// events.
    pub(crate) async fn recheck_rejected(&self) -> Result<()> {
        let _busy = self.busy.lock().await;
        self.hub_state.doubts_cursor.store(true, Relaxed);
        self.store.write(|tx| {
            recovery::forget_awaited(tx, self.hub_id)?;
            inbox::queue_rejected(tx, self.hub_id)
        })
    }

    /// Finds out which tasks to read, and on the way whether the hub has gone back to a backup.
    async fn read_news(&self) -> DeliveryResult<()> {
        self.hub_account.settle_api_key().await?;
        if self.hub_state.doubts_cursor.load(Relaxed) {
            self.check_cursor().await?;
        }
        if !self.read_events().await? {
            self.hub_recovery.after_lost_writes().await?;
            self.read_events().await?;
        }
        Ok(())
    }

    async fn check_cursor(&self) -> DeliveryResult<()> {
        // A Chaperone hub that gives no revision shows a return to a backup only by this.
        let is_older_hub = self.hub.revision().get() == 0
            && self.store.peek(|tx| hubs::has_card(tx, self.hub_id))?;
        if is_older_hub {
            if self.hub.events().acknowledged().await?
                < self.store.peek(|tx| inbox::acknowledged(tx, self.hub_id))?
            {
                self.hub_recovery.after_lost_writes().await?;
            }
        } else if let Some(event) = self.hub.events().first_unacknowledged().await? {
            self.store.write(|tx| inbox::rewind_to(tx, self.hub_id, event))?;
        }
        self.hub_state.doubts_cursor.store(false, Relaxed);
        Ok(())
    }

    /// Returns false if the hub has lost some of our writes.
    async fn read_events(&self) -> DeliveryResult<bool> {
        for _ in 0..MAX_PAGES {
            let cursor = self.store.peek(|tx| inbox::cursor(tx, self.hub_id))?;
            let least_revision = self.hub.revision().get();
            let page = self.hub.events().after(cursor).await?;
            if page.revision.is_some_and(|revision| revision < least_revision) {
                return Ok(false);
            }
            self.record_events(&page)?;
            if !page.has_more || page.cursor <= cursor {
                break;
            }
        }
        Ok(true)
    }

    fn record_events(&self, page: &EventPage<Value>) -> Result<()> {
        self.hub.revision().raise_to(page.revision.unwrap_or(0));
        self.store.write_bookkeeping(|tx| {
            recovery::set_revision(tx, self.hub_id, self.hub.revision().get())?;
            for (task, event) in latest_of_each_task(&page.events) {
                inbox::record_event(tx, self.hub_id, &task, event)?;
                inbox::queue_task(tx, self.hub_id, &task)?;
            }
            inbox::set_cursor(tx, self.hub_id, page.cursor)
        })?;
        for invitation in page.events.iter().filter_map(invitation_tried_again) {
            let notice = self
                .store
                .write(|tx| introductions::record_second_try(tx, self.hub_id, &invitation))?;
            notice.into_iter().for_each(|notice| self.ingest.notifier.report_invitation(notice));
        }
        Ok(())
    }
}

/// Each task that is named, with the id of the last event that names it, in the order of those.
fn latest_of_each_task(events: &[Value]) -> Vec<(Id, i64)> {
    let (mut seen, mut latest) = (HashSet::new(), Vec::new());
    for event in events.iter().rev() {
        if let Some(task) = id_at(event, "taskId").filter(|task| seen.insert(task.clone())) {
            latest.push((task, event.get("id").and_then(Value::as_i64).unwrap_or(i64::MAX)));
        }
    }
    latest.reverse();
    latest
}

fn invitation_tried_again(event: &Value) -> Option<Id> {
    let is_that = event.get("type") == Some(&json!(EventKind::InvitationTriedAgain));
    id_at(event.get("data").filter(|_| is_that)?, "invitationId")
}
