//! The background tasks that keep a profile online. Only the app and the daemon run them.

use std::{collections::HashSet, sync::Arc, time::Duration};

use futures_util::FutureExt;
use tokio::time;

use super::{services::Services, session::Session};
use crate::{
    base::{Backoff, TaskGroup, TaskLog, network},
    delivery::Waker,
    files::queries::TransferQueue,
    store::{OutboxQueue, Store},
    transport::hub::{JoinedHub, incoming::repeat},
};

/// How long the journal may hold a used key. Emptying it takes two syncs, which no message waits
/// for.
const ERASE_AFTER: Duration = Duration::from_secs(1);

/// Receipts wait this long, so that several go together, or go with an answer.
const RECEIPT_DELAY: Duration = Duration::from_millis(500);
const LOOK_FOR_CHECKS: Duration = Duration::from_secs(10);

impl Session {
    pub(super) fn start_workers(&self) {
        let (background, joining) = (self.background.clone(), self.joining.clone());
        self.spawn("hubs", |services, _| keep_hubs_online(services, background));
        self.spawn("network changes", |it, _| async move {
            loop {
                network::until_woken_or_moved().await;
                it.hubs.all().iter().for_each(|hub| hub.inbox.start_afresh());
            }
        });
        self.spawn("joining", |_, log| async move { joining.keep_connecting(log).await });
        let hosting = self.hosting.clone();
        self.spawn("relay key", |_, log| async move { hosting.renew_relay_key(log).await });
        self.spawn("outbox for other networks", |it, log| async move {
            it.outbox.keep_sending_external(log).await
        });
        self.spawn("watched folders", |it, log| async move { it.folders.keep_watching(log).await });
        self.spawn("room for files", |it, log| async move {
            it.runner.keep_looking_for_room(log).await
        });
        self.spawn("key erasure", |it, log| async move { keep_erasing(&it.store, log).await });
        let (channels, pushes) = (self.device_channels.clone(), self.device_channels.clone());
        self.spawn("linked devices", |_, log| async move { channels.keep_listening(log).await });
        self.spawn("web push", |_, log| async move { pushes.keep_pushing(log).await });
        self.spawn("ACE", |it, log| async move { it.ace.keep_receiving(log).await });
        self.spawn("Hypha", |it, log| async move { it.hypha.keep_connected(log).await });
    }

    fn spawn<F: Future<Output = ()> + Send + 'static>(
        &self,
        name: &'static str,
        task: impl FnOnce(Arc<Services>, TaskLog) -> F,
    ) {
        self.background.spawn(name, |log| task(self.services.clone(), log));
    }
}

/// Gives each hub its workers, also one that is added later.
async fn keep_hubs_online(services: Arc<Services>, background: TaskGroup) {
    let (mut hubs, mut started) = (services.hubs.subscribe(), HashSet::new());
    loop {
        let all = hubs.borrow_and_update().clone();
        for hub in all.into_iter().filter(|hub| started.insert(hub.id)) {
            HubWorkers { services: &services, background: &background, hub }.start();
        }
        if hubs.changed().await.is_err() {
            return;
        }
    }
}

struct HubWorkers<'a> {
    services: &'a Arc<Services>,
    background: &'a TaskGroup,
    hub: Arc<JoinedHub>,
}

impl HubWorkers<'_> {
    fn start(&self) {
        self.spawn("hub socket", |_, hub, log| async move { hub.inbox.keep_listening(log).await });
        self.spawn("inbox", |_, hub, log| async move { hub.inbox.keep_reading(log).await });
        self.spawn("outbox", |it, hub, log| async move {
            let queue = OutboxQueue::Hub(hub.id);
            repeat(&hub.client, &it.wakers.outbox, log, || it.outbox.flush(&queue)).await;
        });
        self.spawn("receipts", |it, hub, log| async move {
            keep_confirming(&hub, &it.wakers.receipts, log).await
        });
        let names = ["small downloads", "large downloads", "large uploads"];
        for (queue, name) in TransferQueue::ALL.into_iter().zip(names) {
            self.spawn(name, |it, hub, log| async move {
                repeat(&hub.client, &it.wakers.transfers, log, || it.runner.run_queue(&hub, queue))
                    .await;
            });
        }
        self.spawn("cleanup", |it, hub, log| async move {
            repeat(&hub.client, &it.wakers.cleanup, log, || it.runner.clear_leftovers(&hub)).await;
        });
    }

    /// Runs a task until the profile locks, or leaves the hub.
    fn spawn<F: Future<Output = ()> + Send + 'static>(
        &self,
        name: &'static str,
        task: impl FnOnce(Arc<Services>, Arc<JoinedHub>, TaskLog) -> F,
    ) {
        let (services, hub) = (self.services.clone(), self.hub.clone());
        self.background.spawn(name, |log| {
            hub.left.clone().run_until_cancelled_owned(task(services, hub, log)).map(drop)
        });
    }
}

/// Sends receipts, and follows up what has none. It makes no request unless one of the two is due.
async fn keep_confirming(hub: &JoinedHub, waker: &Waker, log: TaskLog) {
    let (mut backoff, mut wakeups) = (Backoff::new(), waker.subscribe());
    loop {
        time::sleep(RECEIPT_DELAY.max(hub.client.pause())).await;
        let round = async {
            hub.checks.run(false).await?;
            hub.reports.send_all().await
        };
        let went_well = log.check(round.await).is_some();
        time::timeout(backoff.after(went_well, LOOK_FOR_CHECKS), wakeups.next()).await.ok();
    }
}

/// It starts with whatever a crash has left.
async fn keep_erasing(store: &Store, log: TaskLog) {
    store.suspect_strays();
    loop {
        time::sleep(ERASE_AFTER).await;
        if log.check(store.empty_journal()).is_some() {
            store.has_stale_keys.notified().await;
        }
    }
}
