use tokio::sync::watch;

/// Wakes the background workers. Each works through a queue in the history, so waking one that has
/// nothing to do makes no request, and it can be stopped at any point.
#[derive(Default)]
pub(crate) struct Wakers {
    pub(crate) outbox: Waker,
    pub(crate) receipts: Waker,
    /// For all that send to other networks than the hubs.
    pub(crate) external: Waker,
    pub(crate) transfers: Waker,
    pub(crate) cleanup: Waker,
    pub(crate) joins: Waker,
}

/// Wakes every worker of one kind. There is one for each hub.
#[derive(Default)]
pub(crate) struct Waker(watch::Sender<()>);

/// One worker's end of a [`Waker`]. It remembers a call that came while the worker was busy.
pub(crate) struct Wakeups(watch::Receiver<()>);

impl Wakers {
    pub(crate) fn wake_senders(&self) {
        for waker in [&self.outbox, &self.receipts, &self.external, &self.transfers] {
            waker.wake();
        }
    }
}

impl Waker {
    pub(crate) fn wake(&self) {
        self.0.send_replace(());
    }

    pub(crate) fn subscribe(&self) -> Wakeups {
        Wakeups(self.0.subscribe())
    }
}

impl Wakeups {
    pub(crate) async fn next(&mut self) {
        if self.0.changed().await.is_err() {
            std::future::pending().await
        }
    }
}
