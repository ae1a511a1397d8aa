use super::own_identity::OwnIdentity;
use crate::{
    base::Result,
    store::{DomainEvent, Tx, sent},
};

/// Deletes the keys and records that are kept only for a while. It runs when the profile is
/// unlocked, and each time that our card is published.
pub(crate) fn delete_expired(tx: &Tx, identity: &OwnIdentity) -> Result<()> {
    identity.load_former(tx)?;
    sent::delete_expired(tx)?;
    tx.publish(DomainEvent::Expiring)
}
