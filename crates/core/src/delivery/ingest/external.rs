//! What arrives from other networks. Each has its own cryptography, so its transport has verified
//! the message already.

use chaperone_crypto::Verified;
use chaperone_wire::Id;
use sha2::{Digest, Sha256};

use super::{Ingest, cause::RejectionCause, outcome};
use crate::{
    base::{Result, text},
    delivery::notifier::Outcome,
    store::{Arrival, OutboxItem, Sender, Tx, arrivals, messages, outbox, tasks, threads},
    view::{Kind, Placed},
};

const TITLE_CHARS: usize = 60;

pub(crate) struct ExternalMessage {
    /// The sender's name for the conversation, if they gave one.
    pub(crate) thread: Option<String>,
    pub(crate) kind: Kind,
    pub(crate) body: String,
    /// What else the person should know about it, in our words.
    pub(crate) label: Option<String>,
    pub(crate) written_at: i64,
}

/// The id of the message that answers `id`.
pub(crate) fn answer_to(id: &Id) -> Id {
    format!("{id}-answer").parse().unwrap_or_else(|_| Id::random())
}

impl Ingest {
    /// Stores a message in the task of its thread, or with none in the contact's latest that is
    /// open. Gives nothing for one that has come before.
    pub(crate) fn receive_external(
        &self,
        contact: &Id,
        message: &Verified<ExternalMessage>,
    ) -> Result<Option<Placed>> {
        let placed = self.store.write(|tx| {
            if !arrivals::remember(tx, message.digest())? {
                return Ok(None);
            }
            let task_id = match &message.thread {
                Some(thread) => {
                    threads::task_for(tx, contact, thread, &title_for(message, thread))?
                }
                None => threads::open_task_with(tx, contact)?,
            };
            let seq = accept(
                tx,
                &external_arrival(tx, contact, &task_id, Id::random(), message.written_at),
                message,
            )?;
            let contact_name = tasks::get(tx, &task_id)?.contact_name;
            Ok(Some(Placed {
                task_id,
                contact_name,
                message: messages::get(tx, seq)?,
                answer: None,
            }))
        })?;
        if let Some(placed) = &placed {
            self.notifier.report(&placed.task_id, &[Outcome::Received]);
        }
        Ok(placed)
    }

    /// Takes `item` out of the outbox, in one transaction with the answer to it. `sent` is its id.
    pub(crate) fn receive_answer(
        &self,
        contact: &Id,
        item: &OutboxItem,
        sent: &Id,
        answer: &Verified<ExternalMessage>,
    ) -> Result<()> {
        self.store.write(|tx| {
            outbox::remove(tx, item)?;
            accept(
                tx,
                &external_arrival(tx, contact, &item.task, answer_to(sent), answer.written_at),
                answer,
            )
        })?;
        self.notifier.report(&item.task, &[Outcome::Received]);
        Ok(())
    }

    /// Shows the person that something in a contact's name failed its checks, once for each
    /// `content`.
    pub(crate) fn reject_external(
        &self,
        contact: &Id,
        content: &[u8],
        cause: &RejectionCause,
    ) -> Result<()> {
        let id = hex::encode(Sha256::digest(content)).parse().unwrap_or_else(|_| Id::random());
        let outcome = self.store.write(|tx| {
            if threads::has_message_from(tx, contact, &id)? {
                return Ok(Outcome::Nothing);
            }
            let task = threads::open_task_with(tx, contact)?;
            outcome::reject(tx, &external_arrival(tx, contact, &task, id, tx.now()), cause)
        })?;
        self.notifier.report(contact, &[outcome]);
        Ok(())
    }
}

fn accept(tx: &Tx, arrival: &Arrival, message: &Verified<ExternalMessage>) -> Result<i64> {
    let seq = arrivals::insert(tx, arrival, message.kind, "")?;
    arrivals::set_label(tx, seq, message.label.as_deref())?;
    outcome::accept(tx, arrival, seq, &message.body, None, message)?;
    Ok(seq)
}

fn title_for(message: &ExternalMessage, thread: &str) -> String {
    let first_line = message.body.lines().find(|line| !line.trim().is_empty());
    text::label(first_line.filter(|_| message.kind == Kind::Text).unwrap_or(thread), TITLE_CHARS)
}

pub(crate) fn external_arrival(
    tx: &Tx,
    contact: &Id,
    task: &Id,
    id: Id,
    written_at: i64,
) -> Arrival {
    let from = Sender { task: task.clone(), contact: contact.clone(), outgoing: false };
    Arrival { from, hub_id: id, file_id: None, created_at: written_at.clamp(0, tx.now()) }
}
