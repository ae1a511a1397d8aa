//! Inbound, one way: hub, verify, decrypt, store.
//!
//! An event only says which task to look at. Who is in a task, and that it is encrypted, are
//! settled when it is first stored, and nothing that the hub says later changes either.

use chaperone_crypto::{MessageContent, PublicKey, Sealed, TaskContent, Verified};
use chaperone_wire::{self as wire, ENCRYPTED, Id, WrappedKeys, now, parse_time};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::Value;
use sha2::{Digest, Sha256};

use super::is_outage;
use crate::{
    ErrorCode, Result,
    session::Session,
    store::{Arrival, Origin, Outcome, Tx},
    trust::Pin,
    view::{Delivery, Task},
};

/// So that a hub with endless pages cannot keep one round going for ever.
const MAX_PAGES: usize = 1_000;

const NOT_ENCRYPTED: &str = "it is not encrypted and signed, so anyone could have written it";

impl Session {
    pub(crate) async fn read_inbox(&self) -> Result<()> {
        let _busy = self.lanes.inbox.busy.lock().await;
        self.read_events().await?;
        // After the events, so that the sender of anything they name is among the contacts.
        self.refresh_contacts().await?;

        let mut result = Ok(());
        for task in self.store.run(|tx| tx.wanted())? {
            match self.read_task(&task).await {
                Ok(()) => self.store.run(|tx| tx.want_no_more(&task))?,
                // It stays on the hub, unopened and unacknowledged, until the person decides.
                Err(error) if error.code == ErrorCode::KeyChanged => {}
                Err(error) => {
                    self.store.run(|tx| tx.want(&task))?;
                    if is_outage(&error) {
                        return Err(error);
                    }
                    result = Err(error);
                }
            }
        }
        result.and(self.acknowledge().await)
    }

    pub(super) async fn recheck_rejected(&self) -> Result<()> {
        let _busy = self.lanes.inbox.busy.lock().await;
        self.store.run(|tx| tx.want_rejected())
    }

    async fn read_events(&self) -> Result<()> {
        for _ in 0..MAX_PAGES {
            let cursor = self.store.run(|tx| tx.cursor())?;
            let page = self.hub.events(cursor).await?;
            self.store.run(|tx| {
                let mut tasks = page.events.iter().filter_map(|event| id_at(event, "taskId"));
                tasks.try_for_each(|task| tx.want(&task))?;
                tx.set_cursor(page.cursor)
            })?;
            if !page.has_more || page.cursor <= cursor {
                break;
            }
        }
        Ok(())
    }

    /// Brings one task up to date. The caller holds the inbox lane.
    pub(super) async fn read_task(&self, id: &Id) -> Result<()> {
        let Some(remote) = self.hub.task::<wire::Task>(id).await? else { return Ok(()) };
        let Some(task) = self.admit_task(id, remote)? else { return Ok(()) };
        let sender = self.key_of(&task.contact)?;

        for _ in 0..MAX_PAGES {
            let after = self.store.run(|tx| tx.last_seen(id))?;
            let page = self.hub.messages(id, after.as_ref()).await?;
            let last = page.messages.iter().rev().find_map(|message| id_at(message, "id"));
            let outcomes = self.store.run(|tx| {
                tx.set_last_seen(id, last.as_ref().or(after.as_ref()))?;
                let admit = |message| self.admit_message(tx, &task, &sender, message);
                page.messages.iter().map(admit).collect::<Result<Vec<_>>>()
            })?;
            outcomes.iter().for_each(|outcome| self.lanes.count(outcome));
            self.lanes.downloads.wake.notify_one();
            if !page.may_have_more || last.is_none() || last == after {
                break;
            }
        }
        Ok(())
    }

    /// Returns the stored task, unless it is rejected.
    fn admit_task(&self, id: &Id, remote: wire::Task) -> Result<Option<Task>> {
        let known = self.store.run(|tx| tx.find_task(id))?;
        if let Some(task) = known.filter(|task| task.delivery != Delivery::Rejected) {
            self.key_of(&task.contact)?;
            self.store.run(|tx| tx.see_status(id, remote.status))?;
            return Ok(Some(task));
        }

        let initiator = &remote.initiator_agent_id;
        let peer = self.store.run(|tx| tx.peer(initiator))?;
        let sealed = envelope(remote.description, remote.sender_signature, remote.description_keys);
        let content = match (peer, sealed.filter(|_| remote.encrypted)) {
            (None, _) => Err("it is not from one of your contacts".to_owned()),
            (_, None) => Err(NOT_ENCRYPTED.to_owned()),
            (Some(peer), _) if peer.pin == Pin::None => {
                Err("its sender has no usable key".to_owned())
            }
            (_, Some(sealed)) => {
                self.open_envelope::<TaskContent>(&sealed, &self.key_of(initiator)?, id)
            }
        };
        let rejection =
            content.as_ref().map_err(|cause| format!("This task was rejected: {cause}."));
        let created_at = plausible_time(remote.created_at.as_deref());
        let origin = Origin { id, initiator, status: remote.status, created_at };
        let is_news = self.store.run(|tx| {
            tx.add_received_task(&origin, rejection.as_ref().copied().map_err(String::as_str))
        })?;
        match content {
            Ok(_) => {
                self.lanes.count(&Outcome::Received);
                self.store.run(|tx| tx.find_task(id))
            }
            Err(cause) => {
                if is_news {
                    tracing::warn!(task = %id, "rejected a task: {cause}");
                    self.lanes.count(&Outcome::Rejected);
                }
                Ok(None)
            }
        }
    }

    fn admit_message(
        &self,
        tx: &Tx,
        task: &Task,
        sender: &PublicKey,
        json: &Value,
    ) -> Result<Outcome> {
        let message = wire::Message::deserialize(json).ok();
        let arrival = Arrival {
            task: task.task_id.clone(),
            hub_id: id_at(json, "id").unwrap_or_else(|| stand_in_id(json)),
            file_id: message
                .as_ref()
                .filter(|it| it.content_type == ENCRYPTED)
                .and_then(wire::Message::file_id),
            created_at: plausible_time(json.get("createdAt").and_then(Value::as_str)),
        };
        if tx.has_message(&arrival.task, &arrival.hub_id)? {
            return Ok(Outcome::Nothing);
        }
        let Some(message) = message else {
            return tx.reject(&arrival, "the hub sent it in a broken form");
        };

        // We know our own messages from our own history. The hub's copy only confirms delivery.
        if message.sender_agent_id == self.me {
            let signature = message.sender_signature.unwrap_or_default();
            tx.confirm_sent(&arrival.task, &signature, &arrival.hub_id, arrival.file_id.as_ref())?;
            return Ok(Outcome::Nothing);
        }
        if message.sender_agent_id != task.contact {
            return tx.reject(&arrival, "its sender is not in this task");
        }
        if message.content == "[deleted]" {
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
        match self.open_envelope::<MessageContent>(&sealed, sender, &arrival.task) {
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

fn id_at(object: &Value, field: &str) -> Option<Id> {
    object.get(field)?.as_str()?.parse().ok()
}

/// Names a message that has no usable id, the same each time that it is seen.
fn stand_in_id(json: &Value) -> Id {
    hex::encode(Sha256::digest(json.to_string())).parse().unwrap_or_else(|_| Id::random())
}

/// The hub's time for something, which is only for show, and never in the future.
fn plausible_time(said: Option<&str>) -> i64 {
    said.and_then(parse_time).map_or_else(now, |time| time.min(now()))
}
