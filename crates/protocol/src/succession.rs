//! One RSA key of a contact's following another.

use chaperone_crypto::{PublicKey, card::SignedCard};
use chaperone_wire::Id;

use crate::DAY_MS;

/// How long a replaced key's signatures still count, for what was on its way.
const GRACE_MS: i64 = 7 * DAY_MS;

/// What a pinned key has said about the key that is now shown in its place.
#[derive(Debug, PartialEq)]
pub enum KeyChange {
    /// Each of the `former` keys endorsed the next, so the new key takes over their trust.
    Endorsed { former: Vec<PublicKey>, valid_until: i64 },
    /// These keys may have been stolen, so the new key has to be checked.
    Revoked(Vec<PublicKey>),
}

/// Gives nothing unless `card` is signed by `shown`, and leads to it from `pinned`.
pub fn key_change(
    agent_id: &Id,
    pinned: &PublicKey,
    shown: &PublicKey,
    card: &SignedCard,
    now: i64,
) -> Option<KeyChange> {
    if pinned == shown {
        return None;
    }
    let chain = card.verify(shown, agent_id)?.chain_from(pinned, shown)?;
    let last_revoked = chain.iter().rposition(|(_, is_revoked)| *is_revoked);
    let keys = chain.into_iter().map(|(key, _)| key);
    Some(match last_revoked {
        Some(last) => KeyChange::Revoked(keys.take(last + 1).collect()),
        None => KeyChange::Endorsed { former: keys.collect(), valid_until: now + GRACE_MS },
    })
}
