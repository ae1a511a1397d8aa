//! What becomes of each task and message that the hub hands over.
//!
//! Who is in a task, and that it is encrypted, are settled when it is first stored, and nothing
//! that the hub says later changes either.

use chaperone_crypto::{MessageContent, PublicKey, Sealed, TaskContent, Verified};
use chaperone_wire::{self as wire, DELETED, ENCRYPTED, Id, WrappedKeys, now, parse_time};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::{
    Result,
    hub::id_at,
    session::Session,
    store::{Arrival, Origin, Outcome, Tx},
    view::{Barrier, Delivery},
};

const NOT_ENCRYPTED: &str = "it is not encrypted and signed, so anyone could have written it";

pub(super) enum Admission {
    Open(Reader),
    /// It is rejected, or is with someone who is blocked or removed.
    Closed,
    /// This contact's key has changed.
    Disputed(Id),
}

/// What it takes to read one task's messages.
pub(super) struct Reader {
    task: Id,
    contact: Id,
    /// The contact's key, or the cause for rejecting what they send.
    key: Result<PublicKey, String>,
}

impl Barrier {
    pub(super) fn rejection(self) -> String {
        match self {
            Self::NoKey => "its sender has no usable key",
            Self::Revoked => "you have revoked its sender's key",
            Self::NotListed => "its sender is not on your allowlist",
            _ => "you do not take anything from its sender",
        }
        .to_owned()
    }
}

impl Session {
    pub(super) fn admit_task(&self, id: &Id, remote: wire::Task) -> Result<Admission> {
        let known = self.store.run(|tx| tx.find_task(id))?;
        let known = known.filter(|task| task.delivery != Delivery::Rejected);
        let outgoing = remote.initiator_agent_id == self.me;
        let contact = match &known {
            Some(task) => &task.contact,
            None if outgoing => &remote.target_agent_id,
            None => &remote.initiator_agent_id,
        };
        let gate = self.store.run(|tx| tx.peer(contact)?.map(|peer| tx.gate(&peer)).transpose())?;
        let key = match &gate {
            Some(Err(Barrier::KeyChanged)) => return Ok(Admission::Disputed(contact.clone())),
            Some(Err(Barrier::Blocked)) => return Ok(Admission::Closed),
            None if known.is_some() => return Ok(Admission::Closed),
            None if outgoing => {
                Err("it is with an agent that is not one of your contacts".to_owned())
            }
            None => Err("it is not from one of your contacts".to_owned()),
            Some(gate) => gate.clone().map_err(Barrier::rejection),
        };
        let reader = Reader { task: id.clone(), contact: contact.clone(), key };
        if let Some(task) = &known {
            if task.delivery == Delivery::Unsent {
                return Ok(Admission::Closed);
            }
            self.store.run(|tx| tx.see_status(id, remote.status))?;
            return Ok(Admission::Open(reader));
        }

        let sealed = envelope(remote.description, remote.sender_signature, remote.description_keys);
        let content = match (&reader.key, sealed.filter(|_| remote.encrypted)) {
            (Err(cause), _) => Err(cause.clone()),
            (_, None) => Err(NOT_ENCRYPTED.to_owned()),
            (Ok(key), Some(sealed)) => {
                let signer = if outgoing { self.keys.identity.public_key() } else { key };
                self.open_envelope::<TaskContent>(&sealed, signer, id)
            }
        };
        let rejection =
            content.as_ref().map_err(|cause| format!("This task was rejected: {cause}."));
        let created_at = plausible_time(remote.created_at.as_deref());
        let origin = Origin { id, contact, outgoing, status: remote.status, created_at };
        let is_news = self.store.run(|tx| {
            tx.add_received_task(&origin, rejection.as_ref().copied().map_err(String::as_str))
        })?;
        match content {
            Ok(_) if outgoing => {}
            Ok(_) => self.report(id, &[Outcome::Received]),
            Err(cause) => {
                if is_news {
                    tracing::warn!(task = %id, "rejected a task: {cause}");
                    self.report(id, &[Outcome::Rejected]);
                }
                return Ok(Admission::Closed);
            }
        }
        Ok(Admission::Open(reader))
    }

    pub(super) fn admit_message(&self, tx: &Tx, reader: &Reader, json: &Value) -> Result<Outcome> {
        let message = wire::Message::deserialize(json).ok();
        let arrival = Arrival {
            task: reader.task.clone(),
            outgoing: message.as_ref().is_some_and(|it| it.sender_agent_id == self.me),
            hub_id: message_id(json),
            file_id: message.as_ref().and_then(announced_file),
            created_at: plausible_time(json.get("createdAt").and_then(Value::as_str)),
        };
        if tx.has_message(&arrival.task, &arrival.hub_id)? {
            return Ok(Outcome::Nothing);
        }
        let Some(message) = message else {
            return tx.reject(&arrival, "the hub sent it in a broken form");
        };

        let signer = if arrival.outgoing {
            // Most often this only confirms delivery. If not, it is checked like any other.
            let signature = message.sender_signature.as_deref().unwrap_or_default();
            if tx.confirm_sent(
                &arrival.task,
                signature,
                &arrival.hub_id,
                arrival.file_id.as_ref(),
            )? || message.content == DELETED
            {
                return Ok(Outcome::Nothing);
            }
            self.keys.identity.public_key()
        } else if message.sender_agent_id != reader.contact {
            return tx.reject(&arrival, "its sender is not in this task");
        } else {
            match &reader.key {
                Ok(key) => key,
                Err(cause) => return tx.reject(&arrival, cause),
            }
        };
        if message.content == DELETED {
            return tx.reject(&arrival, "the hub says that it was deleted");
        }
        let sealed =
            envelope(Some(message.content), message.sender_signature, message.encrypted_keys);
        let Some(sealed) = sealed.filter(|_| message.content_type == ENCRYPTED) else {
            return tx.reject(&arrival, NOT_ENCRYPTED);
        };
        if arrival.file_id.is_some() {
            return tx.expect_file(&arrival, &sealed.signature, &sealed.keys);
        }
        match self.open_envelope::<MessageContent>(&sealed, signer, &arrival.task) {
            Ok(content) => tx.receive_text(&arrival, &content),
            Err(cause) => tx.reject(&arrival, &cause),
        }
    }

    /// Verifies, then decrypts. The error is the cause of a rejection.
    pub(super) fn open_envelope<T: DeserializeOwned>(
        &self,
        sealed: &Sealed,
        sender: &PublicKey,
        task: &Id,
    ) -> Result<Verified<T>, String> {
        let opened =
            sealed.verify(sender, task).and_then(|it| it.open(&self.keys.identity, &self.me));
        opened.map_err(|error| error.to_string())
    }
}

fn envelope(
    ciphertext: Option<String>,
    signature: Option<String>,
    keys: Option<WrappedKeys>,
) -> Option<Sealed> {
    Some(Sealed { ciphertext: ciphertext?, signature: signature?, keys: keys? })
}

pub(super) fn announced_file(message: &wire::Message) -> Option<Id> {
    message.file_id().filter(|_| message.content_type == ENCRYPTED)
}

/// One that has no usable id gets a stand-in, the same each time that it is seen.
pub(super) fn message_id(json: &Value) -> Id {
    let stand_in = || hex::encode(Sha256::digest(json.to_string())).parse().ok();
    id_at(json, "id").or_else(stand_in).unwrap_or_else(Id::random)
}

/// The hub's time for something, which is only for show, and never in the future.
fn plausible_time(said: Option<&str>) -> i64 {
    said.and_then(parse_time).map_or_else(now, |time| time.min(now()))
}
