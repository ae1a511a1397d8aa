//! Locking when nobody is there. The page reports keys and the pointer, and for a daemon each
//! command counts.

use std::{
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Duration,
};

use chaperone_wire::now;

use super::Owner;
use crate::{Result, session::Session};

/// A timer stands still while the computer sleeps, so the clock is looked at this often.
const GLANCE_MS: i64 = 1_000;

impl Owner {
    pub(crate) async fn activity(&self) -> Result<()> {
        self.active_at.store(now(), Relaxed);
        Ok(())
    }

    pub(super) fn lock_when_idle(&self, session: Arc<Session>) {
        let Some(owner) = self.this.upgrade() else { return };
        tokio::spawn(async move {
            let idle = session.closing.run_until_cancelled(owner.until_idle(&session)).await;
            drop(session);
            if idle.is_some() {
                owner.lock().await.ok();
            }
        });
    }

    async fn until_idle(&self, session: &Session) {
        loop {
            let seconds = session.settings().await.map_or(0, |settings| settings.lock_after);
            if seconds == 0 {
                session.settings_changed.notified().await;
                continue;
            }
            // A clock that was set back must not keep the profile open.
            let seen = self.active_at.fetch_min(now(), Relaxed).min(now());
            let left = seen + i64::from(seconds) * 1000 - now();
            if left <= 0 {
                return;
            }
            tokio::time::sleep(Duration::from_millis(left.min(GLANCE_MS) as u64)).await;
        }
    }
}
