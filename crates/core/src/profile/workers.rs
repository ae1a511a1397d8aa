//! The background tasks that keep a profile online. Only the app and the daemon run them.

use std::{sync::Arc, time::Duration};

use tokio::time;

use super::{services::Services, session::Session};
use crate::{
    base::{Backoff, TaskLog},
    delivery::OutboxQueue,
    files::queries::TransferQueue,
    store::Store,
    transport::hub::incoming::repeat,
};

/// How long the journal may hold a used key. Emptying it takes two syncs, which no message waits
/// for.
const ERASE_AFTER: Duration = Duration::from_secs(1);

/// Receipts wait this long, so that several go together, or go with an answer.
const RECEIPT_DELAY: Duration = Duration::from_millis(500);
const LOOK_FOR_CHECKS: Duration = Duration::from_secs(10);

impl Session {
    pub(super) fn start_workers(&self) {
        self.spawn("hub socket", |it, log| async move { it.inbox.keep_listening(log).await });
        self.spawn("inbox", |it, log| async move { it.inbox.keep_reading(log).await });
        self.spawn("outbox", |it, log| async move {
            repeat(&it.hub, &it.wakers.outbox, log, || it.outbox.flush(&OutboxQueue::Hub)).await;
        });
        self.spawn("receipts", |it, log| async move { keep_confirming(&it, log).await });
        self.spawn("outbox for other networks", |it, log| async move {
            it.outbox.keep_sending_external(log).await
        });
        let names = ["small downloads", "large downloads", "large uploads"];
        for (queue, name) in TransferQueue::ALL.into_iter().zip(names) {
            self.spawn(name, |it, log| async move {
                let Some(wake) = it.wakers.transfers.get(queue as usize) else { return };
                repeat(&it.hub, wake, log, || it.runner.run_queue(queue)).await;
            });
        }
        self.spawn("cleanup", |it, log| async move {
            repeat(&it.hub, &it.wakers.cleanup, log, || it.runner.clear_leftovers()).await;
        });
        self.spawn("watched folders", |it, log| async move { it.folders.keep_watching(log).await });
        self.spawn("key erasure", |it, log| async move { keep_erasing(&it.store, log).await });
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

/// Sends receipts, and follows up what has none. It makes no request unless one of the two is due.
async fn keep_confirming(services: &Services, log: TaskLog) {
    let mut backoff = Backoff::new();
    loop {
        time::sleep(RECEIPT_DELAY.max(services.hub.pause())).await;
        let round = async {
            services.checks.run(false).await?;
            services.reports.send_all().await
        };
        let went_well = log.check(round.await).is_some();
        time::timeout(
            backoff.after(went_well, LOOK_FOR_CHECKS),
            services.wakers.receipts.notified(),
        )
        .await
        .ok();
    }
}

/// It starts with whatever a crash has left.
async fn keep_erasing(store: &Store, log: TaskLog) {
    loop {
        time::sleep(ERASE_AFTER).await;
        if log.check(store.empty_journal()).is_some() {
            store.has_stale_keys.notified().await;
        }
    }
}
