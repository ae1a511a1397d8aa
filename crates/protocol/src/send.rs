//! Giving what we send its place in the task, and putting it under the ratchet.

use chaperone_crypto::{
    Extension, Failure,
    ratchet::{self, Content},
};
use chaperone_wire::TaskStatus;

use crate::{Conversation, SentMessage, retransmit::MAX_RETRANSMISSIONS};

#[derive(Debug, PartialEq)]
pub enum SendError {
    /// The contact uses the ratchet, and we have neither a session with them nor their prekeys.
    NoPrekeys,
    Crypto(Failure),
}

impl From<Failure> for SendError {
    fn from(failure: Failure) -> Self {
        Self::Crypto(failure)
    }
}

impl Conversation {
    /// Returns what goes into the envelope, and the record to keep of it. `earlier` is the record
    /// of the last attempt at the same message. After an error, the state is not to be stored.
    pub fn send<T: Content>(
        &mut self,
        content: T,
        earlier: Option<SentMessage>,
        now: i64,
    ) -> Result<(T, Option<SentMessage>), SendError> {
        self.send_after(None, content, earlier, now)
    }

    /// As [`Self::send`], for a message that follows `before` in a batch. A hub takes all of a batch
    /// or none of it, so this one has its place before that one is confirmed.
    pub fn send_after<T: Content>(
        &mut self,
        before: Option<&SentMessage>,
        mut content: T,
        earlier: Option<SentMessage>,
        now: i64,
    ) -> Result<(T, Option<SentMessage>), SendError> {
        let Some(extension) = content.extension_mut() else { return Ok((content, None)) };
        self.name_reader(&mut extension.header);
        let header = &extension.header;
        if header.retransmit.is_some() || header.is_placeholder || self.task.is_control {
            // These have no words of the person's and no place in a task, and must work when the
            // ratchet does not.
            return Ok((content, None));
        }
        let mut sent = self.assign_place(extension, before, earlier.unwrap_or_default(), now);
        let is_ratcheted = self.contact.ratchet.is_available();
        self.task.secrecy.record(is_ratcheted);
        if !is_ratcheted {
            return Ok((content, Some(sent)));
        }
        extension.have = self.task.acknowledgement(now);
        extension.replaces = sent.attempts.clone();
        let outer = self.ratchet_encrypt(content, now)?;
        if let Some(message) = outer.ratchet()
            && self.sessions.is_unanswered(message.session)
            && self.contact.has_old_card(now)
        {
            self.task.secrecy.record_unconfirmed(message.session);
        }
        sent.attempts.extend(outer.ratchet().map(ratchet::Message::position));
        sent.attempts.drain(..sent.attempts.len().saturating_sub(MAX_RETRANSMISSIONS));
        Ok((outer, Some(sent)))
    }

    /// What the hub has taken keeps its place. Anything else goes at the end.
    fn assign_place(
        &self,
        Extension { id, header, .. }: &mut Extension,
        before: Option<&SentMessage>,
        mut sent: SentMessage,
        now: i64,
    ) -> SentMessage {
        if !sent.is_confirmed {
            sent.id.clone_from(id);
            let count = before.and_then(|it| it.number).unwrap_or(self.task.sent.count);
            sent.number = (id != self.task.id.as_str()).then_some(count + 1);
            sent.previous = before.map(|it| it.id.clone()).or(self.task.sent.last_id.clone());
            sent.status = header.status.as_deref().and_then(TaskStatus::named);
            sent.sent_at = now;
            sent.has_card = header.card.is_some();
        }
        header.number = sent.number;
        header.previous.clone_from(&sent.previous);
        header.at.get_or_insert(sent.sent_at);
        sent
    }

    fn ratchet_encrypt<T: Content>(&mut self, content: T, now: i64) -> Result<T, SendError> {
        let prekeys = self.contact.prekeys();
        if let Some(prekeys) = prekeys {
            self.sessions.retire_outdated(prekeys);
        }
        // If both sides fell back on the session that the other has given up, the ratchet would
        // never turn.
        if !self.sessions.is_open() || self.sessions.is_latest_retired() && prekeys.is_some() {
            let prekeys = prekeys.ok_or(SendError::NoPrekeys)?;
            let fingerprint = self.local.fingerprint;
            self.sessions.start((self.local.device(now)?, fingerprint), prekeys, now)?;
        }
        Ok(ratchet::seal_outer(content, |json| self.sessions.encrypt(json, &self.task.id, now))?)
    }
}
