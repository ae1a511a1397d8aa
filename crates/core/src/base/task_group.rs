//! Background work. Each task has a name, and belongs to a group that joins it.

use std::{
    panic::AssertUnwindSafe,
    sync::{Arc, Mutex},
    time::Duration,
};

use futures_util::FutureExt;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

use super::{
    lock,
    log::{Log, TaskLog},
};

const FIRST_RETRY: Duration = Duration::from_secs(1);
const LAST_RETRY: Duration = Duration::from_secs(30);

#[derive(Clone)]
pub(crate) struct TaskGroup {
    tasks: Arc<Mutex<JoinSet<()>>>,
    closing: CancellationToken,
    log: Log,
}

impl TaskGroup {
    pub(crate) fn new(log: Log) -> Self {
        Self { tasks: Arc::default(), closing: CancellationToken::new(), log }
    }

    /// A token that is cancelled when the group shuts down.
    pub(crate) fn child_token(&self) -> CancellationToken {
        self.closing.child_token()
    }

    pub(crate) fn log_for(&self, name: &'static str) -> TaskLog {
        self.log.for_task(name)
    }

    /// Runs a task until it ends or the group shuts down.
    pub(crate) fn spawn<F: Future<Output = ()> + Send + 'static>(
        &self,
        name: &'static str,
        task: impl FnOnce(TaskLog) -> F,
    ) {
        let closing = self.closing.clone();
        self.spawn_to_completion(name, |log| {
            closing.run_until_cancelled_owned(task(log)).map(drop)
        });
    }

    /// Runs a task that watches a [token](Self::child_token) itself, to say goodbye before it ends.
    pub(crate) fn spawn_to_completion<F: Future<Output = ()> + Send + 'static>(
        &self,
        name: &'static str,
        task: impl FnOnce(TaskLog) -> F,
    ) {
        let log = self.log_for(name);
        let task = AssertUnwindSafe(task(log.clone())).catch_unwind();
        let mut tasks = lock(&self.tasks);
        while tasks.try_join_next().is_some() {}
        tasks.spawn(async move {
            if task.await.is_err() {
                log.note("panicked, and has stopped");
            }
        });
    }

    /// Tells every task to stop.
    pub(crate) fn cancel(&self) {
        self.closing.cancel();
    }

    /// Stops every task, and waits until all have ended.
    pub(crate) async fn shut_down(&self) {
        self.cancel();
        let tasks = std::mem::take(&mut *lock(&self.tasks));
        tasks.join_all().await;
    }
}

/// Waits that double with each failure in a row.
pub(crate) struct Backoff(Duration);

impl Backoff {
    pub(crate) fn new() -> Self {
        Self(FIRST_RETRY)
    }

    pub(crate) fn next(&mut self) -> Duration {
        let wait = self.0;
        self.0 = LAST_RETRY.min(wait * 2);
        wait
    }

    /// How long a worker waits after a round: `rest` if that went well, and else the next wait.
    pub(crate) fn after(&mut self, went_well: bool, rest: Duration) -> Duration {
        if !went_well {
            return self.next();
        }
        *self = Self::new();
        rest
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::log::LOG_FILE;

    #[tokio::test]
    async fn shutting_down_ends_every_task_and_a_panic_is_logged() {
        let folder = tempfile::tempdir().unwrap();
        let (group, held) = (TaskGroup::new(Log::in_folder(folder.path())), Arc::new(()));
        let copy = held.clone();
        group.spawn("endless", |_| async move {
            let _held = copy;
            std::future::pending().await
        });
        group.spawn_to_completion("faulty", |_| async { panic!("Ada's secret") });
        group.shut_down().await;
        assert_eq!(Arc::strong_count(&held), 1);
        let written = std::fs::read_to_string(folder.path().join(LOG_FILE)).unwrap();
        assert!(written.ends_with(" faulty: panicked, and has stopped\n"), "{written}");
    }
}
