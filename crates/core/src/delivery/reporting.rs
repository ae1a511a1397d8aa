//! Acting on the receipts, queries and other reports that contacts send, and on those that we have
//! sent.

use chaperone_crypto::{Report, ReportKind};
use chaperone_protocol::{Conversation, MAX_REPORTED_IDS};
use chaperone_wire::Id;

use super::retransmission;
use crate::{
    base::Result,
    policy::{AuditEvent, audit},
    store::{Tx, account, conversations, inbox, messages, receipts, reports, routes, tasks},
    view::{AuditKind, Delivery, Task},
};

/// Acts on what the contact of `conversation` said `at` that time, which may be about any task.
pub(super) fn receive(
    tx: &Tx,
    contact: &Id,
    conversation: &mut Conversation,
    Report { task, kind, ids }: Report,
    at: i64,
) -> Result<()> {
    let Ok(task) = task.parse::<Id>() else { return Ok(()) };
    let ids: Vec<_> = ids.into_iter().filter(|id| id.parse::<Id>().is_ok()).collect();
    let is_theirs = tasks::contact_of(tx, &task)?.as_ref() == Some(contact);
    let words = match kind {
        ReportKind::Received if is_theirs => {
            return ids.iter().try_for_each(|id| receipts::set_delivered(tx, &task, id, at));
        }
        ReportKind::Missing if is_theirs => {
            return retransmission::answer_missing(tx, &conversation.contact, &task, &ids, at);
        }
        ReportKind::Read if is_theirs && account::settings(tx)?.read_receipts => {
            return ids.iter().try_for_each(|id| receipts::set_read(tx, &task, id, at));
        }
        ReportKind::Received | ReportKind::Missing | ReportKind::Read | ReportKind::Unknown => {
            return Ok(());
        }
        ReportKind::Query => return answer(tx, contact, &task, &ids),
        ReportKind::Deleted => "your contact has deleted it",
        ReportKind::Refused => {
            "it cannot be sent again by way of the hub. Your contact has been told"
        }
        ReportKind::Withheld => {
            "it comes again only if your contact chooses “Send again”. They have been told"
        }
    };
    let (mut stored, mut lost) = (Vec::new(), Vec::new());
    for id in ids {
        if is_theirs && reports::is_stored(tx, &task, &id)? {
            stored.push(id.clone());
        } else {
            lost.push(id);
        }
    }
    // It has come after all, and the contact is to know that.
    answer(tx, contact, &task, &stored)?;
    if !is_theirs {
        return show_lost_task(tx, contact, words);
    }
    let all = [stored, lost.clone()].concat();
    let notices = if task == conversation.task.id {
        conversation.task.gaps.give_up(&all)
    } else {
        conversations::with_task(tx, &task, |task| task.gaps.give_up(&all))?
    };
    let text = format!("Something that your contact sent is missing here: {words}.");
    if notices.is_empty() && !lost.is_empty() && tasks::find_undeleted(tx, &task)?.is_some() {
        messages::add_unread_notice(tx, &task, &text)?;
    }
    notices.into_iter().try_for_each(|notice| messages::reword_notice(tx, notice, &text))
}

/// Has the contact told that the person has read what was unread in a task, up to the message
/// `through`, if the person has chosen that. Returns whether there is anything to tell.
pub(crate) fn report_reading(tx: &Tx, task: &Task, through: i64) -> Result<bool> {
    let Task { task_id, contact, .. } = task;
    if !account::settings(tx)?.read_receipts || !conversations::takes_message_actions(tx, contact)?
    {
        return Ok(false);
    }
    let ids = receipts::unread_ids(tx, task_id, through, MAX_REPORTED_IDS as u32)?;
    ids.iter().try_for_each(|id| reports::queue(tx, contact, task_id, id, ReportKind::Read))?;
    Ok(!ids.is_empty())
}

/// Has the contact told which of these are stored, once the task has been read once more.
fn answer(tx: &Tx, contact: &Id, task: &Id, ids: &[String]) -> Result<()> {
    if reports::is_full(tx, contact)? {
        return Ok(());
    }
    let Some(hub) = routes::hub_of_contact(tx, contact)? else { return Ok(()) };
    for id in ids {
        reports::queue(tx, contact, task, id, ReportKind::Received)?;
        if !reports::is_stored(tx, task, id)? {
            inbox::queue_task(tx, hub, task)?;
        }
    }
    Ok(())
}

fn show_lost_task(tx: &Tx, contact: &Id, words: &str) -> Result<()> {
    let text = format!("Another task that your contact began has not come: {words}.");
    tx.audit(AuditEvent::new(AuditKind::Rejection, audit::ITSELF, &text).about(contact, None))?;
    if let Some(latest) = tasks::latest_with(tx, contact)? {
        messages::add_unread_notice(tx, &latest, &text)?;
    }
    Ok(())
}

/// The hub has taken these for `contact`. What they say is missing is shown as missing here too.
pub(crate) fn record_sent(tx: &Tx, contact: &Id, sent: &[Report]) -> Result<()> {
    for report in sent {
        reports::remove(tx, contact, report)?;
        let known = tasks::find_undeleted(tx, &report.task)?
            .filter(|task| task.contact == *contact && task.delivery != Delivery::Rejected);
        if let Some(task) = known.filter(|_| report.kind == ReportKind::Missing) {
            show_missing(tx, &task.task_id, &report.ids)?;
        }
    }
    Ok(())
}

fn show_missing(tx: &Tx, task: &Id, ids: &[String]) -> Result<()> {
    let mut missing = Vec::new();
    for id in ids {
        if !reports::is_stored(tx, task, id)? {
            missing.push(id.clone());
        }
    }
    let new = conversations::with_task(tx, task, |task| task.record_unarrived(&missing, tx.now()))?;
    if new.is_empty() {
        return Ok(());
    }
    let notice = messages::add_unread_notice(tx, task, &gap_sentence(new.len() as u32))?;
    conversations::with_task(tx, task, |task| {
        new.iter().for_each(|id| task.gaps.attach_notice(id, notice))
    })
}

pub(super) fn gap_sentence(count: u32) -> String {
    match count {
        1 => "A message is missing here: it was sent, and the hub has not delivered it.".to_owned(),
        _ => format!(
            "{count} messages are missing here: they were sent, and the hub has not delivered them."
        ),
    }
}
