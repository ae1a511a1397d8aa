//! What becomes of each message that arrives.

use chaperone_crypto::{
    Extension, Verified,
    manifest::AnyMessage,
    ratchet::{Content, SessionRecord},
};
use chaperone_db::Queries;
use chaperone_wire::{Id, now};

use super::{Inside, Sender, Tx, ratchet::BARE, word};
use crate::{
    Result,
    audit::{self, Deed},
    view::{AuditKind, Author, Kind},
};

/// The most rejections that one task shows. A hub can make any number.
const REJECTIONS: u32 = 200;

const OWN_LOST: &str = "You wrote here from another copy of this profile. Forward secrecy keeps \
                        this copy from opening that.";

/// What the hub says about a message that is not in the history.
#[derive(Clone)]
pub(crate) struct Arrival {
    pub(crate) from: Sender,
    pub(crate) hub_id: Id,
    pub(crate) file_id: Option<Id>,
    pub(crate) created_at: i64,
}

impl Arrival {
    pub(super) fn outcome(&self, shown: bool) -> Outcome {
        if shown && !self.from.outgoing { Outcome::Received } else { Outcome::Nothing }
    }
}

#[derive(PartialEq)]
pub(crate) enum Outcome {
    Received,
    Rejected,
    /// It was known already, is our own, or is yet to be fetched.
    Nothing,
}

impl Tx<'_> {
    /// Whether the hub's message with this id is stored, other than as a rejection.
    pub(crate) fn has_message(&self, task: &Id, hub_id: &Id) -> Result<bool> {
        let sql = "SELECT 1 FROM messages WHERE task_id = ? AND hub_id = ? AND kind != 'rejected'";
        Ok(self.sql.one(sql, (task, hub_id), |_| Ok(()))?.is_some())
    }

    pub(crate) fn receive(
        &self,
        link: &mut SessionRecord,
        arrival: &Arrival,
        signed: Verified<AnyMessage>,
    ) -> Result<Outcome> {
        let message = match self.take_in(link, (arrival, self.is_strict(&arrival.from)?), signed)? {
            Ok(message) => message,
            Err(outcome) => return Ok(outcome),
        };
        let content = match &*message {
            AnyMessage::Text(content) => content,
            AnyMessage::File { body, .. } => return self.receive_manifest(arrival, &message, body),
        };
        if let Some(task @ Extension { title: Some(title), .. }) = message.extension() {
            let is_news = self.unlock_task(&arrival.from, (title, &content.body), task)?;
            return self.keep_hidden(arrival, &message).map(|()| arrival.outcome(is_news));
        }
        let kind = if content.content_type == "json" { Kind::Json } else { Kind::Text };
        let seq = self.add_arrival(arrival, kind, "")?;
        let shown =
            self.accept(arrival, seq, &content.body, message.extension(), message.digest())?;
        Ok(arrival.outcome(shown))
    }

    /// The steps that all forms share. The inner error says that there is nothing left to store.
    pub(super) fn take_in<T: Content>(
        &self,
        link: &mut SessionRecord,
        (arrival, is_strict): (&Arrival, bool),
        signed: Verified<T>,
    ) -> Result<Result<Verified<T>, Outcome>> {
        // Senders encrypt afresh each time, so only a hub makes the same ciphertext come twice.
        let seen = "SELECT 1 FROM messages WHERE digest = ?";
        if self.sql.one(seen, [signed.digest()], |_| Ok(()))?.is_some() {
            return self.reject(arrival, REPLAY).map(Err);
        }
        let (from, session) = (&arrival.from, signed.ratchet().map(|it| it.session));
        let is_new = self.earlier_copy(arrival, signed.extension())?.is_none();
        let (content, is_open) = match self.unveil(link, (from, is_strict), signed)? {
            Inside::Open(content) => (content, true),
            Inside::Lost(cover) => (cover, false),
            Inside::Bare(content) => {
                if let Some(own) =
                    content.extension().filter(|it| is_new && it.header.number.is_some())
                {
                    self.miss(from, &own.id, None)?;
                }
                return self.reject(arrival, BARE).map(Err);
            }
            Inside::Malformed(error) => return self.reject(arrival, &error.to_string()).map(Err),
        };
        let extension = content.extension();
        let is_control = extension.is_some_and(|it| it.header.is_control());
        if session.is_some() || !is_control {
            self.note_secrecy(&from.task, session.is_some())?;
        }
        if is_open && session.is_some() {
            self.make_strict(&from.task)?;
        }
        if let Some(extension) = extension.filter(|_| is_new) {
            self.heed(link, from, extension, is_open || is_control)?;
        }
        if is_open && !is_control {
            return Ok(Ok(content));
        }
        let Some(lost) = extension.filter(|_| is_new && !is_control) else {
            return self.keep_hidden(arrival, &content).map(|()| Err(Outcome::Nothing));
        };
        // It keeps no id, so that a second copy will count as new.
        self.hide_arrival(self.add_arrival(arrival, Kind::Notice, "")?, content.digest())?;
        match from.outgoing {
            true if lost.id == from.task.as_str() => Ok(Err(Outcome::Nothing)),
            true => self.remark(&from.task, OWN_LOST).map(|_| Err(Outcome::Nothing)),
            false => self.miss(from, &lost.id, session).map(|()| Err(Outcome::Nothing)),
        }
    }

    /// Acts on what a new message says beside its content.
    fn heed(
        &self,
        link: &mut SessionRecord,
        from: &Sender,
        extension: &Extension,
        is_had: bool,
    ) -> Result<()> {
        let (task, Extension { header, have, .. }) = (&from.task, extension);
        header.status.as_ref().map(|status| self.vouch(task, status)).transpose()?;
        if from.outgoing {
            return Ok(());
        }
        have.as_ref().map(|id| self.settle_through(task, id)).transpose()?;
        if let Some(again) = &header.retransmit {
            link.retire(|session, _| again.broken.contains(&session));
            if self.owe(task, again)? > 0 && !again.broken.is_empty() {
                self.remark(
                    task,
                    "Your contact could not open what you last wrote, so it is sent again.",
                )?;
            }
        }
        self.follow(task, extension, is_had)
    }

    /// Stores something genuine that is not for showing, to recognise it by.
    fn keep_hidden<T: Content>(&self, arrival: &Arrival, content: &Verified<T>) -> Result<()> {
        let seq = self.add_arrival(arrival, Kind::Notice, "")?;
        if !self.is_repeat(arrival, seq, content.extension(), content.digest())? {
            let sql = "UPDATE messages SET own_id = coalesce(?, own_id) WHERE seq = ?";
            self.sql.change(sql, (own_id(content.extension()), seq))?;
            self.hide_arrival(seq, content.digest())?;
        }
        Ok(())
    }

    fn hide_arrival(&self, seq: i64, digest: &[u8; 32]) -> Result<()> {
        self.sql.change(
            "UPDATE messages SET kind = 'hidden', digest = ? WHERE seq = ?",
            (digest, seq),
        )?;
        Ok(())
    }

    pub(super) fn is_rejected(&self, task: &Id, hub_id: &str) -> Result<bool> {
        let sql = "SELECT 1 FROM messages WHERE task_id = ? AND hub_id = ? AND kind = 'rejected'";
        Ok(self.sql.one(sql, (task, hub_id), |_| Ok(()))?.is_some())
    }

    /// Records that something failed its checks, once for each message.
    pub(crate) fn reject(&self, arrival: &Arrival, cause: &str) -> Result<Outcome> {
        let known = "SELECT 1 FROM messages WHERE task_id = ? AND hub_id = ?";
        if self.sql.one(known, (&arrival.from.task, &arrival.hub_id), |_| Ok(()))?.is_some() {
            return Ok(Outcome::Nothing);
        }
        let count = "SELECT count(*) FROM messages INDEXED BY rejected_messages
                     WHERE kind = 'rejected' AND task_id = ?";
        if self.sql.one(count, [&arrival.from.task], |row| row.get(0))? >= Some(REJECTIONS) {
            return Ok(Outcome::Rejected);
        }
        tracing::warn!(task = %arrival.from.task, id = %arrival.hub_id, "rejected a message: {cause}");
        let what = if arrival.file_id.is_some() { "file" } else { "message" };
        let sentence = format!("A {what} was rejected: {cause}.");
        self.add_arrival(arrival, Kind::Rejected, &sentence)?;
        self.audit_rejection(&arrival.from.task, &sentence)?;
        Ok(Outcome::Rejected)
    }

    pub(crate) fn audit_rejection(&self, task: &Id, sentence: &str) -> Result<()> {
        let contact = self.find_task(task)?.map(|task| task.contact);
        self.audit(Deed::new(AuditKind::Rejection, audit::ITSELF, sentence).about(&contact, task))
    }

    pub(super) fn add_arrival(&self, arrival: &Arrival, kind: Kind, body: &str) -> Result<i64> {
        if kind != Kind::Notice {
            let sql = "UPDATE tasks SET updated_at = ?, deleted = 0 WHERE id = ?";
            self.sql.change(sql, (now(), &arrival.from.task))?;
        }
        self.sql.change(
            "INSERT INTO messages (task_id, outgoing, kind, body, own_id, hub_id, file_id, created_at)
             VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
            (&arrival.from.task, arrival.from.outgoing, word(kind), body, Id::random(), &arrival.hub_id, &arrival.file_id, arrival.created_at),
        )?;
        Ok(self.sql.last_insert_rowid())
    }

    /// Fills in a message that passed its checks, or hides it if its sender had to send it twice.
    /// Returns whether it is shown.
    pub(super) fn accept(
        &self,
        arrival: &Arrival,
        seq: i64,
        body: &str,
        extension: Option<&Extension>,
        digest: &[u8; 32],
    ) -> Result<bool> {
        if self.is_repeat(arrival, seq, extension, digest)? {
            return Ok(false);
        }
        let written_at = extension.and_then(|it| it.header.at).map(|at| at.clamp(0, now()));
        self.sql.change(
            "UPDATE messages SET body = ?, own_id = coalesce(?, own_id), digest = ?, author = ?,
                                 created_at = coalesce(?, created_at)
             WHERE seq = ?",
            (body, own_id(extension), digest, claimed_author(extension), written_at, seq),
        )?;
        if arrival.from.outgoing {
            // Whoever wrote this had read what came before.
            self.mark_read(&arrival.from.task, seq)?;
        } else {
            self.announce(Some(&arrival.from.task), Some(seq), None)?;
        }
        Ok(true)
    }

    /// Hides row `seq` if it is a second copy, and returns whether it is.
    fn is_repeat(
        &self,
        arrival: &Arrival,
        seq: i64,
        of: Option<&Extension>,
        digest: &[u8; 32],
    ) -> Result<bool> {
        // An earlier bad copy stays on show, and gives up its id to the sound one.
        self.sql.change(
            "UPDATE messages SET hub_id = NULL WHERE task_id = ? AND hub_id = ? AND kind = 'rejected'",
            (&arrival.from.task, &arrival.hub_id),
        )?;
        let Some(earlier) = self.earlier_copy(arrival, of)? else { return Ok(false) };
        self.hide_arrival(seq, digest)?;
        // A backup can hold as queued what was sent after it was made.
        if self.sql.change("DELETE FROM outbox WHERE seq = ?", [earlier])? > 0 {
            self.set_hub_ids(earlier, &arrival.hub_id, arrival.file_id.as_ref())?;
        }
        Ok(true)
    }

    /// The message that its sender gave the same id, if there is one.
    pub(super) fn earlier_copy(
        &self,
        arrival: &Arrival,
        of: Option<&Extension>,
    ) -> Result<Option<i64>> {
        let sql = "SELECT seq FROM messages WHERE task_id = ? AND own_id = ? AND outgoing = ?";
        Ok(self
            .sql
            .one(sql, (&arrival.from.task, own_id(of), arrival.from.outgoing), |row| row.get(0))?)
    }
}

fn own_id(extension: Option<&Extension>) -> Option<Id> {
    extension?.id.parse().ok()
}

/// An author that only a later version knows counts as none.
pub(super) fn claimed_author(extension: Option<&Extension>) -> Option<String> {
    serde_json::from_value::<Author>(extension?.author.as_deref()?.into()).ok().and_then(word)
}

pub(super) const REPLAY: &str = "it is a replay of an earlier one";
