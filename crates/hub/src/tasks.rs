//! The owner of a hub's background tasks. Each has a name, and stopping the hub waits for them.

use std::panic::{AssertUnwindSafe, catch_unwind};

use futures_util::FutureExt;
use tokio_util::{sync::CancellationToken, task::TaskTracker};

#[derive(Clone, Default)]
pub(crate) struct Tasks {
    pub(crate) tracker: TaskTracker,
    pub(crate) stopping: CancellationToken,
    /// Has a token for as long as SQLite's files are open, which can outlast every task.
    pub(crate) open_files: TaskTracker,
}

impl Tasks {
    /// For work that should finish even while the hub stops.
    pub(crate) fn spawn(&self, name: &'static str, work: impl Future + Send + 'static) {
        let work = AssertUnwindSafe(work).catch_unwind();
        self.tracker.spawn(work.map(move |outcome| log_panic(name, outcome)));
    }

    pub(crate) fn spawn_until_stopped(
        &self,
        name: &'static str,
        work: impl Future + Send + 'static,
    ) {
        self.spawn(name, self.stopping.clone().run_until_cancelled_owned(work));
    }

    /// Runs `work` on a thread that may block.
    pub(crate) fn spawn_blocking(&self, name: &'static str, work: impl FnOnce() + Send + 'static) {
        self.tracker.spawn_blocking(move || log_panic(name, catch_unwind(AssertUnwindSafe(work))));
    }
}

fn log_panic<T>(name: &str, outcome: std::thread::Result<T>) {
    if outcome.is_err() {
        tracing::error!("the task \"{name}\" panicked");
    }
}
