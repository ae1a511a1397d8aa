//! Changing a message that has been sent: our own, and a contact's when their amendment arrives.

use chaperone_crypto::Amendment;
use chaperone_wire::Id;

use super::trust;
use crate::{
    base::Result,
    policy::{amendments as rules, rules::check_message},
    store::{
        Arrival, DomainEvent, Tx,
        amendments::{self, Target},
        arrivals, messages, tasks,
    },
    view::{Author, Message},
};

/// Fails unless our `message` can be edited now.
pub(crate) fn check_editable(tx: &Tx, task: &Id, message: &Message) -> Result<()> {
    trust::check_writable(tx, &tasks::get(tx, task)?)?;
    let age = tx.now() - amendments::target(tx, message.seq)?.written_at;
    rules::check_editable(message, age, amendments::count_edits(tx, message.seq)?)
}

/// Queues a new text for our `message`. Returns the edit's own row, for [`apply`] to follow once
/// that has all its marks.
pub(crate) fn queue_edit(
    tx: &Tx,
    task: &Id,
    message: &Message,
    text: &str,
    editor: Author,
) -> Result<i64> {
    check_message(text)?;
    check_editable(tx, task, message)?;
    let edit = amendments::queue(tx, task, message.seq, Some(text))?;
    messages::set_author(tx, task, Some(edit), rules::author_after(message.author, editor))?;
    Ok(edit)
}

/// Deletes our `message` here, and queues the request that the contact do the same.
pub(crate) fn delete(tx: &Tx, task: &Id, message: &Message) -> Result<()> {
    trust::check_writable(tx, &tasks::get(tx, task)?)?;
    rules::check_deletable(message, tx.now() - amendments::target(tx, message.seq)?.written_at)?;
    amendments::queue(tx, task, message.seq, None)?;
    apply(tx, task, message.seq).map(drop)
}

/// What is to be done with an amendment that has arrived.
pub(super) enum Verdict {
    Apply(i64),
    /// The message has not come yet. It is changed when it does.
    Wait,
    /// The message has been deleted here.
    Drop,
    /// The message stays as it is, and the amendment is shown as a reply to it.
    ShowAsReply(i64),
}

/// `written_at` is the amendment's signed time. Its sender chooses that, so the hub's counts too.
pub(super) fn judge(
    tx: &Tx,
    arrival: &Arrival,
    amendment: &Amendment,
    written_at: Option<i64>,
) -> Result<Verdict> {
    let Some(seq) = arrivals::find_by_own_id(tx, &arrival.from, &amendment.id)? else {
        return Ok(Verdict::Wait);
    };
    let Target { written_at: start, is_doubted, is_text, is_shown } = amendments::target(tx, seq)?;
    let age = arrival.created_at.max(written_at.unwrap_or_default()).saturating_sub(start);
    let is_edit = amendment.version.is_some();
    let is_acceptable = rules::is_acceptable(age, amendments::count_edits(tx, seq)?, is_edit);
    Ok(if !is_shown {
        Verdict::Drop
    } else if is_acceptable && !is_doubted && (is_text || !is_edit) {
        Verdict::Apply(seq)
    } else {
        Verdict::ShowAsReply(seq)
    })
}

#[derive(PartialEq)]
pub(crate) enum Change {
    None,
    Edited,
    Deleted,
}

/// Brings the message `seq` in line with all its amendments that are stored.
pub(crate) fn apply(tx: &Tx, task: &Id, seq: i64) -> Result<Change> {
    let change = if let Some(at) = amendments::deletion_time(tx, seq)? {
        amendments::show_as_deleted(tx, task, seq, at)?;
        Change::Deleted
    } else if amendments::show_latest_edit(tx, seq)? {
        Change::Edited
    } else {
        return Ok(Change::None);
    };
    tx.publish(DomainEvent::Amended { task, seq })?;
    Ok(change)
}
