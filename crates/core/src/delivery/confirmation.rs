//! Recording what a carrier has taken from us.

use chaperone_protocol::{Check, SentMessage};
use chaperone_wire::{Id, TaskStatus, batch::BATCH_ITEMS};

use crate::{
    base::Result,
    store::{DomainEvent, OutboxItem, Tx, conversations, outbox, sent, tasks},
};

/// The message or task to which we gave `own_id` has gone, so the next one follows it.
pub(crate) fn confirm(tx: &Tx, task: &Id, own_id: &str, hub_id: &Id) -> Result<()> {
    let (Some(sent), Some(contact)) = (sent::find(tx, task, own_id)?, tasks::contact_of(tx, task)?)
    else {
        return Ok(());
    };
    // A hub takes a batch whole. If it owns up to only a later part, the earlier ones must keep
    // their places all the same, or it could drop them unnoticed. They stay in the outbox.
    let mut newest_first = vec![SentMessage { hub_id: Some(hub_id.clone()), ..sent }];
    while newest_first.len() < BATCH_ITEMS
        && let Some(previous) = newest_first.last().and_then(|it| it.previous.as_ref())
        && let Some(previous) = sent::find(tx, task, previous)?.filter(|it| !it.is_confirmed)
    {
        newest_first.push(previous);
    }
    conversations::with_contact(tx, &contact, |contact| {
        conversations::with_task(tx, task, |task| {
            newest_first.iter_mut().rev().for_each(|sent| sent.confirm(task, contact, tx.now()))
        })
    })??;
    newest_first.iter().rev().try_for_each(|sent| sent::save(tx, task, sent))
}

/// The hub has the message that was last sent with `signature`, if we sent any such. Returns
/// whether we did.
pub(crate) fn confirm_signature(
    tx: &Tx,
    task: &Id,
    signature: &str,
    hub_id: &Id,
    file_id: Option<&Id>,
) -> Result<bool> {
    let Some(seq) = outbox::take_by_signature(tx, task, signature)? else { return Ok(false) };
    confirm_message(tx, seq, hub_id, file_id)?;
    Ok(true)
}

pub(super) fn confirm_message(tx: &Tx, seq: i64, hub_id: &Id, file_id: Option<&Id>) -> Result<()> {
    let (task, own_id) = outbox::set_hub_ids(tx, seq, hub_id, file_id)?;
    confirm(tx, &task, &own_id, hub_id)?;
    tx.publish(DomainEvent::MessageSent { seq })
}

/// A change of status that was queued has taken effect.
pub(crate) fn confirm_status(tx: &Tx, item: &OutboxItem, status: TaskStatus) -> Result<()> {
    conversations::with_task(tx, &item.task, |task| task.status.agree(status))?;
    outbox::remove(tx, item)
}

/// The hub has taken another copy of what we gave `own_id`.
pub(crate) fn confirm_resend(tx: &Tx, task: &Id, own_id: &str, hub_id: &Id) -> Result<()> {
    let Some(mut sent) = sent::find(tx, task, own_id)? else { return Ok(()) };
    sent.record_retransmission();
    sent.hub_id = Some(hub_id.clone());
    sent::save(tx, task, &sent)?;
    conversations::with_task(tx, task, |task| task.check = Some(Check::first(tx.now())))
}
