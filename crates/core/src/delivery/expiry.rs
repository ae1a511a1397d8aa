use chaperone_crypto::ratchet::KEPT_MS;

use super::own_identity::OwnIdentity;
use crate::{
    base::{HubId, Result},
    store::{DomainEvent, Tx, hubs, invitations, joins, own_keys, secrets, sent},
};

/// Expiry goes through every contact's keys, so it is not done after every round.
const INTERVAL_MS: i64 = 60 * 60 * 1000;

/// Deletes the keys and records that are kept only for a while, now that all that `hub` had at
/// `time` has been read.
///
/// The other hubs must have been read too, or a long absence would delete the keys of messages that
/// are still waiting there. But one that stays down while others work is waited for only so long.
pub(crate) fn delete_expired(tx: &Tx, identity: &OwnIdentity, hub: HubId, time: i64) -> Result<()> {
    if !hubs::record_caught_up(tx, hub, time, INTERVAL_MS)? {
        return Ok(());
    }
    let time = hubs::all_caught_up_at(tx, time - KEPT_MS)?;
    secrets::expire_keys(tx, time)?;
    own_keys::delete_expired(tx, time)?;
    identity.load_former(tx)?;
    sent::delete_expired(tx, time)?;
    invitations::delete_expired_before(tx, time - KEPT_MS)?;
    joins::delete_expired_before(tx, time - KEPT_MS)?;
    tx.publish(DomainEvent::Expiring)
}
