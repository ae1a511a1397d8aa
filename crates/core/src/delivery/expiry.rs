use super::own_identity::OwnIdentity;
use crate::{
    base::Result,
    store::{DomainEvent, Tx, account, own_keys, secrets, sent},
};

/// Expiry goes through every contact's keys, so it is not done after every round.
const INTERVAL_MS: i64 = 60 * 60 * 1000;

/// Deletes the keys and records that are kept only for a while. All that the hub had at `time` must
/// have been read, or a long absence would delete the keys of messages that are still waiting.
pub(crate) fn delete_expired(tx: &Tx, identity: &OwnIdentity, time: i64) -> Result<()> {
    if !account::record_expiry(tx, time, INTERVAL_MS)? {
        return Ok(());
    }
    secrets::expire_keys(tx, time)?;
    own_keys::delete_expired(tx, time)?;
    identity.load_former(tx)?;
    sent::delete_expired(tx, time)?;
    tx.publish(DomainEvent::Expiring)
}
