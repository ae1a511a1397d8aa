//! The last step for everything that arrives: it is shown, kept out of sight, or rejected.

use chaperone_crypto::{Amendment, Extension, Verified};
use chaperone_wire::Id;

use super::cause::RejectionCause;
use crate::{
    base::Result,
    delivery::{
        amending::{self, Change, Verdict},
        confirmation,
        notifier::Outcome,
    },
    policy::{AuditEvent, HubRoute, audit},
    store::{
        Arrival, DomainEvent, TaskArrival, Tx, amendments, arrivals, messages, outbox, routes,
        tasks,
    },
    view::{AuditKind, Kind},
};

/// The most rejections that one task shows, and the most rejected tasks. A hub can make any number.
const MAX_REJECTIONS: u32 = 200;

/// Fills in row `seq` with a message that passed its checks, or hides it if its sender had to send
/// it twice. Returns whether it is shown.
pub(crate) fn accept<T>(
    tx: &Tx,
    arrival: &Arrival,
    seq: i64,
    body: &str,
    extension: Option<&Extension>,
    proof: &Verified<T>,
) -> Result<bool> {
    if hide_if_duplicate(tx, arrival, seq, extension, proof.digest())? {
        return Ok(false);
    }
    arrivals::set_content(tx, seq, body, extension, proof.digest())?;
    let task = &arrival.from.task;
    // A hub can deliver a message after its amendments.
    if amending::apply(tx, task, seq)? == Change::Deleted {
        return Ok(false);
    }
    if arrival.from.outgoing {
        // Whoever wrote this had read what came before.
        tasks::mark_read(tx, task, seq)?;
    } else {
        tx.publish(DomainEvent::Arrived { task, seq: Some(seq) })?;
    }
    Ok(true)
}

/// Stores an edit or a deletion that passed its checks. Returns whether it gives the person
/// something new to read.
pub(super) fn accept_amendment<T>(
    tx: &Tx,
    arrival: &Arrival,
    body: &str,
    extension: &Extension,
    amendment: &Amendment,
    proof: &Verified<T>,
) -> Result<bool> {
    let (task, digest) = (&arrival.from.task, proof.digest());
    let target = match amending::judge(tx, arrival, amendment, extension.header.at)? {
        Verdict::Apply(target) => Some(target),
        Verdict::Wait => None,
        Verdict::Drop => return keep_hidden(tx, arrival, Some(extension), digest).map(|()| false),
        Verdict::ShowAsReply(target) => {
            let seq = arrivals::insert(tx, arrival, Kind::Text, "")?;
            let is_shown = accept(tx, arrival, seq, body, Some(extension), proof)?;
            return messages::set_reply_to(tx, seq, target).map(|()| is_shown);
        }
    };
    let seq = arrivals::insert(tx, arrival, Kind::Notice, "")?;
    if hide_if_duplicate(tx, arrival, seq, Some(extension), digest)? {
        return Ok(false);
    }
    arrivals::hide(tx, seq, digest)?;
    arrivals::set_content(tx, seq, body, Some(extension), digest)?;
    amendments::mark(tx, seq, amendment)?;
    let Some(target) = target else { return Ok(false) };
    let is_news = amending::apply(tx, task, target)? == Change::Edited && !arrival.from.outgoing;
    if is_news {
        // A figure that changes far up in a conversation must not go unnoticed.
        tasks::mark_unread_from(tx, task, target)?;
        tx.publish(DomainEvent::Arrived { task, seq: Some(target) })?;
    }
    Ok(is_news)
}

/// Stores something genuine that is not for showing, to recognise it by.
pub(super) fn keep_hidden(
    tx: &Tx,
    arrival: &Arrival,
    extension: Option<&Extension>,
    digest: &[u8; 32],
) -> Result<()> {
    let seq = arrivals::insert(tx, arrival, Kind::Notice, "")?;
    if !hide_if_duplicate(tx, arrival, seq, extension, digest)? {
        arrivals::set_own_id(tx, seq, extension)?;
        arrivals::hide(tx, seq, digest)?;
    }
    Ok(())
}

fn hide_if_duplicate(
    tx: &Tx,
    arrival: &Arrival,
    seq: i64,
    extension: Option<&Extension>,
    digest: &[u8; 32],
) -> Result<bool> {
    arrivals::release_rejected_id(tx, arrival)?;
    let Some(earlier) = earlier_copy(tx, arrival, extension)? else { return Ok(false) };
    arrivals::hide(tx, seq, digest)?;
    // A backup can hold as queued what was sent after it was made.
    if outbox::remove_message(tx, earlier)? {
        confirmation::confirm_message(tx, earlier, &arrival.hub_id, arrival.file_id.as_ref())?;
    }
    Ok(true)
}

/// The message that its sender gave the same id, if there is one.
pub(crate) fn earlier_copy(
    tx: &Tx,
    arrival: &Arrival,
    extension: Option<&Extension>,
) -> Result<Option<i64>> {
    extension
        .map_or(Ok(None), |extension| arrivals::find_by_own_id(tx, &arrival.from, &extension.id))
}

/// Records that a message failed its checks, once for each message.
pub(crate) fn reject(tx: &Tx, arrival: &Arrival, cause: &RejectionCause) -> Result<Outcome> {
    let task = &arrival.from.task;
    if arrivals::has_id(tx, arrival)? {
        return Ok(Outcome::Nothing);
    }
    if arrivals::count_rejected(tx, task)? >= MAX_REJECTIONS {
        return Ok(Outcome::Rejected);
    }
    tracing::warn!(%task, id = %arrival.hub_id, "rejected a message: {cause}");
    let what = if arrival.file_id.is_some() { "file" } else { "message" };
    let sentence = format!("A {what} was rejected: {cause}.");
    arrivals::insert(tx, arrival, Kind::Rejected, &sentence)?;
    audit_rejection(tx, task, &sentence)?;
    Ok(Outcome::Rejected)
}

/// As [`reject`], for a task.
pub(super) fn reject_task(
    tx: &Tx,
    arrival: &TaskArrival,
    route: &HubRoute,
    cause: &RejectionCause,
) -> Result<Outcome> {
    let (task, sentence) = (&arrival.from.task, format!("This task was rejected: {cause}."));
    if arrivals::count_rejected_tasks(tx, route.hub)? >= MAX_REJECTIONS
        || !arrivals::insert_task(tx, arrival, Some(&sentence))?
    {
        return Ok(Outcome::Nothing);
    }
    routes::insert(tx, &arrival.from.contact, route)?;
    tracing::warn!(%task, "rejected a task: {cause}");
    audit_rejection(tx, task, &sentence)?;
    Ok(Outcome::Rejected)
}

pub(crate) fn audit_rejection(tx: &Tx, task: &Id, sentence: &str) -> Result<()> {
    let contact = tasks::contact_of(tx, task)?;
    tx.audit(AuditEvent::new(AuditKind::Rejection, audit::ITSELF, sentence).about(&contact, task))
}
