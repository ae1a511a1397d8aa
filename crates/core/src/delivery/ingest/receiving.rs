//! What becomes of each message in a task that is admitted. It takes three steps, so that the
//! costly one in the middle needs no history and many can run at once.

use std::ops::ControlFlow;

use chaperone_crypto::{PublicKey, Sealed, Verified, manifest::AnyMessage, ratchet::Content};
use chaperone_protocol::{Conversation, Incoming, Known, Received, Requirements};
use chaperone_wire::Id;

use super::{
    Ingest,
    admission::{self, TaskReader},
    cause::RejectionCause,
    effects, outcome,
};
use crate::{
    base::Result,
    delivery::{confirmation, notifier::Outcome},
    store::{Arrival, DomainEvent, Sender, Tx, arrivals, conversations, inbox},
    view::Kind,
};

/// A message as its carrier gives it. None of this has been checked.
pub(crate) struct SealedMessage {
    pub(crate) id: Id,
    /// An agent id on the hub.
    pub(crate) sender: Option<Id>,
    pub(crate) file_id: Option<Id>,
    pub(crate) created_at: i64,
    /// By this, one of our own is recognised even if its content is gone.
    pub(crate) signature: String,
    pub(crate) envelope: Result<Sealed, RejectionCause>,
}

/// A message on its way into the history.
pub(crate) struct PendingMessage {
    arrival: Arrival,
    stage: Stage,
}

enum Stage {
    /// With the keys of which one must have signed it.
    Sealed {
        envelope: Sealed,
        signers: Vec<PublicKey>,
        me: Id,
    },
    /// It stands for a file in PairAI's form, which is opened once that is fetched.
    File(Sealed),
    Open(Box<Verified<AnyMessage>>),
    Rejected(RejectionCause),
}

impl PendingMessage {
    pub(crate) fn is_rejected(&self) -> bool {
        matches!(self.stage, Stage::Rejected(_))
    }
}

impl Ingest {
    /// Checks all that can be checked without a key. Gives nothing for what is known already.
    pub(crate) fn check(
        &self,
        tx: &Tx,
        reader: &TaskReader,
        message: SealedMessage,
    ) -> Result<Option<PendingMessage>> {
        let SealedMessage { id, sender, file_id, created_at, signature, envelope } = message;
        let (task, is_own) = (&reader.task, sender.as_ref() == Some(&reader.me));
        if arrivals::has_message(tx, task, &id)? {
            return Ok(None);
        }
        // Most often one of our own only confirms delivery. If not, it is checked like any other.
        if is_own
            && (confirmation::confirm_signature(tx, task, &signature, &id, file_id.as_ref())?
                || matches!(envelope, Err(RejectionCause::Deleted)))
        {
            return Ok(None);
        }
        let signers = match sender {
            _ if is_own => Ok(self.identity.signers(tx)?),
            Some(sender) if sender == reader.route.agent_id => {
                reader.signers.clone().map_err(RejectionCause::Barred)
            }
            Some(_) => Err(RejectionCause::NotInTask),
            None => Err(RejectionCause::Malformed),
        };
        let stage = match (signers, envelope) {
            (Err(cause), _) | (_, Err(cause)) => Stage::Rejected(cause),
            (Ok(_), Ok(sealed)) if file_id.is_some() => Stage::File(sealed),
            (Ok(signers), Ok(envelope)) => {
                Stage::Sealed { envelope, signers, me: reader.me.clone() }
            }
        };
        let from = Sender { task: task.clone(), contact: reader.contact.clone(), outgoing: is_own };
        Ok(Some(PendingMessage {
            arrival: Arrival { from, hub_id: id, file_id, created_at },
            stage,
        }))
    }

    /// Verifies the signature and unwraps the RSA layer.
    pub(crate) fn open(&self, PendingMessage { arrival, stage }: PendingMessage) -> PendingMessage {
        let Stage::Sealed { envelope, signers, me } = &stage else {
            return PendingMessage { arrival, stage };
        };
        let opened = self.identity.open(envelope, signers, &arrival.from.task, me).map(Box::new);
        PendingMessage {
            arrival,
            stage: opened.map_or_else(|error| Stage::Rejected(error.into()), Stage::Open),
        }
    }

    /// Stores messages that have been opened, in one transaction with `bookkeeping`, and tells the
    /// person.
    pub(crate) fn store_all(
        &self,
        reader: &TaskReader,
        messages: Vec<PendingMessage>,
        bookkeeping: impl FnOnce(&Tx) -> Result<()>,
    ) -> Result<Vec<Outcome>> {
        let outcomes = self.store.write(|tx| {
            bookkeeping(tx)?;
            if messages.is_empty() {
                return Ok(Vec::new());
            }
            conversations::with_conversation(
                tx,
                self.identity.local(),
                &reader.contact,
                &reader.task,
                |conversation| {
                    messages
                        .into_iter()
                        .map(|message| self.store_one(tx, conversation, message))
                        .collect()
                },
            )
        })?;
        self.notifier.report(&reader.task, &outcomes);
        self.wakers.receipts.wake();
        if self.store.peek(inbox::has_waiting_transfers)? {
            self.wakers.transfers.wake();
        }
        Ok(outcomes)
    }

    fn store_one(
        &self,
        tx: &Tx,
        conversation: &mut Conversation,
        PendingMessage { arrival, stage }: PendingMessage,
    ) -> Result<Outcome> {
        // A hub can list one message twice.
        if arrivals::has_message(tx, &arrival.from.task, &arrival.hub_id)? {
            return Ok(Outcome::Nothing);
        }
        let requirements = conversation.requirements();
        match stage {
            // Nothing in a control task is shown, and a report that is damaged is asked for again.
            Stage::File(_) | Stage::Rejected(_) if conversation.task.is_control => {
                Ok(Outcome::Nothing)
            }
            Stage::File(envelope) => self.files.expect_blob(tx, &arrival, &envelope, requirements),
            Stage::Rejected(cause) => outcome::reject(tx, &arrival, &cause),
            Stage::Sealed { .. } => outcome::reject(tx, &arrival, &"it was not opened".into()),
            Stage::Open(signed) => {
                match run_protocol(tx, conversation, &arrival, requirements, None, *signed)? {
                    ControlFlow::Continue(message) => self.store_content(tx, &arrival, &message),
                    ControlFlow::Break(outcome) => Ok(outcome),
                }
            }
        }
    }

    fn store_content(
        &self,
        tx: &Tx,
        arrival: &Arrival,
        message: &Verified<AnyMessage>,
    ) -> Result<Outcome> {
        let (from, extension) = (&arrival.from, message.extension());
        let content = match &**message {
            AnyMessage::Text(content) => content,
            AnyMessage::File { body, .. } => {
                return self.files.receive_manifest(tx, arrival, message, body);
            }
        };
        if let Some(title) = extension.and_then(|extension| extension.title.as_ref()) {
            // It is the task itself, sent again.
            let is_awaited = arrivals::lacks_title(tx, from)?;
            if is_awaited {
                tx.publish(DomainEvent::TitleArrived { task: &from.task })?;
                admission::set_title(tx, from, title, &content.body, extension)?;
            }
            outcome::keep_hidden(tx, arrival, extension, message.digest())?;
            return Ok(Outcome::of(from, is_awaited));
        }
        if let Some(extension) = extension
            && let Some(amendment) = &extension.amends
        {
            let is_news = outcome::accept_amendment(
                tx,
                arrival,
                &content.body,
                extension,
                amendment,
                message,
            )?;
            return Ok(Outcome::of(from, is_news));
        }
        let kind = if content.content_type == "json" { Kind::Json } else { Kind::Text };
        let seq = arrivals::insert(tx, arrival, kind, "")?;
        Ok(Outcome::of(from, outcome::accept(tx, arrival, seq, &content.body, extension, message)?))
    }
}

/// Puts a message or a file through the protocol. Continues if there is content to store. A file
/// has had its `placeholder` in the history since it was announced.
pub(crate) fn run_protocol<T: Content>(
    tx: &Tx,
    conversation: &mut Conversation,
    arrival: &Arrival,
    requirements: Requirements,
    placeholder: Option<i64>,
    signed: Verified<T>,
) -> Result<ControlFlow<Outcome, Verified<T>>> {
    let (known, mut effects) = (look_up(tx, arrival, &signed)?, Vec::new());
    let written_at = signed.extension().and_then(|extension| extension.header.at);
    let incoming = Incoming { signed, is_own: arrival.from.outgoing, requirements, known };
    let received = conversation.receive(incoming, &mut effects, tx.now())?;
    effects::apply(tx, &arrival.from, conversation, effects, placeholder, written_at)?;
    match received {
        Received::Content(content) | Received::Duplicate(content) => {
            return Ok(ControlFlow::Continue(content));
        }
        Received::Rejected(rejection) => {
            return outcome::reject(tx, arrival, &RejectionCause::Protocol(rejection))
                .map(ControlFlow::Break);
        }
        Received::Nothing => {}
        Received::Control(control) => {
            outcome::keep_hidden(tx, arrival, control.extension(), control.digest())?
        }
        Received::Undecryptable(outer) => {
            arrivals::hide(tx, arrivals::insert(tx, arrival, Kind::Notice, "")?, outer.digest())?
        }
    }
    Ok(ControlFlow::Break(Outcome::Nothing))
}

fn look_up<T: Content>(tx: &Tx, arrival: &Arrival, signed: &Verified<T>) -> Result<Known> {
    let (from, extension) = (&arrival.from, signed.extension());
    let mut known = Known {
        ciphertext: arrivals::has_ciphertext(tx, signed.digest())?,
        id: outcome::earlier_copy(tx, arrival, extension)?.is_some(),
        ..Known::default()
    };
    if let Some(previous) = extension.and_then(|extension| extension.header.previous.as_ref()) {
        known.previous = arrivals::find_by_own_id(tx, from, previous)?.is_some();
        known.unfetched_file = !known.previous && arrivals::has_unfetched_file(tx, &from.task)?;
    }
    Ok(known)
}
