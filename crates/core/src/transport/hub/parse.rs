//! From the hub's JSON to what [`Ingest`] takes. Nothing is trusted for having been parsed.

use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use chaperone_crypto::{Sealed, card::SignedCard};
use chaperone_hub_client::id_at;
use chaperone_wire as wire;
use chaperone_wire::{DELETED, ENCRYPTED, Id, WrappedKeys, parse_time};
use serde::Deserialize;
use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::{
    base::{HubId, Result},
    delivery::ingest::{RejectionCause, SealedMessage, SealedTask},
    policy::HubRoute,
    store::{Sender, TaskArrival, Tx, routes},
};

pub(super) fn task(tx: &Tx, hub: HubId, me: &Id, id: &Id, task: wire::Task) -> Result<SealedTask> {
    let (outgoing, now) = (task.initiator_agent_id == *me, tx.now());
    let agent_id = if outgoing { task.target_agent_id } else { task.initiator_agent_id };
    let route = HubRoute { hub, agent_id };
    let from = Sender { task: id.clone(), contact: routes::contact_id_for(tx, &route)?, outgoing };
    let created_at = plausible_time(task.created_at.as_deref(), now);
    let envelope = envelope(task.description, task.sender_signature, task.description_keys);
    Ok(SealedTask {
        arrival: TaskArrival { from, status: task.status, created_at },
        route,
        envelope: envelope.filter(|_| task.encrypted),
    })
}

pub(super) fn message(json: &Value, now: i64) -> SealedMessage {
    let message = wire::Message::deserialize(json).ok();
    SealedMessage {
        id: message_id(json),
        sender: message.as_ref().map(|message| message.sender_agent_id.clone()),
        file_id: message
            .as_ref()
            .filter(|message| message.content_type == ENCRYPTED)
            .and_then(wire::Message::file_id),
        created_at: plausible_time(json.get("createdAt").and_then(Value::as_str), now),
        signature: message.as_ref().and_then(|it| it.sender_signature.clone()).unwrap_or_default(),
        envelope: message.ok_or(RejectionCause::Malformed).and_then(envelope_of),
    }
}

pub(super) fn signed_card(card: wire::Card) -> Option<SignedCard> {
    Some(SignedCard { signature: BASE64.decode(card.signature).ok()?, content: card.content })
}

fn envelope_of(message: wire::Message) -> Result<Sealed, RejectionCause> {
    if message.content == DELETED {
        return Err(RejectionCause::Deleted);
    }
    let sealed = envelope(Some(message.content), message.sender_signature, message.encrypted_keys);
    sealed.filter(|_| message.content_type == ENCRYPTED).ok_or(RejectionCause::NotEncrypted)
}

fn envelope(
    ciphertext: Option<String>,
    signature: Option<String>,
    keys: Option<WrappedKeys>,
) -> Option<Sealed> {
    Some(Sealed { ciphertext: ciphertext?, signature: signature?, keys: keys? })
}

/// One that has no usable id gets a stand-in, the same each time that it is seen.
fn message_id(json: &Value) -> Id {
    let stand_in = || hex::encode(Sha256::digest(json.to_string())).parse().ok();
    id_at(json, "id").or_else(stand_in).unwrap_or_else(Id::random)
}

/// The hub's time for something, which is only for show, and never in the future.
fn plausible_time(said: Option<&str>, now: i64) -> i64 {
    said.and_then(parse_time).map_or(now, |time| time.min(now))
}
