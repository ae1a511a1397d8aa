//! The joiner's side: taking in the inviter's answer, and the ways in which a join ends.

use chaperone_crypto::{Fingerprint, JoinAnswer, JoinOutcome};
use chaperone_wire::{Id, InvitationState};

use super::{
    reattaching::{contact_to_reattach, discard_if_unused, reattach, twins},
    refusals::{explain, given_up, wrong_key},
    verify,
};
use crate::{
    base::{Error, Result, link},
    delivery::notifier::Notice,
    policy::{ContactRecord, Key, Pin},
    store::{
        DomainEvent, Tx, contacts, invitations,
        joins::{self, JoinRecord},
        recovery::EndedBy,
    },
    view::{JoinState, TrustEvent},
};

const ACCEPTED: &str = "The invitation that you used has been answered. You are both verified.";
pub(crate) const FAILED: &str = "The invitation that you used did not work. Chaperone says why.";

pub(crate) fn receive_answer(tx: &Tx, sender: &Id, answer: &JoinAnswer) -> Result<Option<Notice>> {
    let is_awaited = |join: &JoinRecord| {
        join.state == JoinState::Waiting && join.contact.as_ref() == Some(sender)
    };
    let Some(join) = joins::find(tx, &answer.invitation)?.filter(is_awaited) else {
        return Ok(None);
    };
    let (record, name) = (contacts::get(tx, sender)?, link::inviter_name(&join.link));
    let has_key = record.pin.pinned().map(Key::fingerprint) == Some(join.link.fingerprint);
    let refusal = match answer.outcome {
        JoinOutcome::Accepted if has_key => {
            finish(tx, &join, record, answer)?;
            return Ok(Some(Notice { name, text: ACCEPTED }));
        }
        JoinOutcome::Accepted => wrong_key(&name),
        outcome => explain(outcome, &name),
    };
    fail(tx, &join, &refusal)?;
    Ok(Some(Notice { name, text: FAILED }))
}

fn finish(tx: &Tx, join: &JoinRecord, inviter: ContactRecord, answer: &JoinAnswer) -> Result<()> {
    let known = contact_to_reattach(tx, &inviter, answer.known)?;
    if let Some(known) = &known {
        // Whoever has stolen their key could send such a link too.
        tx.publish(DomainEvent::KeyEndorsed { contact: &known.id })?;
    }
    let inviter = reattach(tx, inviter, known, EndedBy::Us)?;
    let inviter = verify(tx, inviter, &link::inviter_name(&join.link), TrustEvent::Joined)?;
    joins::set_state(tx, &join.id, JoinState::Joined, None)?;
    for older in joins_with(tx, join.link.fingerprint)? {
        give_up(tx, &older)?;
    }

    // They had used a link of ours too. Their request may still be on its way, and must do nothing.
    let Some(withdrawn) = &answer.withdrawn else { return Ok(()) };
    if let Some(own) = invitations::find(tx, withdrawn)?
        && own.invitation.state == InvitationState::Open
    {
        invitations::record_use(tx, &own.id, &inviter.id, join.link.fingerprint)?;
    }
    for twin in twins(tx, &inviter)?.iter().filter(|twin| matches!(twin.pin, Pin::Pinned(_))) {
        discard_if_unused(tx, &twin.id)?;
    }
    Ok(())
}

/// The unfinished joins by links of this key's.
pub(super) fn joins_with(tx: &Tx, key: Fingerprint) -> Result<Vec<JoinRecord>> {
    Ok(joins::unfinished(tx)?.into_iter().filter(|join| join.link.fingerprint == key).collect())
}

pub(crate) fn give_up(tx: &Tx, join: &JoinRecord) -> Result<()> {
    fail(tx, join, &given_up())?;
    joins::delete(tx, &join.id)
}

/// Ends a join. A contact who was to move stays where they were.
pub(crate) fn fail(tx: &Tx, join: &JoinRecord, problem: &Error) -> Result<()> {
    joins::set_state(tx, &join.id, JoinState::Failed, Some(problem))?;
    match (&join.contact, &join.replaces) {
        (Some(newcomer), Some(known)) if contacts::find(tx, known)?.is_some() => {
            discard_if_unused(tx, newcomer)
        }
        _ => Ok(()),
    }
}
