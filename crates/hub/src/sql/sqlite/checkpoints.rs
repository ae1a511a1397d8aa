//! Copies the write-ahead log into the database beside the writer, and not in its way.
//!
//! The log can start over only once all of it is copied, which needs a pause in the writes. So the
//! writer still does that when the log is long, but finds little left to do.

use std::{
    path::{Path, PathBuf},
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
};

use tokio::task;
use tokio_util::task::task_tracker::TaskTrackerToken;

use crate::{
    error::{OrLog, Result},
    tasks::Tasks,
};

/// That is about 1,000 messages.
const EVERY_ROWS: u64 = 3_000;

pub(super) struct Checkpoints {
    path: PathBuf,
    rows: AtomicU64,
    is_running: AtomicBool,
    tasks: Tasks,
    _open: TaskTrackerToken,
}

impl Checkpoints {
    pub(super) fn new(path: &Path, tasks: Tasks) -> Arc<Self> {
        let (rows, is_running, _open) = (0.into(), false.into(), tasks.open_files.token());
        Arc::new(Self { path: path.to_owned(), rows, is_running, tasks, _open })
    }

    pub(super) fn count_changed_rows(self: &Arc<Self>, rows: u64) {
        if self.rows.fetch_add(rows, Relaxed) < EVERY_ROWS || self.is_running.swap(true, Relaxed) {
            return;
        }
        self.rows.store(0, Relaxed);
        let this = self.clone();
        self.tasks.spawn_blocking("SQLite checkpoint", move || {
            this.run("PASSIVE").or_log("a checkpoint");
            this.is_running.store(false, Relaxed);
        });
    }

    /// Until this, what was deleted can still be read in the log, or in the database.
    pub(super) async fn empty_log(self: Arc<Self>) -> Result<()> {
        task::spawn_blocking(move || self.run("TRUNCATE")).await?
    }

    /// After a failure, the next checkpoint simply has more to do.
    fn run(&self, mode: &str) -> Result<()> {
        // Writes wait while this does, so it does not wait long for a reader such as a backup.
        let sql = format!(
            "PRAGMA busy_timeout = 200; PRAGMA synchronous = FULL; PRAGMA wal_checkpoint({mode})"
        );
        Ok(super::connect(&self.path)?.execute_batch(&sql)?)
    }
}
