//! Fetching several tasks, or all that a push notification leads to, in one request. What comes is
//! then read in the same way as if each had been fetched by itself.

use std::{collections::HashMap, sync::atomic::Ordering::Relaxed};

use chaperone_hub_client::{FetchedTask, id_at};
use chaperone_wire::{
    EventPage, Id,
    batch::{BATCH_ITEMS, BatchRead, TaskToRead},
};

use super::{HubInbox, reading::Reading};
use crate::{
    base::Result,
    delivery::{DeliveryResult, ingest::TaskReader},
    store::inbox,
};

/// Tasks that have been fetched and not yet read, each with what was asked for.
#[derive(Default)]
pub(super) struct Fetched(HashMap<Id, (TaskToRead, FetchedTask)>);

impl Fetched {
    fn of(wanted: Vec<TaskToRead>, tasks: Vec<FetchedTask>) -> Self {
        Self(wanted.into_iter().zip(tasks).map(|both| (both.0.id.clone(), both)).collect())
    }

    pub(super) fn has(&self, task: &Id) -> bool {
        self.0.contains_key(task)
    }
}

impl HubInbox {
    /// Fetches the first of `tasks`, and as many of the others as fit.
    pub(super) async fn fetch(&self, tasks: &[Id]) -> DeliveryResult<Fetched> {
        let wanted = tasks.iter().take(BATCH_ITEMS).map(|task| self.wanted_of(task));
        let wanted = BatchRead { tasks: wanted.collect::<Result<_>>()?, ..BatchRead::default() };
        let batch = self.hub.read_batch(&wanted).await?;
        Ok(batch.map(|batch| Fetched::of(wanted.tasks, batch.tasks)).unwrap_or_default())
    }

    /// Reads the events, looks for a changed key and fetches the task that a push has named. Gives
    /// nothing if anything is out of the ordinary, and the round then takes each step by itself.
    pub(super) async fn fetch_pushed<'a>(
        &self,
        task: &'a Id,
    ) -> DeliveryResult<Option<(Fetched, Option<Reading<'a>>)>> {
        let state = &self.hub_state;
        let is_calm = state.contacts_are_fresh.load(Relaxed)
            && !state.doubts_cursor.load(Relaxed)
            && !self.store.peek(|tx| inbox::is_behind(tx, self.hub_id))?;
        let Some(known) = self.hub_contacts.version()?.filter(|_| is_calm) else { return Ok(None) };
        self.hub_account.publish_card().await?;
        let least_revision = self.hub.revision().get();
        let asked = self.wanted_of(task)?;
        let is_known = asked.is_known;
        let is_idle = self.queued_tasks()?.is_empty();
        let wanted = BatchRead {
            events_after: Some(self.store.peek(|tx| inbox::cursor(tx, self.hub_id))?),
            tasks: vec![asked],
            connections_since: Some(known.clone()),
        };
        let Some(batch) = self.hub.read_batch(&wanted).await? else { return Ok(None) };
        let is_whole = |it: &EventPage<_>| !it.has_more && it.revision >= Some(least_revision);
        let Some(events) = batch.events.filter(is_whole) else { return Ok(None) };
        let is_same_list = batch.connections.is_some_and(|it| it.version == known);
        let (mut fetched, mut begun) = (Fetched::of(wanted.tasks, batch.tasks), None);
        let is_first =
            is_idle && events.events.iter().all(|it| id_at(it, "taskId").as_ref() == Some(task));
        if is_known && is_same_list && is_first {
            // No message is stored yet. They are opened while the events are recorded.
            begun = self.begin_reading(task, self.take_fetched(&mut fetched, task)?).await?;
        }
        self.record_events(&events)?;
        if !is_same_list {
            self.hub_contacts.refresh().await?;
        }
        Ok(Some((fetched, begun)))
    }

    /// Gives nothing if what was asked for is no longer what is needed.
    pub(super) fn take_fetched(
        &self,
        from: &mut Fetched,
        task: &Id,
    ) -> Result<Option<FetchedTask>> {
        let Some((asked, fetched)) = from.0.remove(task) else { return Ok(None) };
        Ok((asked == self.wanted_of(task)?).then_some(fetched))
    }

    fn wanted_of(&self, task: &Id) -> Result<TaskToRead> {
        self.store.peek(|tx| {
            let is_known = TaskReader::of_known(tx, self.hub_id, task)?.is_some();
            let (after, have) = (inbox::last_seen(tx, task)?, inbox::sent_lately(tx, task)?);
            Ok(TaskToRead { id: task.clone(), after, is_known, have })
        })
    }
}
