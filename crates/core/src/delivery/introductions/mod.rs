//! The two messages by which an invitation verifies both sides: the joiner's request, and the
//! inviter's answer. Each has been verified like any envelope before it gets here.

mod inviter;
mod joiner;
mod reattaching;
mod refusals;

pub(crate) use self::{
    inviter::{receive_request, record_second_try},
    joiner::{FAILED, fail, give_up, receive_answer},
    reattaching::{has_moved, known_as},
    refusals::{explain, given_up, wrong_key},
};
use super::pins;
use crate::{
    base::{HubId, Result},
    policy::{ContactRecord, Pin},
    store::{
        Tx, contacts, invitations,
        joins::{self, JoinRecord},
    },
    view::TrustEvent,
};

/// A request with no answer is sent again this often, in case the hub has lost either.
const REQUEST_AGAIN_MS: i64 = 24 * 60 * 60 * 1000;

/// Whether this hub, or someone on it, is to be told anything about an invitation.
pub(crate) fn is_due(tx: &Tx, hub: HubId) -> Result<bool> {
    Ok(!invitations::unpublished(tx, hub)?.is_empty()
        || !invitations::queued_answers(tx, hub)?.is_empty()
        || !due_requests(tx, hub)?.is_empty())
}

pub(crate) fn due_requests(tx: &Tx, hub: HubId) -> Result<Vec<JoinRecord>> {
    joins::to_request(tx, hub, REQUEST_AGAIN_MS)
}

/// Returns the contact as they then are. `name` is their own word, where the first was the hub's.
fn verify(
    tx: &Tx,
    mut record: ContactRecord,
    name: &str,
    event: TrustEvent,
) -> Result<ContactRecord> {
    let Pin::Pinned(key) = record.pin.clone() else {
        return pins::record_event(tx, &record.id, event, record.pin.pinned()).map(|()| record);
    };
    if !name.is_empty() {
        contacts::set_name(tx, &record.id, name)?;
        name.clone_into(&mut record.name);
    }
    pins::set_pin(tx, &mut record, Pin::Verified(key), event)?;
    Ok(record)
}
