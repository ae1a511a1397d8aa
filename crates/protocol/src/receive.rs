//! What becomes of each task and message whose envelope has been verified.

use chaperone_crypto::{
    Extension, Failure, OpenError, TaskContent, Verified,
    card::{Card, SignedCard},
    ratchet::{self, Bundle, Content, Public},
};
use chaperone_wire::TaskStatus;

use crate::{Conversation, Effect, RatchetUse, ReaderNaming, Rejection, reader::Reader, receipts};

/// A message, or a file that came as one blob.
pub struct Incoming<T> {
    pub signed: Verified<T>,
    /// Whether this identity sent it, before an import or after a backup.
    pub is_own: bool,
    /// As they were when it was announced. A file is opened later than that.
    pub requirements: Requirements,
    pub known: Known,
}

/// What a contact has done before, so that nothing less is taken from them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Requirements {
    pub ratchet: bool,
    /// It is asked only of what does not open under the ratchet, whose keys are for this device
    /// alone.
    pub reader: bool,
}

/// What the history has of an incoming message. The history is too large to be part of the state.
#[derive(Clone, Copy, Debug, Default)]
pub struct Known {
    /// It has had this very ciphertext.
    pub ciphertext: bool,
    /// It has a message to which the same sender gave the same id.
    pub id: bool,
    /// It has the message that this one names as the one before it.
    pub previous: bool,
    /// The hub has announced a file of the contact's that is not yet opened. Nothing vouches for
    /// that, so it only changes how a gap is described.
    pub unfetched_file: bool,
}

pub enum Received<T> {
    /// New content, to be shown.
    Content(Verified<T>),
    /// Content that its sender had to send twice.
    Duplicate(Verified<T>),
    /// Nothing to show. Its id is to be kept, to recognise it by.
    Control(Verified<T>),
    /// An outer payload for which this device has no key. Its id is not to be kept, so that a
    /// second copy will count as new.
    Undecryptable(Verified<T>),
    /// It came in a control task. Taking it twice does no harm, so nothing of it is to be kept.
    Nothing,
    Rejected(Rejection),
}

/// A task that is not in the history, with what the hub says about it.
pub struct IncomingTask {
    pub signed: Verified<TaskContent>,
    pub is_own: bool,
    pub hub_status: TaskStatus,
}

enum Decrypted<T> {
    Plain(Verified<T>),
    Ratcheted(Verified<T>),
    NoKey(Verified<T>),
    Malformed,
}

impl Conversation {
    pub fn requirements(&self) -> Requirements {
        Requirements {
            ratchet: self.contact.ratchet == RatchetUse::Required
                || self.task.secrecy.requires_ratchet,
            reader: self.contact.reader_naming == ReaderNaming::Required,
        }
    }

    pub fn receive<T: Content>(
        &mut self,
        Incoming { signed, is_own, requirements, known }: Incoming<T>,
        effects: &mut Vec<Effect>,
        now: i64,
    ) -> Result<Received<T>, Failure> {
        if known.ciphertext {
            return Ok(Received::Rejected(Rejection::Replay));
        }
        let reader = match self.check_reader(signed.extension(), is_own) {
            Ok(reader) => reader,
            Err(rejection) => return Ok(Received::Rejected(rejection)),
        };
        let names_us = reader == Reader::Named && !is_own;
        if let Some(extension) = signed.extension().filter(|_| names_us) {
            effects.extend(receipts::reported(extension, now));
        }
        if self.task.is_control {
            self.receive_card(signed.extension(), is_own, effects);
            return Ok(Received::Nothing);
        }
        let session = signed.ratchet().map(|message| message.session);
        let (content, is_open) = match self.ratchet_decrypt(signed, is_own, effects, now)? {
            Decrypted::Malformed => return Ok(Received::Rejected(MALFORMED)),
            Decrypted::Plain(content)
                if requirements.ratchet && !is_own && !is_request(&content) =>
            {
                // A Chaperone that had forgotten our card can send it again, as it should have.
                let own_id = content.extension().filter(|it| it.header.number.is_some());
                if let Some(extension) = own_id.filter(|_| !known.id) {
                    effects.extend(self.task.record_unreadable(&extension.id, None, now));
                }
                return Ok(Received::Rejected(Rejection::Downgrade));
            }
            Decrypted::Plain(_) | Decrypted::NoKey(_)
                if requirements.reader && reader == Reader::Unnamed =>
            {
                return Ok(Received::Rejected(Rejection::NoReader));
            }
            Decrypted::Plain(content) => (content, true),
            Decrypted::Ratcheted(content) => {
                self.task.secrecy.requires_ratchet = true;
                (content, true)
            }
            Decrypted::NoKey(outer) if reader == Reader::Named => (outer, false),
            Decrypted::NoKey(outer) => {
                // It may have been written for someone else, so it is only asked for again. Any card
                // in it has a signature of its own, and has been taken.
                if let Some(extension) = outer.extension().filter(|_| !known.id) {
                    effects.extend(self.task.record_unreadable(&extension.id, session, now));
                }
                return Ok(Received::Undecryptable(outer));
            }
        };
        let Some(extension) = content.extension() else {
            self.task.secrecy.record(false);
            return Ok(Received::Content(content));
        };
        // All that a control message says is in its header, which needs no ratchet key. After a
        // restore, that is the only way to learn that a task has ended, because it then takes no
        // more messages.
        let is_control = extension.header.is_control();
        if session.is_some() || !is_control {
            self.task.secrecy.record(session.is_some());
        }
        let is_readable = is_open || is_control;
        if is_readable && !is_own && extension.header.retransmit.is_none() {
            effects.push(Effect::ReceiptDue { id: extension.id.clone() });
        }
        if known.id {
            let is_content = is_open && !is_control;
            if is_readable && !is_own {
                effects.extend(self.task.record_duplicate(extension, known, now));
            }
            return Ok(if is_content {
                Received::Duplicate(content)
            } else {
                Received::Control(content)
            });
        }
        if let Some(status) = &extension.header.status {
            self.task.status.record_signed(status);
        }
        if !is_own {
            if is_open {
                self.apply_requests(extension, effects);
            }
            effects.extend(self.task.record_order(extension, known, is_readable, now));
        }
        if is_control {
            return Ok(Received::Control(content));
        }
        if is_open {
            return Ok(Received::Content(content));
        }
        if !is_own {
            effects.extend(self.task.record_unreadable(&extension.id, session, now));
        } else if extension.id != self.task.id.as_str() {
            effects.push(Effect::OwnUndecryptable);
        }
        Ok(Received::Undecryptable(content))
    }

    /// Gives no content for a genuine task whose title has to be asked for again, nor for a control
    /// task.
    pub fn receive_task(
        &mut self,
        IncomingTask { signed, is_own, hub_status }: IncomingTask,
        effects: &mut Vec<Effect>,
        now: i64,
    ) -> Result<Result<Option<Verified<TaskContent>>, Rejection>, Failure> {
        let reader = match self.check_reader(signed.extension(), is_own) {
            Ok(reader) => reader,
            Err(rejection) => return Ok(Err(rejection)),
        };
        let header = signed.extension().map(|extension| &extension.header);
        let is_placeholder = header.is_some_and(|header| header.is_placeholder);
        if let Some(extension) = signed.extension().filter(|_| reader == Reader::Named) {
            if !is_own {
                effects.extend(receipts::reported(extension, now));
            }
            if extension.header.is_control_task {
                self.task.is_control = true;
                self.receive_card(Some(extension), is_own, effects);
                return Ok(Ok(None));
            }
        }
        let is_from_chaperone = signed.extension().is_some_and(|it| it.header.at.is_some());
        let session = signed.ratchet().map(|message| message.session);
        let requirements = self.requirements();
        let requires_ratchet = requirements.ratchet && !is_own;
        let content = match self.ratchet_decrypt(signed, is_own, effects, now)? {
            Decrypted::Malformed => return Ok(Err(MALFORMED)),
            Decrypted::Plain(_) if requires_ratchet && !is_from_chaperone => {
                return Ok(Err(Rejection::Downgrade));
            }
            Decrypted::Plain(_) | Decrypted::NoKey(_)
                if requirements.reader && reader == Reader::Unnamed =>
            {
                return Ok(Err(Rejection::NoReader));
            }
            Decrypted::Plain(content) if !requires_ratchet && !is_placeholder => Some(content),
            // A Chaperone that had forgotten our card can send it again, as it should have.
            Decrypted::Plain(_) => None,
            Decrypted::Ratcheted(content) => {
                self.task.secrecy.requires_ratchet = true;
                Some(content)
            }
            Decrypted::NoKey(_) => None,
        };
        self.task.is_own = is_own;
        if !is_placeholder {
            self.task.secrecy.record(session.is_some());
        }
        // Under the ratchet, any later state needs a signature.
        self.task.status.agreed =
            if session.is_some() { TaskStatus::Submitted } else { hub_status };
        match &content {
            _ if is_own => {}
            Some(_) => effects.push(Effect::ReceiptDue { id: self.task.id.to_string() }),
            None => {
                effects.extend(self.task.record_unreadable(&self.task.id.clone(), session, now))
            }
        }
        Ok(Ok(content))
    }

    /// Acts on what the contact says that they have, and on what they ask for.
    fn apply_requests(&mut self, extension: &Extension, effects: &mut Vec<Effect>) {
        effects.extend(extension.have.clone().map(|through| Effect::Acknowledged { through }));
        if let Some(request) = &extension.header.retransmit {
            for session in &request.broken {
                if self.sessions.is_unanswered(*session) {
                    self.settle(*session, false, effects);
                }
            }
            self.sessions.retire(|session, _| request.broken.contains(&session));
            effects.push(Effect::RetransmitRequested(request.clone()));
        }
    }

    fn receive_card(
        &mut self,
        extension: Option<&Extension>,
        is_own: bool,
        effects: &mut Vec<Effect>,
    ) {
        let Some(Extension { header, .. }) = extension else { return };
        let Some(card) = &header.card else { return };
        if is_own {
            // An earlier copy of this profile sent it, and our next card must count as later.
            let issued_at = card.claimed_issue_time().unwrap_or_default();
            self.local.card_issued_at = self.local.card_issued_at.max(issued_at);
            return;
        }
        let uses_ratchet = self.local.uses_ratchet;
        let broken = header.retransmit.as_ref().map_or(&[][..], |request| &request.broken);
        effects.extend(match self.card_proven_later(card, broken) {
            Some(card) => self.contact.take_card(card, uses_ratchet),
            None => self.contact.receive_card(card, uses_ratchet),
        });
    }

    /// The card of a request, if its `broken` sessions show that it is later than the known card.
    ///
    /// A request is written after the sessions that it names began. So it is later than the prekeys
    /// that one of them was begun from, and another device in it is later than that session's. Any
    /// other request may be an old one that the hub has held back.
    fn card_proven_later(&mut self, offered: &SignedCard, broken: &[Public]) -> Option<Card> {
        broken.first()?;
        let card = self.contact.verify_card(offered)?;
        let known = self.contact.prekeys();
        if let Some(known) = known {
            self.sessions.retire_outdated(known);
        }
        let is_other_device =
            card.ratchet.as_ref().map(Bundle::device) != known.map(Bundle::device);
        let is_proof = |session: &Public| {
            self.sessions.is_in_use(*session)
                && (is_other_device || self.sessions.is_unanswered(*session))
        };
        broken.iter().any(is_proof).then_some(card)
    }

    fn settle(&mut self, session: Public, is_answered: bool, effects: &mut Vec<Effect>) {
        self.task.secrecy.settle(session, is_answered);
        effects.push(Effect::SessionSettled { session, is_answered });
    }

    fn ratchet_decrypt<T: Content>(
        &mut self,
        signed: Verified<T>,
        is_own: bool,
        effects: &mut Vec<Effect>,
        now: i64,
    ) -> Result<Decrypted<T>, Failure> {
        self.receive_card(signed.extension(), is_own, effects);
        let Some(message) = signed.ratchet() else { return Ok(Decrypted::Plain(signed)) };
        if is_own || !self.local.uses_ratchet {
            return Ok(Decrypted::NoKey(signed));
        }
        let json = if self.sessions.knows(message) {
            let was_unanswered = self.sessions.is_unanswered(message.session);
            let json = self.sessions.decrypt(message, &self.task.id, now);
            if was_unanswered && json.is_some() {
                self.settle(message.session, true, effects);
            }
            json
        } else {
            let device = self.local.device(now)?;
            let json = self.contact.keys.iter().find_map(|key| {
                self.sessions.accept(device, (message, key.fingerprint()), &self.task.id, now)
            });
            if let Some(their_device) = message.new_device().filter(|_| json.is_some()) {
                effects.push(Effect::PrekeyUsed);
                effects.extend(self.contact.notice_device(their_device));
            }
            json
        };
        let Some(json) = json else { return Ok(Decrypted::NoKey(signed)) };
        self.contact.ratchet = self.contact.ratchet.max(RatchetUse::Used);
        let Some(content) = ratchet::open_outer(signed, &json) else {
            return Ok(Decrypted::Malformed);
        };
        for position in content.extension().iter().flat_map(|it| &it.replaces) {
            self.sessions.forget(*position);
        }
        Ok(Decrypted::Ratcheted(content))
    }
}

const MALFORMED: Rejection = Rejection::Envelope(OpenError::Malformed);

/// A request for retransmission says nothing secret, and must work when the ratchet does not.
fn is_request<T: Content>(content: &Verified<T>) -> bool {
    let header = content.extension().map(|it| &it.header);
    header.is_some_and(|it| it.retransmit.is_some() && it.status.is_none())
}
