//! Someone who copies all of one party's keys at one moment, and has the hub's recording.

use chaperone_crypto::{
    PublicKey,
    card::SignedCard,
    ratchet::{Device, SessionRecord},
};

use super::{steps::Side, world::Item};
use crate::people::*;

const OWN_KEYS: [&str; 2] = ["thief", "thief-second"];

pub(super) struct Thief {
    pub(super) victim: Side,
    pub(super) stolen_at: i64,
    /// The stolen RSA key, and then those that the thief has made.
    pub(super) keys: Vec<PublicKey>,
    /// Whether the victim has revoked a key since.
    pub(super) is_revoked: bool,
    /// The copy that the thief writes with.
    pub(super) disguise: Person,
    /// The copy that the thief listens with.
    device: Option<Device>,
    sessions: SessionRecord,
}

impl Thief {
    pub(super) fn rob(victim: Side, person: &Person, now: i64) -> Self {
        let mut disguise = person.backup();
        disguise.state.local.device = stored_copy(&person.state.local.device);
        disguise.state.sessions = stored_copy(&person.state.sessions);
        Self {
            victim,
            stolen_at: now,
            keys: vec![person.public_key().clone()],
            is_revoked: false,
            disguise,
            device: stored_copy(&person.state.local.device),
            sessions: stored_copy(&person.state.sessions),
        }
    }

    pub(super) fn change_key(&mut self, is_revocation: bool) -> Option<(PublicKey, SignedCard)> {
        let next = OWN_KEYS.get(self.keys.len() - 1)?;
        if is_revocation {
            self.disguise.revoke_key(next);
        } else {
            self.disguise.replace_key(next);
        }
        self.keys.push(public(next));
        Some((public(next), self.disguise.card()))
    }

    /// Follows the ratchet as far as the stolen keys go. The RSA layer is taken to be no obstacle.
    pub(super) fn opens(&mut self, item: &Item) -> bool {
        let Some(message) = &item.envelope.ratchet else { return true };
        let (task, now) = (&item.envelope.task, self.stolen_at);
        self.sessions.decrypt(message, task, now).is_some() || self.opens_with_prekeys(item)
    }

    pub(super) fn opens_with_prekeys(&mut self, item: &Item) -> bool {
        let (Some(message), Some(device)) = (&item.envelope.ratchet, &mut self.device) else {
            return false;
        };
        let (task, now) = (&item.envelope.task, self.stolen_at);
        let mut anew = SessionRecord::default();
        let sessions = if self.sessions.knows(message) { &mut anew } else { &mut self.sessions };
        sessions.accept(device, (message, item.signer), task, now).is_some()
    }
}
