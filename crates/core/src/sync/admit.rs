//! What becomes of each task and message that the hub hands over.
//!
//! Who is in a task, and that it is encrypted, are settled when it is first stored, and nothing
//! that the hub says later changes either.

use chaperone_crypto::{
    OpenError, PublicKey, Sealed, TaskContent, Verified, manifest::AnyMessage,
    ratchet::SessionRecord,
};
use chaperone_wire::{self as wire, DELETED, ENCRYPTED, Id, WrappedKeys, now, parse_time};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::Value;
use sha2::{Digest, Sha256};

use crate::{
    Result,
    hub::id_at,
    session::Session,
    store::{Arrival, Origin, Outcome, Sender, Tx},
    view::{Barrier, Delivery, Task},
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
    pub(super) task: Id,
    pub(super) contact: Id,
    /// The keys that sign for the contact, or the cause for rejecting what they send.
    keys: Result<Vec<PublicKey>, String>,
}

/// A message on its way from the hub into the history.
pub(super) struct Entry {
    arrival: Arrival,
    stage: Stage,
}

enum Stage {
    /// With the keys of which one must have signed it.
    Sealed(Sealed, Vec<PublicKey>),
    /// It stands for a file in the shipped form, which is opened once that is fetched.
    File(Sealed),
    Open(Box<Verified<AnyMessage>>),
    Rejected(String),
}

impl Reader {
    fn sender(&self, outgoing: bool) -> Sender {
        Sender { task: self.task.clone(), contact: self.contact.clone(), outgoing }
    }

    fn signers_of(&self, message: Option<&wire::Message>) -> Result<Vec<PublicKey>, String> {
        let is_theirs = message.is_some_and(|it| it.sender_agent_id == self.contact);
        if is_theirs { self.keys.clone() } else { Err("its sender is not in this task".to_owned()) }
    }

    /// For a task that is in the history, with a contact whom nothing bars.
    pub(super) fn of_known(tx: &Tx, task: &Id) -> Result<Option<Self>> {
        let is_known = |it: &Task| !matches!(it.delivery, Delivery::Rejected | Delivery::Unsent);
        let Some(Task { contact, .. }) = tx.find_task(task)?.filter(is_known) else {
            return Ok(None);
        };
        let key =
            tx.peer(&contact)?.map(|peer| tx.hub_gate(&peer)).transpose()?.and_then(Result::ok);
        let keys = key.map(|key| tx.signers(&contact, key)).transpose()?;
        Ok(keys.map(|keys| Self { task: task.clone(), contact, keys: Ok(keys) }))
    }
}

impl Entry {
    pub(super) fn is_rejected(&self) -> bool {
        matches!(self.stage, Stage::Rejected(_))
    }

    pub(super) fn store(self, tx: &Tx, link: &mut SessionRecord) -> Result<Outcome> {
        let arrival = &self.arrival;
        match self.stage {
            // A hub can list one message twice.
            _ if tx.has_message(&arrival.from.task, &arrival.hub_id)? => Ok(Outcome::Nothing),
            Stage::File(sealed) => tx.expect_file(arrival, Some(&sealed), None),
            Stage::Open(message) => tx.receive(link, arrival, *message),
            Stage::Rejected(cause) => tx.reject(arrival, &cause),
            Stage::Sealed(..) => tx.reject(arrival, "it was not opened"),
        }
    }
}

impl Barrier {
    pub(crate) fn rejection(self) -> String {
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
        let gate =
            self.store.run(|tx| tx.peer(contact)?.map(|peer| tx.hub_gate(&peer)).transpose())?;
        let keys = match &gate {
            Some(Err(Barrier::KeyChanged)) => return Ok(Admission::Disputed(contact.clone())),
            Some(Err(Barrier::Blocked)) => return Ok(Admission::Closed),
            None if known.is_some() => return Ok(Admission::Closed),
            None if outgoing => {
                Err("it is with an agent that is not one of your contacts".to_owned())
            }
            None => Err("it is not from one of your contacts".to_owned()),
            Some(Ok(key)) => Ok(self.store.run(|tx| tx.signers(contact, key.clone()))?),
            Some(Err(barrier)) => Err(barrier.rejection()),
        };
        let reader = Reader { task: id.clone(), contact: contact.clone(), keys };
        match known {
            Some(task) if task.delivery == Delivery::Unsent => Ok(Admission::Closed),
            Some(_) => Ok(Admission::Open(reader)),
            None => self.admit_new(reader, outgoing, remote),
        }
    }

    fn admit_new(&self, reader: Reader, outgoing: bool, remote: wire::Task) -> Result<Admission> {
        let own = self.store.run(|tx| self.own_signers(tx))?;
        let sealed = envelope(remote.description, remote.sender_signature, remote.description_keys);
        let signed = reader.keys.clone().and_then(|theirs| {
            let sealed = sealed.filter(|_| remote.encrypted).ok_or(NOT_ENCRYPTED)?;
            self.open_sealed::<TaskContent>(
                &sealed,
                if outgoing { &own } else { &theirs },
                &reader.task,
            )
        });
        let created_at = plausible_time(remote.created_at.as_deref());
        let origin = Origin { from: reader.sender(outgoing), status: remote.status, created_at };
        let (outcome, is_genuine) = self.store.run(|tx| {
            match signed.map_or_else(|cause| Ok(Err(cause)), |it| tx.receive_task(&origin, it))? {
                Ok(outcome) => Ok((outcome, true)),
                Err(cause) => Ok((tx.reject_task(&origin, &cause)?, false)),
            }
        })?;
        self.report(&reader.task, &[outcome]);
        Ok(if is_genuine { Admission::Open(reader) } else { Admission::Closed })
    }

    fn own_signers(&self, tx: &Tx) -> Result<Vec<PublicKey>> {
        tx.signers(&self.me, self.keys.identity.public_key().clone())
    }

    /// Checks all that can be checked without a key. Gives nothing for what is known already.
    pub(super) fn sift(&self, tx: &Tx, reader: &Reader, json: &Value) -> Result<Option<Entry>> {
        let message = wire::Message::deserialize(json).ok();
        let arrival = Arrival {
            from: reader.sender(message.as_ref().is_some_and(|it| it.sender_agent_id == self.me)),
            hub_id: message_id(json),
            file_id: message.as_ref().and_then(announced_file),
            created_at: plausible_time(json.get("createdAt").and_then(Value::as_str)),
        };
        if tx.has_message(&arrival.from.task, &arrival.hub_id)? {
            return Ok(None);
        }
        if let Some(own) = message.as_ref().filter(|_| arrival.from.outgoing) {
            // Most often this only confirms delivery. If not, it is checked like any other.
            let signature = own.sender_signature.as_deref().unwrap_or_default();
            let Arrival { from: Sender { task, .. }, hub_id, file_id, .. } = &arrival;
            if tx.confirm_sent(task, signature, hub_id, file_id.as_ref())? || own.content == DELETED
            {
                return Ok(None);
            }
        }
        let stage = match arrival.from.outgoing {
            true => unopened(Ok(self.own_signers(tx)?), message),
            false => unopened(reader.signers_of(message.as_ref()), message),
        };
        let stage = stage.unwrap_or_else(Stage::Rejected);
        Ok(Some(Entry { arrival, stage }))
    }

    /// The costly step. It needs no history, so many can run at once.
    pub(super) fn open_sifted(&self, Entry { arrival, stage }: Entry) -> Entry {
        let Stage::Sealed(sealed, signers) = &stage else { return Entry { arrival, stage } };
        let opened = self.open_sealed(sealed, signers, &arrival.from.task).map(Box::new);
        Entry { arrival, stage: opened.map_or_else(Stage::Rejected, Stage::Open) }
    }

    /// Verifies, then decrypts. The error is the cause of a rejection.
    pub(crate) fn open_sealed<T: DeserializeOwned>(
        &self,
        sealed: &Sealed,
        signers: &[PublicKey],
        task: &Id,
    ) -> Result<Verified<T>, String> {
        tracing::debug!(%task, "opening an envelope");
        let signed = signers.iter().find_map(|key| sealed.verify(key, task).ok());
        let opened = signed.ok_or(OpenError::Signature).and_then(|signed| {
            signed.open(&self.keys.identity, &self.me).or_else(|error| {
                self.former.iter().find_map(|key| signed.open(key, &self.me).ok()).ok_or(error)
            })
        });
        opened.map_err(|error| error.to_string())
    }
}

/// The error is the cause of a rejection.
fn unopened(
    signers: Result<Vec<PublicKey>, String>,
    message: Option<wire::Message>,
) -> Result<Stage, String> {
    let (message, signers) = (message.ok_or("the hub sent it in a broken form")?, signers?);
    if message.content == DELETED {
        return Err("the hub says that it was deleted".to_owned());
    }
    let is_file = announced_file(&message).is_some();
    let sealed = envelope(Some(message.content), message.sender_signature, message.encrypted_keys);
    let sealed = sealed.filter(|_| message.content_type == ENCRYPTED).ok_or(NOT_ENCRYPTED)?;
    Ok(if is_file { Stage::File(sealed) } else { Stage::Sealed(sealed, signers) })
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
