//! Putting content under the ratchet and taking it out, and the rule that there is no way back.

use chaperone_crypto::{
    Fingerprint, OpenError, Verified,
    ratchet::{self, Content, Message, SessionRecord},
};
use chaperone_db::Queries;
use chaperone_wire::{Id, now};
use zeroize::Zeroizing;

use super::Tx;
use crate::{Error, ErrorCode, Result};

pub(crate) const BARE: &str = "it lacks the forward secrecy that this contact has used before";

/// Where something signed comes from.
#[derive(Clone)]
pub(crate) struct Sender {
    pub(crate) task: Id,
    pub(crate) contact: Id,
    /// Whether this identity sent it, before an import or after a backup.
    pub(crate) outgoing: bool,
}

/// What an envelope turns out to hold.
pub(crate) enum Inside<T> {
    Open(Verified<T>),
    /// A cover, for which this device has no key.
    Lost(Verified<T>),
    /// It would do from a contact who had never used the ratchet.
    Bare(Verified<T>),
    Malformed(OpenError),
}

impl Tx<'_> {
    /// Whether all that is sent to `contact` goes under the ratchet.
    pub(crate) fn can_ratchet(&self, contact: &Id) -> Result<bool> {
        let sql = "SELECT 1 FROM contacts WHERE agent_id = ? AND ratchet > 0";
        Ok(self.sql.one(sql, [contact], |_| Ok(()))?.is_some())
    }

    /// Whether something in the outbox will need a contact's prekeys.
    pub(crate) fn needs_prekeys(&self) -> Result<bool> {
        let sql = "SELECT 1 FROM outbox JOIN tasks t ON t.id = task_id JOIN contacts ON agent_id = contact_id
                   WHERE ratchet > 0 AND NOT failed AND agent_id NOT IN (SELECT owner FROM secrets)";
        Ok(self.sql.one(sql, [], |_| Ok(()))?.is_some())
    }

    pub(super) fn is_strict(&self, from: &Sender) -> Result<bool> {
        let sql = "SELECT 1 FROM contacts WHERE agent_id = ? AND ratchet = 3
                   UNION ALL SELECT 1 FROM tasks WHERE id = ? AND strict";
        Ok(!from.outgoing && self.sql.one(sql, (&from.contact, &from.task), |_| Ok(()))?.is_some())
    }

    /// Tasks are read one by one, so the rule holds for all of a contact's only after a round.
    pub(crate) fn require_ratchets(&self) -> Result<()> {
        self.sql.change("UPDATE contacts SET ratchet = 3 WHERE ratchet = 2", [])?;
        Ok(())
    }

    /// Returns what goes into the envelope: `content`, or its cover.
    pub(crate) fn veil<T: Content>(
        &self,
        (task, contact): (&Id, &Id),
        own: Fingerprint,
        mut content: T,
    ) -> Result<T> {
        let Some(extension) = content.extension_mut() else { return Ok(content) };
        let is_ratcheted = self.can_ratchet(contact)?;
        self.note_secrecy(task, is_ratcheted)?;
        if !is_ratcheted {
            return Ok(content);
        }
        let (id, tries) = (extension.id.clone(), self.tries(task, &extension.id)?);
        (extension.have, extension.replaces) = (self.heard_through(task)?, tries.clone());
        let bundle = self.card(contact)?.and_then(|card| card.ratchet);
        let cover = self.with_link(contact, |link| {
            link.retire(|_, device| bundle.as_ref().is_some_and(|it| it.device() != device));
            if !link.is_open() {
                let bundle = bundle.as_ref().ok_or_else(no_prekeys)?;
                self.with_device(|device| Ok(link.start((device, own), bundle, now())?))?;
            }
            Ok(ratchet::seal_outer(content, |json| link.encrypt(json, task, now()))?)
        })?;
        let tries = tries.into_iter().chain(cover.ratchet().map(Message::position));
        self.set_tries(task, &id, tries.collect()).map(|()| cover)
    }

    pub(crate) fn unveil<T: Content>(
        &self,
        link: &mut SessionRecord,
        (from, is_strict): (&Sender, bool),
        signed: Verified<T>,
    ) -> Result<Inside<T>> {
        let header = signed.extension().map(|it| &it.header);
        if let Some(card) = header.and_then(|it| it.card.as_ref()).filter(|_| !from.outgoing) {
            self.see_card(&from.contact, card)?;
        }
        let Some(message) = signed.ratchet() else {
            // A request to send again says nothing secret, and must work when the ratchet does not.
            let is_request =
                header.is_some_and(|it| it.retransmit.is_some() && it.status.is_none());
            return Ok(if is_strict && !is_request {
                Inside::Bare(signed)
            } else {
                Inside::Open(signed)
            });
        };
        let Some(json) = self.decrypt(link, from, message)? else {
            return Ok(Inside::Lost(signed));
        };
        let sql = "UPDATE contacts SET ratchet = 2 WHERE agent_id = ? AND ratchet < 2";
        self.sql.change(sql, [&from.contact])?;
        let Some(content) = ratchet::open_outer(signed, &json) else {
            return Ok(Inside::Malformed(OpenError::Malformed));
        };
        content.extension().iter().flat_map(|it| &it.replaces).for_each(|it| link.forget(*it));
        Ok(Inside::Open(content))
    }

    fn decrypt(
        &self,
        link: &mut SessionRecord,
        from: &Sender,
        message: &Message,
    ) -> Result<Option<Zeroizing<Vec<u8>>>> {
        let Sender { task, contact, outgoing } = from;
        if *outgoing || self.supervision()?.drop_in {
            return Ok(None);
        }
        if link.knows(message) {
            return Ok(link.decrypt(message, task, now()));
        }
        let pinned = self.peer(contact)?.and_then(|peer| peer.pin.pinned()?.rsa().cloned());
        let signers = pinned.map(|key| self.signers(contact, key)).transpose()?.unwrap_or_default();
        let text = self.with_device(|device| {
            let mut keys = signers.iter().map(|key| key.fingerprint());
            Ok(keys.find_map(|key| link.accept(device, (message, key), task, now())))
        })?;
        if let Some(device) = message.new_device().filter(|_| text.is_some()) {
            self.note_spent().and_then(|()| self.see_device(contact, device))?;
        }
        Ok(text)
    }

    /// Records how something in a task was protected.
    pub(super) fn note_secrecy(&self, task: &Id, is_ratcheted: bool) -> Result<()> {
        let sql = match is_ratcheted {
            true => "UPDATE tasks SET ratcheted = 1 WHERE id = ? AND NOT ratcheted",
            false => "UPDATE tasks SET plain = 1 WHERE id = ? AND NOT plain",
        };
        self.sql.change(sql, [task])?;
        Ok(())
    }

    pub(super) fn make_strict(&self, task: &Id) -> Result<()> {
        self.sql.change("UPDATE tasks SET strict = 1 WHERE id = ? AND NOT strict", [task])?;
        Ok(())
    }

    /// Starts over with a contact, as with one who has never shown a ratchet.
    pub(crate) fn forget_ratchet(&self, contact: &Id) -> Result<()> {
        let theirs = "(SELECT id FROM tasks WHERE contact_id = ?)";
        for sql in [
            "UPDATE contacts SET ratchet = 0, card_sent_at = 0,
                 card = json_set(json_remove(card, '$.ratchet'), '$.supports', json('[]'))
             WHERE agent_id = ?",
            "UPDATE tasks SET strict = 0, ratcheted = 0 WHERE contact_id = ?",
            &format!("DELETE FROM sent WHERE task_id IN {theirs}"),
        ] {
            self.sql.change(sql, [contact])?;
        }
        self.forget_link(contact)
    }
}

fn no_prekeys() -> Error {
    let cause = "the hub has not handed over this contact's keys for forward secrecy";
    Error::new(ErrorCode::Barred, cause, "Ask them to write to you. It then goes by itself.")
}
