//! A task's outbox and inbox folders. What is sent from an outbox is decided by [`look`]ing in it.

mod choosing;
mod look;

use std::{
    collections::HashMap,
    path::PathBuf,
    sync::Arc,
    time::{Duration, Instant},
};

use chaperone_wire::Id;
use tokio::{sync::Notify, time};

pub(crate) use self::choosing::usable_folder;
use crate::{
    base::{FolderActivity, RENEW_EVERY, Result, TaskLog, blocking, watch_folders},
    files::{local::Source, queries::watches},
    store::{Store, Tx},
};

/// How long something must stay the same before it counts as complete.
const STILL: Duration = Duration::from_secs(2);

/// Any program can write into an outbox folder, so what is found there is only proposed.
pub(crate) trait FileProposer: Send + Sync {
    /// Queues `source` or asks the person, in one transaction with `record`.
    fn propose(&self, task: &Id, source: &Source, record: &dyn Fn(&Tx) -> Result<()>)
    -> Result<()>;
}

pub(crate) struct WatchedFolders {
    store: Arc<Store>,
    proposer: Arc<dyn FileProposer>,
    /// The profile's own.
    folder: PathBuf,
    /// Notified when other folders have been chosen.
    renew: Notify,
    activity: Arc<FolderActivity>,
    /// What has been seen to change, with its stamp and when it first had that.
    settling: tokio::sync::Mutex<Settling>,
}

type Settling = HashMap<PathBuf, (String, Instant)>;

impl WatchedFolders {
    pub(crate) fn new(store: Arc<Store>, proposer: Arc<dyn FileProposer>, folder: PathBuf) -> Self {
        let (renew, activity, settling) = Default::default();
        Self { store, proposer, folder, renew, activity, settling }
    }

    pub(crate) async fn keep_watching(&self, log: TaskLog) {
        loop {
            let watches = log.check(self.store.peek(watches::all)).unwrap_or_default();
            let folders: Vec<_> = watches.into_iter().filter_map(|watch| watch.outbox).collect();
            if folders.is_empty() {
                self.renew.notified().await;
                continue;
            }
            let _watcher = blocking(|| watch_folders(&folders, self.activity.clone()));
            let keep_looking = async {
                loop {
                    let is_settling = log.check(self.look_in_outboxes().await).unwrap_or(false);
                    let rest = if is_settling { STILL / 2 } else { RENEW_EVERY };
                    time::timeout(rest, self.activity.changed()).await.ok();
                }
            };
            tokio::select! {
                () = keep_looking => {}
                _ = time::timeout(RENEW_EVERY, self.renew.notified()) => {}
            }
        }
    }

    /// For a command, which has no events to go by: looks, and looks again at what was new.
    pub(crate) async fn empty_outboxes(&self) -> Result<()> {
        if self.look_in_outboxes().await? {
            time::sleep(STILL).await;
            self.look_in_outboxes().await?;
        }
        Ok(())
    }
}
