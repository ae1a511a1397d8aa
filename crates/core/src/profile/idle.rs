//! Locking when nobody is there. The page reports keys and the pointer, and for a daemon each
//! command counts.

use std::{
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Duration,
};

use tokio::time;

use super::{LocalProfile, session::Session};
use crate::{
    base::{Result, TaskLog},
    setup::Environment,
    view::Topic,
};

/// A timer stands still while the computer sleeps, so the clock is looked at this often.
const GLANCE_MS: i64 = 1_000;

impl LocalProfile {
    pub(crate) async fn activity(&self) -> Result<()> {
        self.active_at.store(self.environment.clock.now(), Relaxed);
        Ok(())
    }

    pub(super) fn lock_when_idle(&self, session: Arc<Session>) {
        let Some(profile) = self.this.upgrade() else { return };
        self.background.spawn("idle lock", |log| async move {
            let idle = session
                .closing()
                .run_until_cancelled_owned(profile.until_idle(&session, &log))
                .await;
            drop(session);
            if idle.is_some() {
                log.check(profile.lock().await);
            }
        });
    }

    async fn until_idle(&self, session: &Session, log: &TaskLog) {
        let Environment { events, clock, .. } = &self.environment;
        loop {
            let mut changes = events.changes();
            let seconds = log
                .check(session.account.settings().await)
                .map_or(0, |settings| settings.lock_after);
            if seconds == 0 {
                changes.next_to(&[Topic::Account]).await;
                continue;
            }
            // A clock that was set back must not keep the profile open.
            let now = clock.now();
            let seen = self.active_at.fetch_min(now, Relaxed).min(now);
            let left = seen + i64::from(seconds) * 1000 - now;
            if left <= 0 {
                return;
            }
            time::sleep(Duration::from_millis(left.min(GLANCE_MS) as u64)).await;
        }
    }
}
