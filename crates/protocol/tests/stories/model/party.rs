//! An honest party: a [`Person`], with the caller's handling of a contact's keys.

use std::collections::BTreeSet;

use chaperone_crypto::{PublicKey, card::SignedCard, ratchet::SessionRecord};
use chaperone_protocol::{KeyChange, key_change};
use chaperone_wire::Id;

use crate::people::*;

pub(super) struct Party {
    pub(super) person: Person,
    pub(super) seen: Seen,
    /// The contact's keys before the pinned one, oldest first, each with the end of its grace if
    /// it still signs.
    former_keys: Vec<(PublicKey, Option<i64>)>,
}

/// What has happened to a party, kept apart from the protocol's own state to judge that by. A
/// restore takes it back with the history.
#[derive(Clone, Default)]
pub(super) struct Seen {
    pub(super) tasks: BTreeSet<Id>,
    /// The ids of the contact's titles, messages and states that were taken.
    pub(super) taken: BTreeSet<String>,
    /// The ids of those that stand in the history as rejections.
    pub(super) rejected: BTreeSet<String>,
    /// The tasks in which something without the ratchet was written or shown.
    pub(super) plain_tasks: BTreeSet<Id>,
    /// The tasks in which something under the ratchet was shown.
    pub(super) ratcheted_tasks: BTreeSet<Id>,
    /// All has been read since something under the ratchet was shown.
    pub(super) is_past_plain: bool,
    /// Something of the contact's was shown since their key was pinned.
    pub(super) has_heard: bool,
    /// The hub has shown a card in which the owner revokes what was stolen.
    pub(super) has_revocation: bool,
}

impl Party {
    pub(super) fn new(person: Person) -> Self {
        Self { person, seen: Seen::default(), former_keys: Vec::new() }
    }

    pub(super) fn backup(&self) -> Self {
        let (seen, former_keys) = (self.seen.clone(), self.former_keys.clone());
        Self { person: self.person.backup(), seen, former_keys }
    }

    pub(super) fn catch_up(&mut self) {
        for (_, until) in &mut self.former_keys {
            until.take_if(|until| *until <= self.person.now());
        }
        self.pin(self.pinned().clone());
        self.person.catch_up();
        self.seen.is_past_plain |= !self.seen.ratcheted_tasks.is_empty();
    }

    pub(super) fn pinned(&self) -> &PublicKey {
        &self.person.state.contact.keys[0]
    }

    /// The keys whose signatures count as the contact's. With none, all traffic stops.
    pub(super) fn trusted_keys(&self) -> &[PublicKey] {
        let contact = &self.person.state.contact;
        if contact.is_key_trusted { &contact.keys } else { &[] }
    }

    /// The hub lists the contact with this key and card. A change that no earlier key explains is
    /// one that the person refuses.
    pub(super) fn see(&mut self, shown: &PublicKey, card: &SignedCard) {
        if self.trusted_keys().is_empty() {
            return;
        }
        let former = self.former_keys.iter().map(|(key, _)| key);
        let line: Vec<_> = former.chain([self.pinned()]).cloned().collect();
        match key_change(&self.person.state.contact.agent_id, &line, shown, card, self.person.now())
        {
            None => {}
            Some(KeyChange::Endorsed { former, valid_until }) => {
                self.former_keys.extend(former.into_iter().map(|key| (key, Some(valid_until))));
                self.pin(shown.clone());
            }
            Some(KeyChange::Revoked(keys)) => {
                self.former_keys.retain(|(key, _)| !keys.contains(key));
                self.pin(self.pinned().clone());
                self.person.state.contact.is_key_trusted = !keys.contains(self.pinned());
                self.person.state.sessions = SessionRecord::default();
            }
        }
        self.person.receive_card(card);
    }

    /// Returns whether that took a new start with the contact.
    pub(super) fn check_key(&mut self, real: &PublicKey) -> bool {
        if self.trusted_keys().first() == Some(real) {
            return false;
        }
        self.former_keys.clear();
        self.pin(real.clone());
        self.person.reset_ratchet();
        let contact = &mut self.person.state.contact;
        (contact.card, contact.is_key_trusted) = (None, true);
        self.seen.ratcheted_tasks.clear();
        (self.seen.is_past_plain, self.seen.has_heard) = (false, false);
        true
    }

    fn pin(&mut self, key: PublicKey) {
        let in_grace = self.former_keys.iter().filter(|(_, until)| until.is_some());
        self.person.state.contact.keys =
            [key].into_iter().chain(in_grace.map(|(key, _)| key.clone())).collect();
    }
}

/// Not to a revoked key, and not under the ratchet with neither a session nor prekeys.
pub(super) fn can_write(person: &Person) -> bool {
    let contact = &person.state.contact;
    let has_keys = person.state.sessions.is_open() || contact.card.is_some();
    contact.is_key_trusted && (has_keys || !contact.ratchet.is_available())
}

/// Whether the person is told that the task which they are in is forward secret.
pub(super) fn is_labelled_forward_secret(person: &Person) -> bool {
    let secrecy = person.state.task.secrecy;
    person.state.contact.ratchet.is_available()
        && !secrecy.had_plain
        && secrecy.unconfirmed.is_none()
}
