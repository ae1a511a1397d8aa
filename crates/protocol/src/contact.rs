//! What is known of one contact, across all tasks: their keys, their card, and the rule that they
//! cannot go back from the ratchet.

use chaperone_crypto::{
    PublicKey,
    card::{Card, MESSAGE_ACTIONS, NAMED_READER, SignedCard},
    ratchet::{Bundle, Public},
};
use chaperone_wire::Id;

use crate::{DAY_MS, Effect, ReaderNaming};

/// A device that is online has a new card on the hub several times a day. The prekeys of an older
/// card may have been replaced since, and stolen before that.
const CARD_LIFETIME_MS: u64 = 7 * DAY_MS as u64;

pub struct Contact {
    /// The agent id that their card must name.
    pub agent_id: Id,
    /// The pinned key, and then the keys that it replaced, while their signatures still count.
    pub keys: Vec<PublicKey>,
    /// False while the pinned key is disputed or revoked. It then signs no new card.
    pub is_key_trusted: bool,
    pub is_connected: bool,
    pub card: Option<Card>,
    /// When the hub last took an envelope for them that had our card in it.
    pub card_sent_at: i64,
    pub ratchet: RatchetUse,
    pub reader_naming: ReaderNaming,
}

/// How far a contact has come with the ratchet. It only ever moves forward, until the person
/// [resets](Contact::reset_ratchet) it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum RatchetUse {
    #[default]
    None,
    /// Their card offers it, so all that we send uses it.
    Offered,
    /// They have used it. Tasks are read one by one, so older messages may still be unread.
    Used,
    /// All that they sent before that has been read, so nothing without it is taken any longer.
    Required,
}

impl RatchetUse {
    pub fn is_available(self) -> bool {
        self != Self::None
    }

    /// What it becomes once every task that had news has been read.
    pub fn after_catching_up(self) -> Self {
        if self == Self::Used { Self::Required } else { self }
    }
}

impl Contact {
    /// A contact of whom nothing is known yet.
    pub fn new(agent_id: Id) -> Self {
        Self {
            agent_id,
            keys: Vec::new(),
            is_key_trusted: false,
            is_connected: false,
            card: None,
            card_sent_at: 0,
            ratchet: RatchetUse::None,
            reader_naming: ReaderNaming::None,
        }
    }

    /// A hub may have no cards, or may hide ours. So each contact also gets it in envelopes: in every
    /// one until they have written under the ratchet or sent a receipt for one that had the card, and
    /// from then on once a day.
    pub fn needs_our_card(&self, has_receipt_for_card: bool, now: i64) -> bool {
        let has_our_card =
            self.ratchet >= RatchetUse::Used || has_receipt_for_card && self.exchanges_receipts();
        !has_our_card || (self.card_sent_at - now).abs() > DAY_MS
    }

    /// Whether they understand replies, edits and deletions. Those go only under the ratchet.
    pub fn takes_message_actions(&self) -> bool {
        self.ratchet.is_available()
            && self.card.as_ref().is_some_and(|card| card.supports(MESSAGE_ACTIONS))
    }

    pub(crate) fn has_old_card(&self, now: i64) -> bool {
        self.card.as_ref().is_some_and(|card| card.issued_at.abs_diff(now) > CARD_LIFETIME_MS)
    }

    /// Takes a card that the pinned key has signed, unless a later one is known. `uses_ratchet`
    /// is [our own](crate::Local::uses_ratchet).
    pub fn receive_card(&mut self, offered: &SignedCard, uses_ratchet: bool) -> Option<Effect> {
        if offered.claimed_issue_time() <= self.card.as_ref().map(|card| card.issued_at) {
            return None;
        }
        self.take_card(self.verify_card(offered)?, uses_ratchet)
    }

    pub(crate) fn prekeys(&self) -> Option<&Bundle> {
        self.card.as_ref()?.ratchet.as_ref()
    }

    /// Gives nothing unless the pinned key has signed it, and is trusted.
    pub(crate) fn verify_card(&self, offered: &SignedCard) -> Option<Card> {
        offered.verify(self.keys.first().filter(|_| self.is_key_trusted)?, &self.agent_id)
    }

    /// Takes a verified card that is later than the known one, whatever its date.
    pub(crate) fn take_card(&mut self, mut card: Card, uses_ratchet: bool) -> Option<Effect> {
        // Or the hub could bring back the card that this one replaces.
        card.issued_at =
            self.card.iter().map(|known| known.issued_at).fold(card.issued_at, i64::max);
        let device = card.ratchet.as_ref().map(|bundle| bundle.device());
        if device.is_some() && uses_ratchet {
            self.ratchet = self.ratchet.max(RatchetUse::Offered);
        }
        if card.supports(NAMED_READER) {
            self.reader_naming = self.reader_naming.max(ReaderNaming::Offered);
        }
        let effect = device.and_then(|device| self.notice_device(device));
        self.card = Some(card);
        effect
    }

    /// Starts over, as with a contact who has never shown a ratchet. The card's date stays, so
    /// that only a later card brings the ratchet back.
    ///
    /// The caller also deletes the contact's sessions, and in each of their tasks deletes the
    /// [`SentMessage`](crate::SentMessage)s and clears `had_ratchet` and `requires_ratchet`.
    pub fn reset_ratchet(&mut self) {
        self.ratchet = RatchetUse::None;
        self.reader_naming = ReaderNaming::None;
        self.card_sent_at = 0;
        if let Some(card) = &mut self.card {
            card.ratchet = None;
            card.supports.clear();
        }
    }

    pub(crate) fn notice_device(&self, device: Public) -> Option<Effect> {
        let known = self.prekeys()?.device();
        (known != device).then_some(Effect::NewDevice)
    }
}
