//! Deleting what cancelled and deleted transfers have left on the disk and on the hub, and telling
//! the hub what has been deleted here, so that it can free what neither party needs.

use std::time::Duration;

use chaperone_hub_client::HubError;
use chaperone_wire::Id;

use super::TransferRunner;
use crate::{
    base::blocking,
    delivery::DeliveryResult,
    files::{local::remove_staged, queries::parts},
    store::deletion,
    transport::hub::JoinedHub,
};

/// How long the workers of a stopped transfer may take to let go of its files.
const WINDING_DOWN: Duration = Duration::from_secs(2);

impl TransferRunner {
    /// With `wait` this is done at once if the task's hub is at hand, and else by the worker.
    pub(crate) async fn clear_leftovers_of(&self, task: &Id, wait: bool) {
        match self.hubs.of_task(task) {
            Ok(hub) if wait && self.clear_leftovers(&hub).await.is_ok() => {}
            _ => self.wakers.cleanup.wake(),
        }
    }

    /// Leaves what is on the other hubs.
    pub(crate) async fn clear_leftovers(&self, hub: &JoinedHub) -> DeliveryResult<()> {
        for leftover in self.store.read(|tx| parts::leftovers(tx, hub.id))? {
            if leftover.staged.is_some() {
                // If it is still taken after that, it is by a later transfer, under another name.
                tokio::time::timeout(WINDING_DOWN, self.running.locks.lock(leftover.seq))
                    .await
                    .ok();
            }
            if let Some(part) = &leftover.part {
                unless_refused(match leftover.is_release {
                    true => hub.client.files().release(part).await,
                    false => hub.client.files().delete(part).await,
                })?;
            }
            if leftover.staged.as_ref().is_none_or(|it| blocking(|| remove_staged(it)).is_ok()) {
                self.store.write_bookkeeping(|tx| parts::forget_leftover(tx, &leftover))?;
            }
        }
        for (task, last_seen) in self.store.read(|tx| deletion::tasks_to_release(tx, hub.id))? {
            unless_refused(hub.client.tasks().release(&task, last_seen.clone()).await)?;
            self.store.write_bookkeeping(|tx| deletion::set_released(tx, &task, last_seen))?;
        }
        Ok(())
    }
}

/// A hub that refuses no longer has the thing, or lacks the route. Asking again would not help.
fn unless_refused(reply: Result<(), HubError>) -> Result<(), HubError> {
    match reply {
        Err(HubError::Refused { .. }) => Ok(()),
        other => other,
    }
}
