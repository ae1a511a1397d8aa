//! What the system says of changes in folders. An event is only a reason to look, so nothing is
//! missed for a lost event or a restart.

use std::{
    collections::HashMap,
    path::PathBuf,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use notify::{
    Config, EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher,
    event::{AccessKind, ModifyKind},
};
use tokio::{sync::Notify, time};

use super::{blocking, lock};

/// How long a file counts as being written after its last write, unless it is seen to be closed.
const LEFT_OPEN: Duration = Duration::from_secs(5 * 60);
/// The watches are set afresh this often, for a folder that was replaced or sends no events.
pub(crate) const RENEW_EVERY: Duration = Duration::from_secs(30);
/// Lets a burst of events count as one.
const BURST: Duration = Duration::from_millis(300);

#[derive(Default)]
pub(crate) struct FolderActivity {
    notify: Notify,
    /// Files that were written to and not closed since. Only Linux says when one is closed.
    open: Mutex<HashMap<PathBuf, Instant>>,
}

impl FolderActivity {
    fn record(&self, event: notify::Event) {
        let mut open = lock(&self.open);
        for path in event.paths {
            match event.kind {
                EventKind::Modify(ModifyKind::Data(_)) if cfg!(target_os = "linux") => {
                    open.insert(path, Instant::now());
                }
                EventKind::Access(AccessKind::Close(_))
                | EventKind::Modify(ModifyKind::Name(_))
                | EventKind::Remove(_) => drop(open.remove(&path)),
                _ => {}
            }
        }
        self.notify.notify_one();
    }

    /// Waits for the next burst of events to be over.
    pub(crate) async fn changed(&self) {
        self.notify.notified().await;
        time::sleep(BURST).await;
    }

    pub(crate) fn open_files(&self) -> Vec<PathBuf> {
        let mut open = lock(&self.open);
        open.retain(|_, written| written.elapsed() < LEFT_OPEN);
        open.keys().cloned().collect()
    }
}

/// Looks in `folder` now, whenever something in it has changed, and now and then in any case.
pub(crate) async fn keep_looking(folder: PathBuf, look: impl Fn()) {
    let activity = Arc::<FolderActivity>::default();
    loop {
        let _watcher = blocking(|| watch_folders(std::slice::from_ref(&folder), activity.clone()));
        let follow = async {
            loop {
                look();
                activity.changed().await;
            }
        };
        time::timeout(RENEW_EVERY, follow).await.ok();
    }
}

/// A folder that cannot be watched is still looked in, each time that the watches are renewed.
pub(crate) fn watch_folders(
    folders: &[PathBuf],
    activity: Arc<FolderActivity>,
) -> Option<RecommendedWatcher> {
    let config = Config::default()
        .with_follow_symlinks(false)
        .with_event_kinds(EventKindMask::CORE | EventKindMask::ACCESS_CLOSE);
    let record = move |event: notify::Result<_>| activity.record(event.unwrap_or_default());
    let mut watcher = RecommendedWatcher::new(record, config).ok()?;
    for folder in folders {
        watcher.watch(folder, RecursiveMode::Recursive).ok();
    }
    Some(watcher)
}
