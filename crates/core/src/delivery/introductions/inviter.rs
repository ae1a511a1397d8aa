//! The inviter's side: judging a request, and answering it.

use chaperone_crypto::{Fingerprint, JoinAnswer, JoinOutcome, JoinRequest, PublicKey};
use chaperone_protocol::Joiner;
use chaperone_wire::{Id, InvitationState, limits::NAME_CHARS};

use super::{
    joiner::{give_up, joins_with},
    reattaching::{contact_to_reattach, discard_if_unused, has_moved, reattach},
    verify,
};
use crate::{
    base::{HubId, Result, text},
    delivery::{notifier::Notice, pins},
    policy::{AuditEvent, ContactRecord, Key, Pin, audit},
    store::{
        Tx, contacts,
        invitations::{self, InvitationRecord},
        known_keys,
        recovery::EndedBy,
        tasks,
    },
    view::{AuditKind, JoinState, TrustEvent},
};

const JOINED: &str = "Someone has joined by your invitation.";
const TRIED_AGAIN: &str = "An invitation of yours was tried again after it had been used. Check that \
                           the right person has joined.";
const MISMATCH: &str =
    "Someone has shown your invitation with the wrong key. They are not verified.";

pub(crate) fn receive_request(
    tx: &Tx,
    sender: &Id,
    request: &JoinRequest,
) -> Result<Option<Notice>> {
    let record = contacts::get(tx, sender)?;
    let (Some(route), Some(Key::Rsa(key))) =
        (record.hub_route().cloned(), record.pin.pinned().cloned())
    else {
        return Ok(None);
    };
    let Ok(id) = request.invitation.parse::<Id>() else { return Ok(None) };
    let Some(found) = invitations::find(tx, &id)?.filter(|found| found.hub == route.hub) else {
        return answer(tx, sender, &id, JoinOutcome::Unknown, None).map(|()| None);
    };
    let signers = known_keys::signers(tx, sender, key.clone())?;
    let keys: Vec<_> = signers.iter().map(PublicKey::fingerprint).collect();
    let joiner = Joiner { agent_id: &route.agent_id, keys: &keys };
    let outcome = found.invitation.judge(&joiner, &request.proof, tx.now());
    if outcome == JoinOutcome::Accepted && found.invitation.state == InvitationState::Open {
        return accept(tx, record, key.fingerprint(), found, request);
    }

    answer(tx, sender, &id, outcome, None)?;
    let refuse = |event| pins::record_event(tx, sender, event, record.pin.pinned());
    match outcome {
        // It was withdrawn, or its sender has repeated it under another id.
        JoinOutcome::Accepted
            if found.contact.as_ref() != Some(sender) && matches!(record.pin, Pin::Pinned(_)) =>
        {
            discard_if_unused(tx, sender).map(|()| None)
        }
        JoinOutcome::Accepted => Ok(None),
        JoinOutcome::WrongProof => {
            refuse(TrustEvent::InvitationMismatch)?;
            Ok(Some(Notice { name: record.label().to_owned(), text: MISMATCH }))
        }
        JoinOutcome::Used => {
            refuse(TrustEvent::InvitationRefused)?;
            record_second_try(tx, route.hub, &id)
        }
        _ => refuse(TrustEvent::InvitationRefused).map(|()| None),
    }
}

fn accept(
    tx: &Tx,
    joiner: ContactRecord,
    key: Fingerprint,
    found: InvitationRecord,
    request: &JoinRequest,
) -> Result<Option<Notice>> {
    // If each has used the other's link, both keep the one that the lesser key has made.
    let own_joins = joins_with(tx, key)?;
    let crossing = own_joins.iter().find(|join| join.state == JoinState::Waiting);
    if crossing.is_some() && key.to_string() < found.invitation.link.fingerprint.to_string() {
        return Ok(None);
    }
    for join in &own_joins {
        give_up(tx, join)?;
    }

    // A joiner who knows us is the second to move, and ends the old connection.
    let ended_by = if request.known { EndedBy::Contact } else { EndedBy::Us };
    let known = contact_to_reattach(tx, &joiner, request.known)?;
    let joiner = reattach(tx, joiner, known, ended_by)?;
    answer(tx, &joiner.id, &found.id, JoinOutcome::Accepted, crossing.map(|join| &join.id))?;
    let name = text::label(&request.name, NAME_CHARS);
    let mut joiner = verify(tx, joiner, &name, TrustEvent::Invited)?;
    if let (None, Some(for_name)) = (&joiner.alias, &found.for_name) {
        joiner.alias = unused_name(tx, &joiner, for_name)?.filter(|alias| *alias != joiner.name);
        contacts::set_alias(tx, &joiner.id, joiner.alias.as_deref())?;
    }
    invitations::record_use(tx, &found.id, &joiner.id, key)?;
    let name = match &joiner.alias {
        Some(alias) => format!("{alias}, who joined as {}", joiner.name),
        None => joiner.name,
    };
    Ok(Some(Notice { name, text: JOINED }))
}

/// `wanted`, with a number after it if it already means another contact. An alias wins over every
/// name, so otherwise what the person sends to that contact would go to the joiner.
fn unused_name(tx: &Tx, joiner: &ContactRecord, wanted: &str) -> Result<Option<String>> {
    let mut others = contacts::all(tx)?;
    others.retain(|other| other.id != joiner.id);
    let is_taken = |name: &str| {
        others.iter().any(|other| {
            let names: [&str; 3] = [other.label(), &other.name, &other.id];
            names.iter().any(|theirs| text::look_alike(theirs, name))
        })
    };
    if !is_taken(wanted) {
        return Ok(Some(wanted.to_owned()));
    }
    let stem = text::label(wanted, NAME_CHARS - " 999".len());
    Ok((2..=999).map(|number| format!("{stem} {number}")).find(|name| !is_taken(name)))
}

fn answer(
    tx: &Tx,
    to: &Id,
    invitation: &Id,
    outcome: JoinOutcome,
    withdrawn: Option<&Id>,
) -> Result<()> {
    let answer = JoinAnswer {
        invitation: invitation.to_string(),
        outcome,
        known: has_moved(tx, to)? || tasks::latest_with(tx, to)?.is_some(),
        withdrawn: withdrawn.map(Id::to_string),
    };
    invitations::queue_answer(tx, to, &answer)
}

/// The hub's word is enough for this, because it only warns.
pub(crate) fn record_second_try(tx: &Tx, hub: HubId, invitation: &Id) -> Result<Option<Notice>> {
    if !invitations::record_second_try(tx, hub, invitation)? {
        return Ok(None);
    }
    tx.audit(AuditEvent::new(AuditKind::Trust, audit::ITSELF, TRIED_AGAIN))?;
    Ok(Some(Notice { name: "Chaperone".to_owned(), text: TRIED_AGAIN }))
}
