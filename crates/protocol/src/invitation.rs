//! The inviter's judgement of someone who says that they have a link.

use chaperone_crypto::{Fingerprint, JoinOutcome};
use chaperone_wire::{Id, InvitationState};

use crate::{DAY_MS, Link};

/// A request that was made in time may be read this much later, by an inviter who was away.
const LATE_MS: i64 = 30 * DAY_MS;

pub struct Invitation {
    pub link: Link,
    /// It is `Expired` only once all that the hub had at the link's end has been read.
    pub state: InvitationState,
    /// The key that it has verified.
    pub used_by: Option<Fingerprint>,
}

/// The sender of a request, as the inviter knows them.
pub struct Joiner<'a> {
    pub agent_id: &'a Id,
    /// Their pinned key, and those that have lately endorsed it.
    pub keys: &'a [Fingerprint],
}

impl Invitation {
    /// A request that is repeated gets the same outcome again.
    pub fn judge(&self, joiner: &Joiner, proof: &[u8], now: i64) -> JoinOutcome {
        let is_proven = |key: &Fingerprint| self.link.proof(*key, joiner.agent_id).matches(proof);
        if !joiner.keys.iter().any(is_proven) {
            return JoinOutcome::WrongProof;
        }
        match self.state {
            InvitationState::Open if now <= self.link.expires_at + LATE_MS => JoinOutcome::Accepted,
            InvitationState::Open | InvitationState::Expired => JoinOutcome::Expired,
            InvitationState::Cancelled => JoinOutcome::Cancelled,
            InvitationState::Used if self.used_by.is_some_and(|key| joiner.keys.contains(&key)) => {
                JoinOutcome::Accepted
            }
            InvitationState::Used => JoinOutcome::Used,
        }
    }
}
