//! Noticing that the hub has gone back to a backup.

use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

use crate::Result;

/// The least that the hub's count of our writes can be, unless it has lost some. It is zero until
/// the hub has given a count, which only Chaperone's does.
#[derive(Default)]
pub struct Revision(AtomicI64);

impl Revision {
    pub fn get(&self) -> i64 {
        self.0.load(Relaxed)
    }

    pub fn raise_to(&self, revision: i64) {
        self.0.fetch_max(revision, Relaxed);
    }

    pub fn reset(&self) {
        self.0.store(0, Relaxed);
    }

    /// For a request that the hub counts.
    pub(crate) async fn count<T>(&self, write: impl Future<Output = Result<T>>) -> Result<T> {
        self.count_many(1, write).await
    }

    pub(crate) async fn count_many<T>(
        &self,
        writes: i64,
        write: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        let before = self.get();
        let reply = write.await?;
        // If it has changed meanwhile, the hub's own count may already have this write in it.
        if before > 0 {
            self.0.compare_exchange(before, before.saturating_add(writes), Relaxed, Relaxed).ok();
        }
        Ok(reply)
    }
}
