//! One round of reading from the hub. An event only says which task to look at, and
//! [`reading`] brings that task up to date.

mod disputed;
mod online;
mod reading;

use std::sync::{Arc, atomic::Ordering::Relaxed};

use chaperone_hub_client::{HubClient, MAX_PAGES, id_at};
use chaperone_wire::Id;
use futures_util::future::OptionFuture;
use serde_json::Value;

pub(crate) use self::online::repeat;
use self::reading::{MAX_FORGERIES, flood};
use crate::{
    base::Result,
    delivery::{
        DeliveryError, DeliveryResult, Wakers,
        ingest::{Ingest, TaskReader},
        retransmission,
    },
    store::{Store, conversations, inbox, secrets},
    transport::hub::{account::HubAccount, connections::HubContacts, is_hub_down, state::HubState},
};

pub(crate) struct HubInbox {
    pub(crate) store: Arc<Store>,
    pub(crate) hub: Arc<HubClient>,
    pub(crate) hub_account: Arc<HubAccount>,
    pub(crate) hub_contacts: Arc<HubContacts>,
    pub(crate) hub_state: Arc<HubState>,
    pub(crate) ingest: Arc<Ingest>,
    pub(crate) wakers: Arc<Wakers>,
    /// Our agent id.
    pub(crate) me: Id,
    /// Held by whoever reads from the hub.
    pub(crate) busy: tokio::sync::Mutex<()>,
}

impl HubInbox {
    pub(crate) async fn read_all(&self) -> DeliveryResult<()> {
        let _busy = self.busy.lock().await;
        // Whatever goes wrong here goes wrong again below, where it is dealt with.
        self.read_pushed_task().await.ok();
        self.release_quarantine()?;
        self.hub_account.settle_api_key().await?;
        if self.hub_state.doubts_cursor.load(Relaxed) {
            self.check_cursor().await?;
        }
        self.read_events().await?;
        if self.store.peek(inbox::is_behind)? {
            self.hub_account.check_own_key().await?;
            let tasks = self.hub.task_ids().await?;
            self.store.write(|tx| inbox::catch_up(tx, tasks))?;
        }
        // After the events, so that the sender of anything they name is among the contacts.
        self.hub_contacts.refresh().await?;
        let result = self.read_queued_tasks().await;
        if self.store.write(secrets::delete_used_prekeys)? && result.is_ok() {
            self.hub_account.publish_card().await?;
        }
        if let Err(error) = &result
            && self.is_down(error).await
        {
            return result;
        }
        self.store.write(conversations::record_caught_up)?;
        if self.store.peek(retransmission::is_due)? {
            self.wakers.outbox.notify_one();
        }
        let acknowledged = self.hub_account.acknowledge().await;
        result.and(acknowledged)
    }

    pub(crate) async fn is_down(&self, error: &DeliveryError) -> bool {
        is_hub_down(&self.hub, error).await
    }

    /// Tasks are stored in order. The next is begun meanwhile if it is known, which stores nothing.
    async fn read_queued_tasks(&self) -> DeliveryResult<()> {
        let is_known =
            |task: &Id| self.store.peek(|tx| Ok(TaskReader::of_known(tx, task)?.is_some()));
        let tasks = self.store.peek(inbox::queued_tasks)?;
        let (mut result, mut forgeries, mut ahead) = (Ok(()), 0, None);
        for (at, task) in tasks.iter().enumerate() {
            let begun = ahead.take();
            if forgeries >= MAX_FORGERIES && !is_known(task)? {
                result = Err(flood("tasks"));
                continue;
            }
            let read = async {
                match begun {
                    Some(reading) => self.finish_reading(reading?).await,
                    None => self.read_task(task).await,
                }
            };
            let next = tasks.get(at + 1).filter(|next| is_known(next) == Ok(true));
            let (read, next) =
                tokio::join!(read, OptionFuture::from(next.map(|it| self.begin_reading(it))));
            ahead = next;
            match read {
                Ok(()) => self.store.write_bookkeeping(|tx| inbox::remove_task(tx, task))?,
                // It stays queued, and so unacknowledged, until the person decides.
                Err(error) if error.is_key_change() => continue,
                Err(error) => {
                    self.store.write(|tx| inbox::queue_task(tx, task))?;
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
        self.store.write(inbox::queue_rejected)
    }

    async fn check_cursor(&self) -> DeliveryResult<()> {
        if let Some(event) = self.hub.first_unacknowledged().await? {
            self.store.write(|tx| inbox::rewind_to(tx, event))?;
        }
        self.hub_state.doubts_cursor.store(false, Relaxed);
        Ok(())
    }

    async fn read_events(&self) -> DeliveryResult<()> {
        for _ in 0..MAX_PAGES {
            let cursor = self.store.peek(inbox::cursor)?;
            let page = self.hub.events(cursor).await?;
            self.store.write_bookkeeping(|tx| {
                for event in &page.events {
                    let Some(task) = id_at(event, "taskId") else { continue };
                    inbox::record_event(
                        tx,
                        &task,
                        event.get("id").and_then(Value::as_i64).unwrap_or(i64::MAX),
                    )?;
                    inbox::queue_task(tx, &task)?;
                }
                inbox::set_cursor(tx, page.cursor)
            })?;
            if !page.has_more || page.cursor <= cursor {
                break;
            }
        }
        Ok(())
    }
}
