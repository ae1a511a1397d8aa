//! Doing what the protocol asks for, and finding the words for it.

use chaperone_crypto::ReportKind;
use chaperone_protocol::{Conversation, Effect, NoticeId};
use chaperone_wire::Id;

use super::outcome;
use crate::{
    base::Result,
    delivery::{pins, reporting, retransmission},
    store::{Sender, Tx, arrivals, conversations, deletion, messages, reports, secrets, sent},
};

const LATE: &str = "What belongs here was held back by the hub. It came late, and is further down.";
const LOST: &str = "What was written here could not be opened, because this copy of your profile \
                    never had its key. It was asked for again, and comes if no other copy has read it.";

const OWN_LOST: &str = "You wrote here from another copy of this profile. Forward secrecy keeps \
                        this copy from opening that.";

pub(super) fn apply(
    tx: &Tx,
    from: &Sender,
    conversation: &mut Conversation,
    effects: Vec<Effect>,
    placeholder: Option<i64>,
    written_at: Option<i64>,
) -> Result<()> {
    let task = &from.task;
    for effect in effects {
        match effect {
            Effect::NewDevice => pins::report_new_device(tx, &from.contact)?,
            Effect::PrekeyUsed => secrets::record_prekey_use(tx)?,
            Effect::Acknowledged { through } => sent::withhold_through(tx, task, &through)?,
            Effect::RetransmitRequested(request) => {
                let at = written_at.unwrap_or_default().min(tx.now());
                retransmission::answer_request(tx, &conversation.contact, task, &request, at)?
            }
            Effect::ReceiptDue { id } if conversation.contact.exchanges_receipts() => {
                reports::queue(tx, &from.contact, task, &id, ReportKind::Received)?
            }
            Effect::ReceiptDue { .. } => {}
            Effect::Reported { report, at } => {
                reporting::receive(tx, &from.contact, conversation, report, at)?
            }
            Effect::SessionSettled { session, is_answered } => {
                conversations::settle_session(tx, session, is_answered)?
            }
            Effect::Missing { id, count, notice, may_be_file } => {
                if let Some(notice) = show_gap(tx, task, &id, count, notice, may_be_file)? {
                    conversation.task.gaps.attach_notice(&id, notice);
                }
            }
            Effect::Undecryptable { id } => conversation
                .task
                .gaps
                .attach_notice(&id, messages::add_unread_notice(tx, task, LOST)?),
            Effect::OwnUndecryptable => drop(messages::add_unread_notice(tx, task, OWN_LOST)?),
            // A file that was announced before the notice is in its right place.
            Effect::GapClosed { notice, is_late: true }
                if placeholder.is_none_or(|seq| seq > notice) =>
            {
                messages::reword_notice(tx, notice, LATE)?
            }
            Effect::GapClosed { notice, .. } => deletion::hide_message(tx, task, notice)?,
        }
    }
    Ok(())
}

/// Returns the notice, if it had to add one.
fn show_gap(
    tx: &Tx,
    task: &Id,
    id: &str,
    count: u32,
    notice: Option<NoticeId>,
    may_be_file: bool,
) -> Result<Option<NoticeId>> {
    let mut text = reporting::gap_sentence(count);
    if may_be_file {
        text += " This may be a file above that has not been fetched yet.";
    }
    if let Some(notice) = notice {
        messages::reword_notice(tx, notice, &text)?;
        return Ok(None);
    }
    if arrivals::is_rejected(tx, task, id)? {
        // The rejection already stands in its place.
        return Ok(None);
    }
    if !may_be_file {
        outcome::audit_rejection(tx, task, &text)?;
    }
    messages::add_unread_notice(tx, task, &text).map(Some)
}
