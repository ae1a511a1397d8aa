use tokio::sync::{Notify, watch};

/// Wakes the background workers. Each works through a queue in the history, so waking one that has
/// nothing to do does no harm, and it can be stopped at any point.
#[derive(Default)]
pub(crate) struct Wakers {
    pub(crate) inbox: Notify,
    pub(crate) outbox: Notify,
    pub(crate) receipts: Notify,
    /// For all that send to other networks than the hub.
    pub(crate) external: watch::Sender<()>,
    /// One for each queue of transfers.
    pub(crate) transfers: [Notify; 3],
    pub(crate) cleanup: Notify,
}

impl Wakers {
    pub(crate) fn wake_all(&self) {
        self.inbox.notify_one();
        self.wake_senders();
        self.wake_cleanup();
    }

    pub(crate) fn wake_senders(&self) {
        self.outbox.notify_one();
        self.receipts.notify_one();
        self.external.send_replace(());
        self.wake_transfers();
    }

    pub(crate) fn wake_transfers(&self) {
        self.transfers.iter().for_each(Notify::notify_one);
    }

    pub(crate) fn wake_cleanup(&self) {
        self.cleanup.notify_one();
    }
}
