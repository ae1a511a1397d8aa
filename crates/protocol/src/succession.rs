//! One RSA key of a contact's following another.

use chaperone_crypto::{PublicKey, card::SignedCard};
use chaperone_wire::Id;

use crate::DAY_MS;

/// How long a replaced key's signatures still count, for what was on its way.
pub const KEY_GRACE_MS: i64 = 7 * DAY_MS;

/// What a contact's earlier keys have said about the key that is now shown in their place.
#[derive(Debug, PartialEq)]
pub enum KeyChange {
    /// Each of the `former` keys endorsed the next, so the new key takes over their trust.
    Endorsed { former: Vec<PublicKey>, valid_until: i64 },
    /// These keys may have been stolen, or be a thief's own, so the new key has to be checked.
    Revoked(Vec<PublicKey>),
}

/// Gives nothing unless `card` is signed by `shown`, and leads to it from a key in `line`.
///
/// `line` is every key that the contact has had, oldest first, with the pinned one last. Only the
/// pinned key can endorse. Any key can revoke, and that takes the whole line with it, because a
/// thief may have used the stolen key to endorse those that follow it.
pub fn key_change(
    agent_id: &Id,
    line: &[PublicKey],
    shown: &PublicKey,
    card: &SignedCard,
    now: i64,
) -> Option<KeyChange> {
    // The hub can show an earlier key's card again, and the revocation in that is not news.
    let pinned = line.last().filter(|_| !line.contains(shown))?;
    let card = card.verify(shown, agent_id)?;
    // The chain from the latest key that has one, so that a revocation is not acted on twice.
    let chain = line.iter().rev().find_map(|key| card.chain_from(key, shown))?;
    let last_revoked = chain.iter().rposition(|(_, is_revoked)| *is_revoked);
    let mut keys: Vec<_> = chain.into_iter().map(|(key, _)| key).collect();
    let Some(last_revoked) = last_revoked else {
        let is_from_pinned = keys.first() == Some(pinned);
        return is_from_pinned
            .then_some(KeyChange::Endorsed { former: keys, valid_until: now + KEY_GRACE_MS });
    };
    keys.truncate(last_revoked + 1);
    let others: Vec<_> = line.iter().filter(|key| !keys.contains(key)).cloned().collect();
    Some(KeyChange::Revoked([keys, others].concat()))
}
