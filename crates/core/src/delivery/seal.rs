//! Encrypting and signing what we send, and our own card.

use std::sync::Arc;

use chaperone_crypto::{Extension, PublicKey, Sealed, card::SignedCard, ratchet::Content};
use chaperone_wire::Id;

use super::{
    error::{DeliveryError, DeliveryResult},
    own_identity::OwnIdentity,
    trust,
};
use crate::{
    base::{Error, Result, blocking},
    policy::Key,
    store::{
        OutboxItem, Store, Tx, account, contacts, conversations, outbox, own_keys, sent, tasks,
    },
    view::{Barrier, Task},
};

/// Where something goes, and the key that it is sealed for.
pub(crate) struct Destination<'a> {
    pub(crate) task: Task,
    pub(crate) agent_id: Id,
    pub(crate) key: PublicKey,
    /// Nothing for what is not in the outbox.
    pub(crate) item: Option<&'a OutboxItem>,
}

impl<'a> Destination<'a> {
    /// A task that was deleted here can still have its last status to send.
    pub(crate) fn of(
        store: &Store,
        task: &Id,
        item: Option<&'a OutboxItem>,
    ) -> DeliveryResult<Self> {
        let (task, record, key) = store.peek(|tx| {
            let task = tasks::find(tx, task)?
                .ok_or_else(|| Error::storage("find the task", "it is gone"))?;
            let record = contacts::get(tx, &task.contact)?;
            let key = trust::sending_key(tx, &record)?;
            Ok((task, record, key))
        })?;
        match (key?, record.hub_agent()) {
            (Key::Rsa(key), Some(agent_id)) => {
                Ok(Self { task, agent_id: agent_id.clone(), key, item })
            }
            _ => Err(record.barred(Barrier::NoKey).into()),
        }
    }
}

pub(crate) struct Sealer {
    pub(crate) store: Arc<Store>,
    pub(crate) identity: Arc<OwnIdentity>,
}

impl Sealer {
    /// Seals `content` for both parties. The ratchet's step and the record of the attempt are both
    /// on the disk before this returns. The RSA work between them holds no lock.
    pub(crate) fn seal<T: Content>(
        &self,
        to: &Destination,
        mut content: T,
    ) -> DeliveryResult<Sealed> {
        let (identity, Task { task_id: task, contact, .. }) = (&self.identity, &to.task);
        if let Some(Extension { header, .. }) = content.extension_mut() {
            let (is_card_due, takes_parts) = self.store.peek(|tx| {
                Ok((
                    conversations::load_contact(tx, contact)?.needs_our_card(tx.now()),
                    account::hub_has_card(tx)?,
                ))
            })?;
            if is_card_due || header.retransmit.is_some() {
                header.card = self.own_card(takes_parts)?;
            }
        }
        let payload =
            self.store.write_unsynced(|tx| Ok(self.advance_conversation(tx, to, content)))??;
        let readers =
            [(identity.id.as_str(), identity.public_key()), (to.agent_id.as_str(), &to.key)];
        let sealed = blocking(|| Sealed::new(&identity.keys.identity, task, &payload, readers))?;
        if let Some(item) = to.item {
            self.store.write_bookkeeping(|tx| {
                outbox::record_attempt(tx, item, Some(&sealed.signature))
            })?;
        }
        self.store.sync()?;
        Ok(sealed)
    }

    /// Gives `content` its place in the task, and puts it under the ratchet if the contact has one.
    fn advance_conversation<T: Content>(
        &self,
        tx: &Tx,
        to: &Destination,
        content: T,
    ) -> DeliveryResult<T> {
        let Task { task_id: task, contact, .. } = &to.task;
        let earlier = match content.extension() {
            Some(extension) => sent::find(tx, task, &extension.id)?,
            None => None,
        };
        let (payload, sent) = conversations::with_conversation(
            tx,
            self.identity.fingerprint(),
            contact,
            task,
            |conversation| {
                conversation.send(content, earlier, tx.now()).map_err(DeliveryError::from)
            },
        )?;
        if let Some(sent) = sent {
            sent::save(tx, task, &sent)?;
        }
        Ok(payload)
    }

    /// A drop-in profile has none, because its key may go back to PairAI's client any day.
    pub(crate) fn own_card(&self, takes_parts: bool) -> Result<Option<SignedCard>> {
        let identity = &self.identity;
        let card = self.store.write_quietly(|tx| {
            let former_keys = own_keys::successions(tx, identity.public_key())?;
            conversations::with_local(tx, identity.fingerprint(), |local| {
                Ok(local.issue_card(&identity.id, takes_parts, former_keys, tx.now())?)
            })
        })?;
        let Some(card) = card else { return Ok(None) };
        Ok(Some(blocking(|| card.sign(&identity.keys.identity))?))
    }
}
