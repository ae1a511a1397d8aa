//! Someone who is a contact already, on another route, first turns up as a newcomer with the same
//! key. Only their signed request or answer makes the two one. A link alone could be anyone's work.

use chaperone_wire::Id;

use crate::{
    base::Result,
    delivery::pins,
    policy::{ContactRecord, Pin},
    store::{
        Tx, contacts, deletion, own_keys,
        recovery::{self, EndedBy},
        routes, tasks,
    },
    view::TrustEvent,
};

/// The contact who has the same key as `newcomer` on another route. Of several, one who is verified.
///
/// Any hub can list an agent with that key. So someone whom the person already relies on joins only
/// a contact who has signed something with it.
pub(crate) fn known_as(tx: &Tx, newcomer: &ContactRecord) -> Result<Option<ContactRecord>> {
    let is_verified = |record: &ContactRecord| matches!(record.pin, Pin::Verified(_));
    let is_relied_on = is_verified(newcomer) || tasks::latest_with(tx, &newcomer.id)?.is_some();
    let mut candidates = Vec::new();
    for twin in twins(tx, newcomer)? {
        if !is_relied_on
            || is_verified(&twin)
            || !tasks::with_content_from(tx, &twin.id)?.is_empty()
        {
            candidates.push(twin);
        }
    }
    Ok(candidates.into_iter().min_by_key(|twin| !is_verified(twin)))
}

/// As [`known_as`], unless the other side could not follow. If they do not know our key, and we have
/// had another, they may have our tasks under that one, and would never see what is said in them.
pub(super) fn contact_to_reattach(
    tx: &Tx,
    newcomer: &ContactRecord,
    are_we_known: bool,
) -> Result<Option<ContactRecord>> {
    if are_we_known || own_keys::former_identities(tx)?.is_empty() {
        known_as(tx, newcomer)
    } else {
        Ok(None)
    }
}

/// Moves the `known` contact to the newcomer's route, and returns the one who is left.
pub(super) fn reattach(
    tx: &Tx,
    newcomer: ContactRecord,
    known: Option<ContactRecord>,
    by: EndedBy,
) -> Result<ContactRecord> {
    let Some(known) = known else { return Ok(newcomer) };
    recovery::record_end(tx, &known.id, by)?;
    routes::merge(tx, &known.id, &newcomer.id)?;
    pins::record_event(tx, &known.id, TrustEvent::Moved, None)?;
    pins::show_event(tx, &known.id, TrustEvent::Moved)?;
    contacts::get(tx, &known.id)
}

pub(crate) fn has_moved(tx: &Tx, contact: &Id) -> Result<bool> {
    Ok(contacts::trust_history(tx, contact)?.iter().any(|it| it.event == TrustEvent::Moved))
}

/// Removes a newcomer who has turned out to be a second entry for someone, unless they have tasks.
pub(super) fn discard_if_unused(tx: &Tx, newcomer: &Id) -> Result<()> {
    if tasks::latest_with(tx, newcomer)?.is_none() {
        recovery::end_connection(tx, newcomer)?;
        routes::retire(tx, newcomer)?;
        deletion::delete_contact(tx, newcomer)?;
    }
    Ok(())
}

pub(super) fn twins(tx: &Tx, record: &ContactRecord) -> Result<Vec<ContactRecord>> {
    let mut twins = contacts::with_same_key(tx, &record.id)?;
    twins.retain(|twin| {
        matches!(&twin.pin, Pin::Pinned(key) | Pin::Verified(key) if Some(key) == record.pin.pinned())
    });
    Ok(twins)
}
