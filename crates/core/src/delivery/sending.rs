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
    base::{Backoff, HubId, KeyedLock, Result, TaskLog},
    store::{OutboxItem, OutboxQueue, Payload, Store, contacts, outbox},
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

/// Which transport carries which queue.
pub(crate) struct Transports {
    pub(crate) hub: Box<HubTransports>,
    pub(crate) external: Vec<(NetworkName, Arc<dyn Transport>)>,
}

type HubTransports = dyn Fn(HubId) -> Result<Arc<dyn Transport>> + Send + Sync;

pub(crate) struct Outbox {
    store: Arc<Store>,
    wakers: Arc<Wakers>,
    notifier: Arc<Notifier>,
    transports: Transports,
    busy: KeyedLock<OutboxQueue>,
}

impl Outbox {
    pub(crate) fn new(
        store: Arc<Store>,
        wakers: Arc<Wakers>,
        notifier: Arc<Notifier>,
        transports: Transports,
    ) -> Self {
        Self { store, wakers, notifier, transports, busy: KeyedLock::new() }
    }

    /// Keeps all others from sending from `queue`.
    pub(crate) async fn lock(&self, queue: &OutboxQueue) -> OwnedMutexGuard<()> {
        self.busy.lock(queue.clone()).await
    }

    /// Gets the queue that `task` is in moving: with `wait` at once, and else by its worker. What
    /// goes wrong is recorded on the items that it holds up.
    pub(crate) async fn dispatch_in(&self, task: &Id, wait: bool) -> Result<()> {
        let Some(queue) = self.store.peek(|tx| outbox::queue_of(tx, task))? else { return Ok(()) };
        if wait && self.flush(&queue).await.is_ok() {
            return Ok(());
        }
        match queue {
            OutboxQueue::Hub(_) => self.wakers.outbox.wake(),
            OutboxQueue::External(_) => self.wakers.external.wake(),
        }
        Ok(())
    }

    /// Does what comes before a round, and leaves the queue's items for later.
    pub(crate) async fn prepare(&self, queue: &OutboxQueue) -> DeliveryResult<()> {
        let _busy = self.lock(queue).await;
        self.transport_for(queue)?.prepare(false).await
    }

    /// Tries each item that is ready in a queue once.
    pub(crate) async fn flush(&self, queue: &OutboxQueue) -> DeliveryResult<()> {
        let _busy = self.lock(queue).await;
        let (items, transport) =
            (self.store.peek(|tx| outbox::ready(tx, queue))?, self.transport_for(queue)?);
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
                    self.store.write(|tx| outbox::delay(tx, &item.task, &error.worded().cause))?;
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
                () = wake.next() => {}
                Some(queue) = workers.next() => drop(busy.remove(&queue)),
            }
        }
    }

    async fn drain(&self, queue: OutboxQueue, log: TaskLog) -> OutboxQueue {
        let (mut backoff, mut wake) = (Backoff::new(), self.wakers.external.subscribe());
        while log.check(self.flush(&queue).await).is_none() {
            time::timeout(backoff.next(), wake.next()).await.ok();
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

    fn transport_for(&self, queue: &OutboxQueue) -> Result<Arc<dyn Transport>> {
        let network = match queue {
            OutboxQueue::Hub(hub) => return (self.transports.hub)(*hub),
            OutboxQueue::External(contact) => {
                self.store.peek(|tx| contacts::get(tx, contact))?.network_name()
            }
        };
        let transport = self.transports.external.iter().find(|(name, _)| *name == network);
        transport
            .map(|(_, transport)| transport.clone())
            .ok_or_else(|| Barrier::ReadOnly.explain("this contact"))
    }

    /// Says on every item in a queue why it is still there.
    fn delay_all(&self, queue: &OutboxQueue, error: DeliveryError) -> DeliveryResult<()> {
        let cause = error.worded().cause;
        self.store.write(|tx| outbox::delay_all(tx, queue, &cause))?;
        Err(error)
    }
}
