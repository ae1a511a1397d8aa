//! The one way out: from the outbox in the history to a [`Transport`].
//!
//! Within a task, things go in the order in which they were written. A file that is large or paused
//! holds nothing up, and takes its place when it has all gone.

use std::{collections::HashSet, sync::Arc};

use chaperone_wire::Id;
use futures_util::{
    StreamExt,
    future::{BoxFuture, join_all},
    stream::FuturesUnordered,
};
use tokio::{sync::OwnedMutexGuard, time};

use super::{
    error::{DeliveryError, DeliveryResult},
    notifier::Notifier,
    wakers::Wakers,
};
use crate::{
    base::{Backoff, KeyedLock, Result, TaskLog},
    store::{OutboxItem, Payload, Store, contacts, outbox, tasks},
    view::{Barrier, NetworkName},
};

/// What carries items from the outbox to contacts.
pub(crate) trait Transport: Send + Sync {
    /// Is called before each round, even if that has no items.
    fn prepare(&self, _has_items: bool) -> BoxFuture<'_, DeliveryResult<()>> {
        Box::pin(async { Ok(()) })
    }

    /// Tries one item, and takes it out of the outbox if it is done with. Returns whether it went.
    fn send<'a>(&'a self, item: &'a OutboxItem) -> BoxFuture<'a, DeliveryResult<bool>>;

    /// Whether the rest of the queue would fail as well.
    fn is_down<'a>(&'a self, _error: &'a DeliveryError) -> BoxFuture<'a, bool> {
        Box::pin(async { true })
    }

    /// Whether it can ask later if an earlier attempt arrived. If not, the person's retry of a
    /// failed item counts as a first attempt.
    fn can_find_earlier_attempts(&self) -> bool {
        false
    }
}

/// Each is worked through by itself, so a contact who is slow or away holds up nobody else.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) enum OutboxQueue {
    Hub,
    /// For this contact on another network.
    External(Id),
}

impl OutboxQueue {
    fn contact(&self) -> Option<&Id> {
        match self {
            Self::Hub => None,
            Self::External(contact) => Some(contact),
        }
    }
}

pub(crate) struct Outbox {
    store: Arc<Store>,
    wakers: Arc<Wakers>,
    notifier: Arc<Notifier>,
    transports: Vec<(NetworkName, Arc<dyn Transport>)>,
    busy: KeyedLock<OutboxQueue>,
}

impl Outbox {
    pub(crate) fn new(
        store: Arc<Store>,
        wakers: Arc<Wakers>,
        notifier: Arc<Notifier>,
        transports: Vec<(NetworkName, Arc<dyn Transport>)>,
    ) -> Self {
        Self { store, wakers, notifier, transports, busy: KeyedLock::new() }
    }

    /// Keeps all others from sending from `queue`.
    pub(crate) async fn lock(&self, queue: &OutboxQueue) -> OwnedMutexGuard<()> {
        self.busy.lock(queue.clone()).await
    }

    /// Gets a queue moving: with `wait` at once, and else by its worker. What goes wrong is
    /// recorded on the items that it holds up.
    pub(crate) async fn dispatch(&self, queue: &OutboxQueue, wait: bool) {
        if wait && self.flush(queue).await.is_ok() {
            return;
        }
        match queue {
            OutboxQueue::Hub => self.wakers.outbox.notify_one(),
            OutboxQueue::External(_) => self.wakers.external.send_replace(()),
        }
    }

    /// As [`Self::dispatch`], for the queue that `task` is in.
    pub(crate) async fn dispatch_in(&self, task: &Id, wait: bool) -> Result<()> {
        let task = self.store.peek(|tx| tasks::find(tx, task))?;
        let external = task.filter(|task| task.network != NetworkName::Hub);
        self.dispatch(
            &external.map_or(OutboxQueue::Hub, |task| OutboxQueue::External(task.contact)),
            wait,
        )
        .await;
        Ok(())
    }

    /// Tries each item that is ready in a queue once.
    pub(crate) async fn flush(&self, queue: &OutboxQueue) -> DeliveryResult<()> {
        let _busy = self.lock(queue).await;
        let (items, transport) =
            (self.store.peek(|tx| outbox::ready(tx, queue.contact()))?, self.transport_for(queue)?);
        if let Err(error) = transport.prepare(!items.is_empty()).await {
            return self.delay_all(queue, error);
        }
        let (mut result, mut held_up) = (Ok(()), HashSet::new());
        for item in &items {
            if held_up.contains(&item.task) {
                continue;
            }
            match transport.send(item).await {
                Ok(true) => self.notifier.count_sent(),
                Ok(false) => {}
                Err(error) if error.is_final() => {
                    self.store.write(|tx| {
                        if !transport.can_find_earlier_attempts() {
                            outbox::record_attempt(tx, item, None)?;
                        }
                        outbox::fail(tx, item, &error.worded().cause)
                    })?;
                    if matches!(item.payload, Payload::Task) {
                        held_up.insert(&item.task);
                    }
                }
                Err(error) if transport.is_down(&error).await => {
                    return self.delay_all(queue, error);
                }
                Err(error) => {
                    self.store
                        .write(|tx| outbox::delay(tx, Some(&item.task), &error.worded().cause))?;
                    held_up.insert(&item.task);
                    if !error.awaits_person() {
                        result = Err(error);
                    }
                }
            }
        }
        result
    }

    /// Tries every contact on another network once. What goes wrong is recorded on their items.
    pub(crate) async fn flush_external(&self) -> Result<()> {
        let queues = self.external_queues()?;
        join_all(queues.iter().map(|queue| self.flush(queue))).await;
        Ok(())
    }

    /// The worker for other networks. It keeps trying each contact for whom something is queued.
    pub(crate) async fn keep_sending_external(&self, log: TaskLog) {
        let (mut busy, mut workers) = (HashSet::new(), FuturesUnordered::new());
        let mut wake = self.wakers.external.subscribe();
        loop {
            for queue in log.check(self.external_queues()).unwrap_or_default() {
                if busy.insert(queue.clone()) {
                    workers.push(self.drain(queue, log.branch()));
                }
            }
            tokio::select! {
                _ = wake.changed() => {}
                Some(queue) = workers.next() => drop(busy.remove(&queue)),
            }
        }
    }

    async fn drain(&self, queue: OutboxQueue, log: TaskLog) -> OutboxQueue {
        let (mut backoff, mut wake) = (Backoff::new(), self.wakers.external.subscribe());
        while log.check(self.flush(&queue).await).is_none() {
            time::timeout(backoff.next(), wake.changed()).await.ok();
        }
        queue
    }

    fn external_queues(&self) -> Result<Vec<OutboxQueue>> {
        Ok(self
            .store
            .peek(outbox::external_contacts)?
            .into_iter()
            .map(OutboxQueue::External)
            .collect())
    }

    fn transport_for(&self, queue: &OutboxQueue) -> Result<&dyn Transport> {
        let network = match queue.contact() {
            Some(contact) => self.store.peek(|tx| contacts::get(tx, contact))?.network_name(),
            None => NetworkName::Hub,
        };
        let transport = self.transports.iter().find(|(name, _)| *name == network);
        transport
            .map(|(_, transport)| &**transport)
            .ok_or_else(|| Barrier::ReadOnly.explain("this contact"))
    }

    /// Says on every item in a queue why it is still there.
    fn delay_all(&self, queue: &OutboxQueue, error: DeliveryError) -> DeliveryResult<()> {
        let cause = error.worded().cause;
        self.store.write(|tx| {
            let Some(contact) = queue.contact() else { return outbox::delay(tx, None, &cause) };
            let tasks: HashSet<_> =
                outbox::ready(tx, Some(contact))?.into_iter().map(|item| item.task).collect();
            tasks.iter().try_for_each(|task| outbox::delay(tx, Some(task), &cause))
        })?;
        Err(error)
    }
}
