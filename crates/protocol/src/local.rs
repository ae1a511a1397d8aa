//! This device's side of every conversation, and the card that tells contacts about it.

use chaperone_crypto::{
    Failure, Fingerprint,
    card::{Card, FOLDER_DETAILS, MESSAGE_ACTIONS, NAMED_READER, PARTS, RECEIPTS, Succession},
    ratchet::Device,
};
use chaperone_wire::Id;

/// A hub may have been upgraded, or restored from a backup, so the card is published this often.
const PUBLISH_EVERY_MS: u64 = 6 * 60 * 60 * 1000;

pub struct Local {
    pub agent_id: Id,
    /// Of our RSA key.
    pub fingerprint: Fingerprint,
    /// Of the keys that we have replaced and can still open with.
    pub former_fingerprints: Vec<Fingerprint>,
    /// The keys for handshakes. They are made when they are first needed.
    pub device: Option<Device>,
    /// False for a drop-in profile, whose key may go back to PairAI's client any day.
    pub uses_ratchet: bool,
    /// The highest date on any card of ours that is known, from this device or an earlier one.
    pub card_issued_at: i64,
}

impl Local {
    /// A card that is still to be signed, with prekeys that are at most a week old.
    pub fn issue_card(
        &mut self,
        takes_parts: bool,
        former_keys: Vec<Succession>,
        now: i64,
    ) -> Result<Option<Card>, Failure> {
        if !self.uses_ratchet {
            return Ok(None);
        }
        let (agent_id, fingerprint) = (self.agent_id.to_string(), self.fingerprint);
        let supports = takes_parts.then_some(PARTS).into_iter().chain([
            NAMED_READER,
            RECEIPTS,
            MESSAGE_ACTIONS,
            FOLDER_DETAILS,
        ]);
        let issued_at = now.max(self.card_issued_at.saturating_add(1));
        self.card_issued_at = issued_at;
        let device = self.device(now)?;
        device.replace_prekeys(now)?;
        Ok(Some(Card {
            agent_id,
            issued_at,
            supports: supports.map(str::to_owned).collect(),
            ratchet: Some(device.bundle(fingerprint)?),
            former_keys,
        }))
    }

    pub(crate) fn device(&mut self, now: i64) -> Result<&mut Device, Failure> {
        match &mut self.device {
            Some(device) => Ok(device),
            none => Ok(none.insert(Device::generate(now)?)),
        }
    }
}

/// A time in the future counts too, because the clock may have been set back since.
pub fn is_card_publication_due(published_at: i64, now: i64) -> bool {
    published_at.abs_diff(now) > PUBLISH_EVERY_MS
}
