//! What contacts are to be asked for, what is sent to them again, and what is given up.

use chaperone_crypto::{ReportKind, RetransmitRequest};
use chaperone_protocol::{
    Check, Contact, MAX_REPORTED_IDS, NotResent, Receipt, Resend, SentMessage,
};
use chaperone_wire::Id;

use crate::{
    base::{HubId, Result},
    store::{
        Tx, arrivals, conversations, gaps, messages, receipts, recovery, reports, sent, tasks,
    },
};

/// Whether there is anything to ask for, to send again, or to put back on the hub.
pub(crate) fn is_due(tx: &Tx, hub: HubId) -> Result<bool> {
    Ok(!recovery::tasks_to_repair(tx, hub)?.is_empty()
        || !sent::requested(tx, hub)?.is_empty()
        || !due_requests(tx, hub)?.is_empty())
}

/// One for each task.
pub(crate) fn due_requests(tx: &Tx, hub: HubId) -> Result<Vec<(Id, RetransmitRequest)>> {
    let mut requests = Vec::new();
    for (task, contact) in gaps::tasks_with_gaps(tx, hub)? {
        if arrivals::may_yet_fetch_file(tx, &task)? {
            // What is missing may be that file, which would then come twice.
            continue;
        }
        let request =
            gaps::load(tx, &task)?.due_request(conversations::ratchet_use(tx, &contact)?, tx.now());
        requests.extend(request.map(|request| (task, request)));
    }
    Ok(requests)
}

const NOT_RECEIVED: &str =
    "Your contact says that some of what you wrote has not come, so it is sent again.";
const NOT_OPENED: &str = "Your contact could not open what you last wrote, so it is sent again.";
const NOT_DELIVERED: &str = "Something that you had sent here turned out not to have arrived.";

const WITHHELD: &str = "Your contact says that they do not have it, as happens after restoring a backup. Someone who has stolen their key could say the same, so it is sent again only if you choose to.";
const EXHAUSTED: &str = "It was sent again ten times, and has not arrived.";

/// How many messages one gap can have marked as not delivered, once they are no longer on record as
/// sent.
const LONGEST_RUN: u32 = 500;

/// Acts on a contact's request in one of their tasks, written `at` that time.
pub(super) fn answer_request(
    tx: &Tx,
    contact: &Contact,
    task: &Id,
    request: &RetransmitRequest,
    at: i64,
) -> Result<()> {
    let on_record = sent::in_task(tx, task)?;
    let is_forgotten = |(id, _): &&(String, u32)| on_record.iter().all(|sent| sent.id != *id);
    let forgotten = request.missing.iter().take(MAX_REPORTED_IDS).filter(is_forgotten);
    // Only a contact who sends receipts can take the mark off again, if the message has come after
    // all.
    for (last, count) in forgotten.filter(|_| contact.exchanges_receipts()) {
        let ids = if last == task.as_str() {
            // If we have only put back a task of theirs, its words are not ours to send.
            let is_own = tasks::find(tx, task)?.is_some_and(|task| task.outgoing);
            Vec::from_iter(is_own.then(|| last.clone()))
        } else {
            receipts::run_ending_at(tx, task, last, LONGEST_RUN.min(*count))?
        };
        for id in ids {
            receipts::set_lost_at(tx, task, &id, at)?;
            give_up(tx, task, &id, ReportKind::Withheld, WITHHELD)?;
        }
    }
    let notice = if request.broken.is_empty() { NOT_RECEIVED } else { NOT_OPENED };
    let requested = chaperone_protocol::requested(on_record, request);
    resend_on_request(tx, contact, task, requested, notice, at)
}

/// Acts on a contact's answer, written `at` that time, that they do not have these.
pub(super) fn answer_missing(
    tx: &Tx,
    contact: &Contact,
    task: &Id,
    ids: &[String],
    at: i64,
) -> Result<()> {
    let mut missing = Vec::new();
    for id in ids {
        match (sent::find(tx, task, id)?, receipts::is_receipt_in_doubt(tx, task, id)?) {
            // It has come since.
            (_, Some(false)) => {}
            (Some(sent), _) if sent.is_confirmed => missing.push(sent),
            (None, Some(true)) => {
                receipts::set_lost_at(tx, task, id, at)?;
                give_up(tx, task, id, ReportKind::Withheld, WITHHELD)?;
            }
            _ => {}
        }
    }
    resend_on_request(tx, contact, task, missing, NOT_RECEIVED, at)
}

/// A contact on a new device may have restored a backup, and so have lost what they had confirmed.
/// They notice that by themselves only if the hub still has it.
pub(super) fn query_delivered(tx: &Tx, contact: &Id) -> Result<()> {
    for (task, id) in receipts::last_delivered_to(tx, contact, MAX_REPORTED_IDS as u32)? {
        receipts::set_lost_at(tx, &task, &id, 0)?;
        reports::queue(tx, contact, &task, &id, ReportKind::Query)?;
    }
    Ok(())
}

fn resend_on_request(
    tx: &Tx,
    contact: &Contact,
    task: &Id,
    wanted: Vec<SentMessage>,
    notice: &str,
    asked_at: i64,
) -> Result<()> {
    let mut is_any_queued = false;
    for sent in wanted {
        receipts::set_lost_at(tx, task, &sent.id, asked_at)?;
        is_any_queued |= queue_resend(tx, contact, task, sent, Resend::Requested)?;
    }
    if is_any_queued {
        messages::add_unread_notice(tx, task, notice)?;
    }
    Ok(())
}

/// Has something sent again, or gives it up if that is not allowed. Returns whether it is newly
/// queued.
fn queue_resend(
    tx: &Tx,
    contact: &Contact,
    task: &Id,
    mut sent: SentMessage,
    why: Resend,
) -> Result<bool> {
    let (kind, cause) = match sent.queue_resend(why, contact, tx.now()) {
        Ok(is_new) => return sent::save(tx, task, &sent).map(|()| is_new),
        Err(NotResent::Withheld) => (ReportKind::Withheld, WITHHELD),
        Err(NotResent::Exhausted) => (ReportKind::Refused, EXHAUSTED),
    };
    if contact.exchanges_receipts() {
        give_up(tx, task, &sent.id, kind, cause)?;
    }
    Ok(false)
}

/// Marks an item as not delivered, with its `cause` for the person and its `kind` for the contact.
pub(crate) fn give_up(tx: &Tx, task: &Id, id: &str, kind: ReportKind, cause: &str) -> Result<()> {
    let Some(contact) = tasks::contact_of(tx, task)? else { return Ok(()) };
    let sent = sent::find(tx, task, id)?;
    let is_status = sent.as_ref().is_some_and(|sent| sent.status.is_some());
    let was_given_up = sent.as_ref().is_some_and(|sent| sent.receipt == Receipt::Abandoned);
    if let Some(mut sent) = sent {
        sent.abandon();
        sent::save(tx, task, &sent)?;
    }
    let is_shown = was_given_up || receipts::set_undelivered(tx, task, id, cause)?;
    if is_shown && !was_given_up {
        messages::add_unread_notice(tx, task, NOT_DELIVERED)?;
    }
    let kind = if is_shown || is_status { kind } else { ReportKind::Deleted };
    if receipts::are_exchanged(tx, &contact)? {
        reports::queue(tx, &contact, task, id, kind)?;
    }
    Ok(())
}

/// The person has chosen to send again all that is not delivered in a task.
pub(crate) fn send_again(tx: &Tx, task: &Id) -> Result<()> {
    for (id, sent_at) in receipts::take_undelivered(tx, task)? {
        let mut sent = sent::find(tx, task, &id)?.unwrap_or(SentMessage {
            id,
            sent_at,
            ..SentMessage::default()
        });
        sent.renew();
        sent::save(tx, task, &sent)?;
        conversations::with_task(tx, task, |task| task.check = Some(Check::first(tx.now())))?;
    }
    Ok(())
}
