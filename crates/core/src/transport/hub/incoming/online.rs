//! Staying online: the socket wakes the workers, and timers cover for it when it is down.

use std::{
    sync::atomic::Ordering::Relaxed,
    time::{Duration, Instant},
};

use chaperone_hub_client::HubClient;
use tokio::time;

use super::HubInbox;
use crate::{
    base::{Backoff, TaskLog},
    delivery::{DeliveryError, DeliveryResult, Waker, Wakeups},
};

/// How often the hub is polled with no socket, and as a safety check with one.
const POLL: Duration = Duration::from_secs(5);
const POLL_WHILE_LIVE: Duration = Duration::from_secs(5 * 60);

impl HubInbox {
    pub(crate) async fn keep_listening(&self, log: TaskLog) {
        let (state, mut backoff) = (&self.hub_state, Backoff::new());
        let mut moves = state.socket.subscribe();
        loop {
            if let Some(mut notifications) = log.check(self.hub.listen().await) {
                let opened = Instant::now();
                // Nothing is replayed on a new socket, and the outbox may have been waiting.
                state.record_push(None);
                state.doubts_cursor.store(true, Relaxed);
                state.update_connection(|connection| connection.live = true);
                self.wake();
                let hear = async {
                    while let Some(notification) = notifications.next().await {
                        state.record_push(notification.task);
                        state.reader.wake();
                    }
                };
                tokio::select! {
                    () = hear => {}
                    () = moves.next() => {}
                }
                log.note("the connection ended");
                self.hub.drop_idle_connections();
                state.update_connection(|connection| connection.live = false);
                state.reader.wake();
                if opened.elapsed() > POLL {
                    backoff = Backoff::new();
                }
            }
            time::timeout(backoff.next().max(self.hub.pause()), moves.next()).await.ok();
        }
    }

    /// Gives up the connections that there are, which may be dead and look alive.
    pub(crate) fn start_afresh(&self) {
        self.hub.drop_idle_connections();
        self.hub_state.reconnect();
        self.wake();
    }

    pub(crate) async fn keep_reading(&self, log: TaskLog) {
        log.check(self.recheck_rejected().await);
        let (mut backoff, mut wakeups) = (Backoff::new(), self.hub_state.reader.subscribe());
        loop {
            let result = self.read_all().await;
            let problem = result.as_ref().err().map(DeliveryError::worded);
            let (before, went_well) = (self.hub_state.connection(), log.check(result).is_some());
            self.hub_state.update_connection(|connection| {
                connection.problem = problem;
                connection.tried = true;
            });
            if went_well && before.problem.is_some() {
                self.wakers.wake_senders();
            }
            let poll = if before.live { POLL_WHILE_LIVE } else { POLL };
            rest(&self.hub, &mut wakeups, backoff.after(went_well, poll)).await;
        }
    }
}

/// Runs `round` whenever it is woken, and again after a while if it has failed.
pub(crate) async fn repeat<F: Future<Output = DeliveryResult<()>>>(
    hub: &HubClient,
    waker: &Waker,
    log: TaskLog,
    round: impl Fn() -> F,
) {
    let (mut backoff, mut wakeups) = (Backoff::new(), waker.subscribe());
    loop {
        let went_well = log.check(round().await).is_some();
        rest(hub, &mut wakeups, backoff.after(went_well, POLL_WHILE_LIVE)).await;
    }
}

/// Sleeps until woken or for `at_most`, and for as long as the hub has asked in any case.
async fn rest(hub: &HubClient, wakeups: &mut Wakeups, at_most: Duration) {
    time::timeout(at_most, wakeups.next()).await.ok();
    if !hub.pause().is_zero() {
        time::sleep(hub.pause()).await;
    }
}
