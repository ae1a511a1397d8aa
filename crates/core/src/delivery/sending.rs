//! The one way out: from the outbox in the history to a [`Transport`].
//!
//! Within a task, things go in the order in which they were written. A file that is large or paused
//! holds nothing up, and takes its place when it has all gone.

use std::{collections::HashSet, sync::Arc, time::Duration};

use chaperone_wire::Id;
use futures_util::{StreamExt, future::join_all, stream::FuturesUnordered};
use tokio::{sync::OwnedMutexGuard, time};

use super::{
    error::DeliveryResult, notifier::Notifier, round::Round, transport::Transport, wakers::Wakers,
};
use crate::{
    base::{Backoff, HubId, KeyedLock, Result, TaskLog},
    store::{OutboxQueue, Store, contacts, outbox},
    view::{Barrier, NetworkName},
};

const LOOK_EVERY: Duration = Duration::from_millis(20);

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
        if wait && self.flush_for(&queue, task).await.is_ok() {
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
        self.run_round(queue).await
    }

    /// The caller holds the queue's lock.
    async fn run_round(&self, queue: &OutboxQueue) -> DeliveryResult<()> {
        let (store, notifier, transport) =
            (&self.store, &self.notifier, &*self.transport_for(queue)?);
        let round = Round { store, notifier, transport, queue };
        Box::pin(round.run(self.wakers.outbox.subscribe())).await
    }

    /// As [`Self::flush`], but a round that is under way may send what waits in `task` first.
    async fn flush_for(&self, queue: &OutboxQueue, task: &Id) -> DeliveryResult<()> {
        let sent_by_another = async {
            self.wakers.outbox.wake();
            while self.store.peek(|tx| outbox::has_waiting(tx, task))? {
                time::sleep(LOOK_EVERY).await;
            }
            Ok(())
        };
        tokio::select! {
            biased;
            _busy = self.lock(queue) => self.run_round(queue).await,
            sent = sent_by_another => sent,
        }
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
}
