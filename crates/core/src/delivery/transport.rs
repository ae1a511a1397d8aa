use futures_util::future::BoxFuture;

use super::error::{DeliveryError, DeliveryResult};
use crate::store::OutboxItem;

/// What carries items from the outbox to contacts.
pub(crate) trait Transport: Send + Sync {
    /// Is called before each round, even if that has no items.
    fn prepare(&self, _has_items: bool) -> BoxFuture<'_, DeliveryResult<()>> {
        Box::pin(async { Ok(()) })
    }

    /// Is called before items that were queued during a round join it. Returns whether they may.
    fn prepare_meanwhile(&self) -> BoxFuture<'_, DeliveryResult<bool>> {
        Box::pin(async { Ok(false) })
    }

    /// Tries one item, and takes it out of the outbox if it is done with. Returns whether it went.
    /// `from_here` has the item and the contact's later ones, which may be taken along.
    fn send<'a>(
        &'a self,
        item: &'a OutboxItem,
        from_here: &'a [OutboxItem],
    ) -> BoxFuture<'a, DeliveryResult<bool>>;

    /// Whether the rest of the queue would fail as well.
    fn is_down<'a>(&'a self, _error: &'a DeliveryError) -> BoxFuture<'a, bool> {
        Box::pin(async { true })
    }

    /// Whether it can ask later if an earlier attempt arrived. If not, the person's retry of a
    /// failed item counts as a first attempt.
    fn can_find_earlier_attempts(&self) -> bool {
        false
    }
}
