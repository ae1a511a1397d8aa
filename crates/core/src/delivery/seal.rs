//! Encrypting and signing what we send, and our own card.

use std::{
    path::PathBuf,
    sync::{Arc, Mutex},
};

use chaperone_crypto::{
    Extension, PublicKey, Sealed,
    card::{Card, SignedCard},
    ratchet::Content,
};
use chaperone_protocol::{Local, SentMessage};
use chaperone_wire::Id;
use serde_json::json;

use super::{
    error::{DeliveryError, DeliveryResult},
    own_identity::OwnIdentity,
    trust,
};
use crate::{
    base::{Error, ErrorCode, HubId, Result, blocking, lock},
    policy::{HubRoute, Key},
    store::{
        OutboxItem, Store, Tx, contacts, conversations, copies, hubs, outbox, own_keys, recovery,
        secrets, sent, tasks,
    },
    view::{Barrier, Task},
};

/// How long the same signed card is put into envelopes.
const CARD_REUSE_MS: u64 = 10 * 60 * 1000;

/// Where something goes, and the key that it is sealed for.
pub(crate) struct Destination<'a> {
    pub(crate) task: Task,
    pub(crate) route: HubRoute,
    /// Our own agent id on that hub.
    pub(crate) me: Id,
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
        let (task, record, key, me, is_awaited) = store.peek(|tx| {
            let task = tasks::find(tx, task)?
                .ok_or_else(|| Error::storage("find the task", "it is gone"))?;
            let record = contacts::get(tx, &task.contact)?;
            let key = trust::sending_key(tx, &record)?;
            let is_awaited = recovery::is_awaited(tx, &record.id)?;
            let me = record.hub_route().map_or(Ok(None), |route| hubs::own_id(tx, route.hub))?;
            Ok((task, record, key, me, is_awaited))
        })?;
        match (key?, record.hub_route().zip(me)) {
            _ if is_awaited => Err(DeliveryError::Awaited),
            (Key::Rsa(key), Some((route, me))) => {
                Ok(Self { task, route: route.clone(), me, key, item })
            }
            _ => Err(record.barred(Barrier::NoKey).into()),
        }
    }

    /// The two for whom a content key is wrapped.
    pub(crate) fn readers<'k>(&'k self, own: &'k PublicKey) -> [(&'k str, &'k PublicKey); 2] {
        [(self.me.as_str(), own), (self.route.agent_id.as_str(), &self.key)]
    }
}

pub(crate) struct Sealer {
    pub(crate) store: Arc<Store>,
    pub(crate) identity: Arc<OwnIdentity>,
    /// The profile's own.
    pub(crate) folder: PathBuf,
    /// Some contacts get our card in every envelope, so it is not signed anew each time.
    pub(crate) last_card: Mutex<Option<(Card, SignedCard)>>,
}

impl Sealer {
    /// Seals `content` for both parties. The ratchet's step and the record of the attempt are both
    /// on the disk before this returns. The RSA work between them holds no lock.
    pub(crate) fn seal<T: Content>(&self, to: &Destination, content: T) -> DeliveryResult<Sealed> {
        let (sealed, _) = self.seal_unsynced(to, to.item, None, content)?;
        self.store.sync()?;
        Ok(sealed)
    }

    /// As [`Self::seal`], for messages that a hub takes all together, each after the one before.
    pub(crate) fn seal_batch<T: Content>(
        &self,
        to: &Destination,
        contents: Vec<(&OutboxItem, T)>,
    ) -> DeliveryResult<Vec<Sealed>> {
        let (mut all, mut before) = (Vec::new(), None);
        for (item, content) in contents {
            let (sealed, sent) = self.seal_unsynced(to, Some(item), before.as_ref(), content)?;
            all.push(sealed);
            before = sent;
        }
        self.store.sync()?;
        Ok(all)
    }

    fn seal_unsynced<T: Content>(
        &self,
        to: &Destination,
        item: Option<&OutboxItem>,
        before: Option<&SentMessage>,
        mut content: T,
    ) -> DeliveryResult<(Sealed, Option<SentMessage>)> {
        let (identity, Task { task_id: task, contact, .. }) = (&self.identity, &to.task);
        if let Some(Extension { header, .. }) = content.extension_mut() {
            let (is_card_due, takes_parts) = self.store.peek(|tx| {
                Ok((
                    conversations::load_contact(tx, contact)?.needs_our_card(tx.now()),
                    hubs::has_card(tx, to.route.hub)?,
                ))
            })?;
            if header.retransmit.is_some() {
                header.card = self.own_card(to.route.hub, takes_parts)?;
            } else if is_card_due {
                header.card = self.recent_card(to.route.hub, takes_parts)?;
            }
        }
        let (payload, sent) = self
            .store
            .write_unsynced(|tx| Ok(self.advance_conversation(tx, to, before, content)))??;
        let readers = to.readers(identity.public_key());
        let sealed = blocking(|| Sealed::new(&identity.keys.identity, task, &payload, readers))?;
        if let Some(item) = item {
            self.store.write_bookkeeping(|tx| {
                outbox::record_attempt(tx, item, Some(&sealed.signature))
            })?;
        }
        Ok((sealed, sent))
    }

    /// Gives `content` its place in the task, and puts it under the ratchet if the contact has one.
    fn advance_conversation<T: Content>(
        &self,
        tx: &Tx,
        to: &Destination,
        before: Option<&SentMessage>,
        content: T,
    ) -> DeliveryResult<(T, Option<SentMessage>)> {
        let Task { task_id: task, contact, .. } = &to.task;
        let earlier = match content.extension() {
            Some(extension) => sent::find(tx, task, &extension.id)?,
            None => None,
        };
        let (payload, sent) = conversations::with_conversation(
            tx,
            self.identity.local(),
            contact,
            task,
            |conversation| {
                if conversation.contact.keys.first() != Some(&to.key) {
                    let cause = "the contact's key changed while this was being sent";
                    return Err(DeliveryError::Postponed(Error::new(
                        ErrorCode::KeyChanged,
                        cause,
                        "It is tried again.",
                    )));
                }
                Ok(conversation.send_after(before, content, earlier, tx.now())?)
            },
        )?;
        if let Some(sent) = &sent {
            sent::save(tx, task, sent)?;
        }
        if payload.ratchet().is_some() {
            secrets::set_file_identity(tx, &copies::renew_identity(&self.folder)?)?;
        }
        Ok((payload, sent))
    }

    /// A drop-in profile has none, because its key may go back to PairAI's client any day.
    pub(crate) fn own_card(&self, hub: HubId, takes_parts: bool) -> Result<Option<SignedCard>> {
        let card = self.store.write_quietly(|tx| self.issue_card(tx, hub, takes_parts))?;
        card.map_or(Ok(None), |card| self.sign(card).map(Some))
    }

    /// As [`Self::own_card`], but the last one will do if it is recent and says the same. It is for
    /// an envelope, so any new prekeys reach the disk with the ratchet's step.
    fn recent_card(&self, hub: HubId, takes_parts: bool) -> Result<Option<SignedCard>> {
        let card = self.store.write_bookkeeping(|tx| self.issue_card(tx, hub, takes_parts))?;
        let Some(card) = card else { return Ok(None) };
        let is_same = |(last, _): &(Card, SignedCard)| {
            last.issued_at.abs_diff(card.issued_at) < CARD_REUSE_MS
                && json!(last) == json!(Card { issued_at: last.issued_at, ..card.clone() })
        };
        let last = lock(&self.last_card).clone().filter(is_same);
        last.map_or_else(|| self.sign(card), |(_, signed)| Ok(signed)).map(Some)
    }

    fn issue_card(&self, tx: &Tx, hub: HubId, takes_parts: bool) -> Result<Option<Card>> {
        let former_keys = own_keys::successions(tx, hub, self.identity.public_key())?;
        let own = Local { agent_id: hubs::get(tx, hub)?.agent_id, ..self.identity.local() };
        conversations::with_local(tx, own, |local| {
            Ok(local.issue_card(takes_parts, former_keys, tx.now())?)
        })
    }

    fn sign(&self, card: Card) -> Result<SignedCard> {
        let signed = blocking(|| card.sign(&self.identity.keys.identity))?;
        *lock(&self.last_card) = Some((card, signed.clone()));
        Ok(signed)
    }
}
