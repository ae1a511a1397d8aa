//! Deleting what cancelled and deleted transfers have left on the disk and on the hub.

use std::time::Duration;

use chaperone_hub_client::HubError;

use super::TransferRunner;
use crate::{
    base::blocking,
    delivery::DeliveryResult,
    files::{local::remove_staged, queries::parts},
};

/// How long the workers of a stopped transfer may take to let go of its files.
const WINDING_DOWN: Duration = Duration::from_secs(2);

impl TransferRunner {
    pub(crate) async fn clear_leftovers(&self) -> DeliveryResult<()> {
        for leftover in self.store.read(parts::leftovers)? {
            if leftover.staged.is_some() {
                // If it is still taken after that, it is by a later transfer, under another name.
                tokio::time::timeout(WINDING_DOWN, self.running.locks.lock(leftover.seq))
                    .await
                    .ok();
            }
            if let Some(part) = &leftover.part {
                match self.hub.delete_file(part).await {
                    Ok(()) | Err(HubError::Refused { .. }) => {}
                    Err(error) => return Err(error.into()),
                }
            }
            if leftover.staged.as_ref().is_none_or(|it| blocking(|| remove_staged(it)).is_ok()) {
                self.store.write_bookkeeping(|tx| parts::forget_leftover(tx, &leftover))?;
            }
        }
        Ok(())
    }
}
