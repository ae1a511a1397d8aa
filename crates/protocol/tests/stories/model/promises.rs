//! The promises of `docs/security.md`, as far as this crate keeps them. A failure names its check.

use std::collections::{BTreeMap, BTreeSet};

use chaperone_crypto::{PublicKey, ReportKind};
use chaperone_protocol::{Effect, RatchetUse, ReaderNaming, Task};
use chaperone_wire::{Id, TaskStatus};

use super::{
    counts,
    party::{Party, is_labelled_forward_secret},
    thief::Thief,
    world::{Item, Written},
};
use crate::people::*;

/// The promise that was broken, and by what.
pub(super) type Verdict = Result<(), String>;

/// Each must be at stake at least once in a run of the usual length.
pub(super) const PROMISES: &[&str] = &[
    "what was not written for this reader and task does nothing",
    "what is shown is what was written",
    "nothing is shown twice",
    "nothing plain is shown after the ratchet",
    "whoever has heard anything writes under the ratchet",
    "a dropped message is noticed at the next",
    "a state counts only if it was signed",
    "no message key is used twice",
    "what has a receipt can be asked for only for 14 days",
    "only the pinned key endorses",
    "after a revocation no key of the thief's is trusted",
    "after a revocation nothing is taken from the thief",
    "a task with anything plain is not labelled forward secret",
    "a thief cannot open what was read",
    "old stolen prekeys open nothing labelled forward secret",
    "an exchange shuts the thief out",
    "healing comes to an end",
    "what is written over an honest hub is shown",
    "whatever was lost comes again",
    "nothing that came is still said to be missing",
    "a receipt is due only for what is stored",
    "nothing is marked delivered that its reader did not store",
    "a receipt causes no receipt",
    "what was waiting still opens after an absence",
    "every item is shown or is marked as not delivered",
    "what the hub kept from its reader is shown or is marked as not delivered",
    "what never came is marked as not delivered",
    "nothing stays marked as sent",
    "what the person sends again is shown",
];

/// Prekeys go into new cards for a week, and such a card counts as recent for another.
const STOLEN_PREKEYS_LAST: i64 = 14 * DAY;

fn check(promise: &str, holds: bool, subject: &str) -> Verdict {
    counts::add(promise);
    if holds { Ok(()) } else { Err(format!("Broken: {promise} ({subject})")) }
}

/// For a promise that says nothing unless it `is_at_stake`, and so is not counted either.
fn check_if(is_at_stake: bool, promise: &str, holds: bool, subject: &str) -> Verdict {
    if is_at_stake { check(promise, holds, subject) } else { Ok(()) }
}

/// What an envelope could change in its task and its contact.
#[derive(PartialEq)]
pub(super) struct Snapshot(Task, Option<i64>, RatchetUse, ReaderNaming);

impl Snapshot {
    pub(super) fn of(Person { state, .. }: &Person) -> Self {
        let (task, contact) = (state.task.clone(), &state.contact);
        let card = contact.card.as_ref().map(|card| card.issued_at);
        Self(task, card, contact.ratchet, contact.reader_naming)
    }
}

pub(super) fn what_was_not_written_for_this_reader_and_task_does_nothing(
    reader: &Person,
    before: &Snapshot,
    outcome: &Outcome,
) -> Verdict {
    let is_unchanged = reader.effects.is_empty() && Snapshot::of(reader) == *before;
    let holds = matches!(outcome, Outcome::Rejected(_)) && is_unchanged;
    check(
        "what was not written for this reader and task does nothing",
        holds,
        &format!("{outcome:?}"),
    )
}

pub(super) fn what_is_shown_is_what_was_written(item: &Item, text: &str) -> Verdict {
    check("what is shown is what was written", text == item.id, text)
}

pub(super) fn nothing_is_shown_twice(reader: &Party, item: &Item, outcome: &Outcome) -> Verdict {
    let holds = !matches!(outcome, Outcome::Shown(_));
    check_if(reader.seen.taken.contains(&item.id), "nothing is shown twice", holds, &item.id)
}

pub(super) fn nothing_plain_is_shown_after_the_ratchet(
    reader: &Party,
    item: &Item,
    outcome: &Outcome,
) -> Verdict {
    let seen = &reader.seen;
    let is_required = seen.is_past_plain || seen.ratcheted_tasks.contains(&item.envelope.task);
    let is_at_stake = is_required && item.envelope.ratchet.is_none() && !item.is_wordless;
    let holds = !matches!(outcome, Outcome::Shown(_));
    check_if(is_at_stake, "nothing plain is shown after the ratchet", holds, &item.id)
}

/// So once anything of each side's has come through, both use the ratchet.
pub(super) fn whoever_has_heard_anything_writes_under_the_ratchet(
    writer: &Party,
    item: &Item,
) -> Verdict {
    let holds = item.envelope.ratchet.is_some();
    check_if(
        writer.seen.has_heard,
        "whoever has heard anything writes under the ratchet",
        holds,
        &item.id,
    )
}

/// The message before each one that was taken is there too, or the person is told that it is not.
pub(super) fn a_dropped_message_is_noticed_at_the_next(
    reader: &mut Party,
    written: &BTreeMap<String, Written>,
) -> Verdict {
    let Party { person, seen, .. } = reader;
    for Written { task, previous, .. } in seen.taken.iter().filter_map(|id| written.get(id)) {
        let Some(previous) = previous.as_ref().filter(|it| !seen.taken.contains(*it)) else {
            continue;
        };
        let Person { state, history, .. } = person.in_task(task);
        let is_told = state.task.gaps.0.iter().filter(|gap| gap.id == *previous).any(|gap| {
            gap.notice.is_some_and(|it| history.notices.contains(&it))
                || seen.rejected.contains(previous)
        });
        check("a dropped message is noticed at the next", is_told, previous)?;
    }
    Ok(())
}

pub(super) fn a_state_counts_only_if_it_was_signed(
    reader: &Party,
    before: TaskStatus,
    is_signed: bool,
) -> Verdict {
    let task = &reader.person.state.task;
    let needs_signature =
        reader.seen.is_past_plain || reader.seen.ratcheted_tasks.contains(&task.id);
    let is_at_stake = needs_signature && !is_signed && before != TaskStatus::Completed;
    let holds = task.status.agreed == before;
    check_if(is_at_stake, "a state counts only if it was signed", holds, &task.id)
}

pub(super) fn no_message_key_is_used_twice(recording: &[Item], item: &Item) -> Verdict {
    let position = |it: &Item| it.envelope.ratchet.as_ref().map(|message| message.position());
    let mut earlier = recording.iter().filter(|it| !it.is_thiefs).filter_map(position);
    let holds = !earlier.any(|used| Some(used) == position(item));
    check_if(position(item).is_some(), "no message key is used twice", holds, &item.id)
}

/// `writer` has just queued `id` to be sent again.
pub(super) fn what_has_a_receipt_can_be_asked_for_only_for_fourteen_days(
    writer: &Person,
    id: &str,
    written: &Written,
) -> Verdict {
    let has_receipt = writer.history.mark(id) == Some(Mark::Delivered);
    let holds = writer.now() - written.at < 14 * DAY;
    check_if(has_receipt, "what has a receipt can be asked for only for 14 days", holds, id)
}

pub(super) fn only_the_pinned_key_endorses(
    reader: &Party,
    pinned_before: &PublicKey,
    thief: &Thief,
) -> Verdict {
    let leading_to_the_thiefs = &thief.disguise.state.local.former_fingerprints;
    let holds = reader.pinned() == pinned_before
        || leading_to_the_thiefs.contains(&pinned_before.fingerprint());
    check("only the pinned key endorses", holds, thief.victim.name())
}

pub(super) fn after_a_revocation_no_key_of_the_thiefs_is_trusted(
    reader: &Party,
    thief: &Thief,
) -> Verdict {
    let is_trusted = reader.trusted_keys().iter().any(|key| thief.keys.contains(key));
    check_if(
        reader.seen.has_revocation,
        "after a revocation no key of the thief's is trusted",
        !is_trusted,
        thief.victim.name(),
    )
}

pub(super) fn after_a_revocation_nothing_is_taken_from_the_thief(
    reader: &Party,
    item: &Item,
    outcome: &Outcome,
) -> Verdict {
    let is_at_stake = item.is_thiefs && reader.seen.has_revocation;
    let holds = matches!(outcome, Outcome::Rejected(_));
    check_if(is_at_stake, "after a revocation nothing is taken from the thief", holds, &item.id)
}

pub(super) fn a_task_with_anything_plain_is_not_labelled_forward_secret(
    party: &mut Party,
) -> Verdict {
    party.seen.plain_tasks.iter().try_for_each(|task| {
        let holds = !is_labelled_forward_secret(party.person.in_task(task));
        check("a task with anything plain is not labelled forward secret", holds, task)
    })
}

pub(super) fn a_thief_cannot_open_what_was_read(thief: &mut Thief, item: &Item) -> Verdict {
    check("a thief cannot open what was read", !thief.opens(item), &item.id)
}

/// This judges the label as it is at the time of sending, before any answer has settled it.
pub(super) fn old_stolen_prekeys_open_nothing_labelled_forward_secret(
    thief: &mut Thief,
    writer: &Person,
    item: &Item,
    now: i64,
) -> Verdict {
    let is_opened = now - thief.stolen_at > STOLEN_PREKEYS_LAST && thief.opens_with_prekeys(item);
    let holds = !is_labelled_forward_secret(writer);
    check_if(is_opened, "old stolen prekeys open nothing labelled forward secret", holds, &item.id)
}

/// The victim has written, been answered, and written again.
pub(super) fn an_exchange_shuts_the_thief_out(answer: &Item) -> Verdict {
    check("an exchange shuts the thief out", !answer.is_overheard, &answer.id)
}

pub(super) fn healing_comes_to_an_end(is_silent: bool) -> Verdict {
    check("healing comes to an end", is_silent, "they go on asking")
}

pub(super) fn what_is_written_over_an_honest_hub_is_shown(reader: &Party, id: &str) -> Verdict {
    check("what is written over an honest hub is shown", reader.seen.taken.contains(id), id)
}

/// Unless a backup, a new start or the time has taken away what it needs.
pub(super) fn whatever_was_lost_comes_again(
    reader: &mut Party,
    task: &Id,
    ids: &[&String],
) -> Verdict {
    for id in ids {
        check("whatever was lost comes again", reader.seen.taken.contains(*id), id)?;
    }
    let Person { state, history, .. } = reader.person.in_task(task);
    let holds = state.task.gaps.0.is_empty() && history.notices.is_empty();
    check("nothing that came is still said to be missing", holds, task)
}

/// This judges the protocol's word by itself, although the caller looks in its history too.
pub(super) fn a_receipt_is_due_only_for_what_is_stored(reader: &Party) -> Verdict {
    reader.person.effects.iter().try_for_each(|effect| match effect {
        Effect::ReceiptDue { id } => {
            check("a receipt is due only for what is stored", reader.seen.taken.contains(id), id)
        }
        _ => Ok(()),
    })
}

pub(super) fn nothing_is_marked_delivered_that_its_reader_did_not_store(
    writer: &mut Party,
    stored: &BTreeSet<String>,
) -> Verdict {
    let items = writer.person.all_tasks().flat_map(|(_, history)| &history.items);
    items.filter(|it| it.mark == Mark::Delivered).try_for_each(|OwnItem { id, .. }| {
        check("nothing is marked delivered that its reader did not store", stored.contains(id), id)
    })
}

/// `reader` has just read `item` in a control task, and had `queued` reports to send before that.
pub(super) fn a_receipt_causes_no_receipt(reader: &Person, item: &Item, queued: usize) -> Verdict {
    let is_receipt = item.envelope.reports.iter().all(|it| it.kind == ReportKind::Received);
    let holds = reader.reports.len() == queued && reader.state.task.check.is_none();
    check_if(is_receipt, "a receipt causes no receipt", holds, &item.id)
}

pub(super) fn what_was_waiting_still_opens_after_an_absence(item: &Item, opens: bool) -> Verdict {
    check("what was waiting still opens after an absence", opens, &item.id)
}

/// That it is shown no more than once is checked whenever it comes. The promise is counted by how
/// much it took to keep it.
pub(super) fn every_item_is_shown_or_is_marked_as_not_delivered(
    OwnItem { id, mark, .. }: &OwnItem,
    is_stored: bool,
    was_kept_back: bool,
) -> Verdict {
    if *mark == Mark::Unknown {
        return Ok(());
    }
    let holds = is_stored || *mark == Mark::NotDelivered;
    check("every item is shown or is marked as not delivered", holds, id)?;
    check_if(
        was_kept_back,
        "what the hub kept from its reader is shown or is marked as not delivered",
        holds,
        id,
    )?;
    check_if(!is_stored, "what never came is marked as not delivered", holds, id)?;
    check("nothing stays marked as sent", *mark != Mark::Sent, id)
}

pub(super) fn what_the_person_sends_again_is_shown(reader: &Party, id: &str) -> Verdict {
    check("what the person sends again is shown", reader.seen.taken.contains(id), id)
}
