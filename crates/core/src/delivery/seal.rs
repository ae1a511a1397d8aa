//! Encrypting and signing what we send, and our own card.

use std::{
    path::PathBuf,
    sync::{Arc, Mutex},
};

use chaperone_crypto::{
    Extension, PublicKey, Sealed,
    card::{Card, SignedCard, Succession},
    ratchet::Content,
};
use chaperone_protocol::{Local, SentMessage};
use chaperone_wire::Id;

use super::{
    error::{DeliveryError, DeliveryResult},
    own_identity::OwnIdentity,
    trust,
};
use crate::{
    base::{Error, ErrorCode, HubId, Result, blocking, lock},
    policy::{HubRoute, Key},
    store::{
        OutboxItem, Payload, Store, Tx, contacts, conversations, copies, deletion, hubs, outbox,
        own_keys, recovery, secrets, sent, tasks,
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
    /// Whether the task had been deleted here when this was read.
    was_deleted: bool,
}

impl<'a> Destination<'a> {
    /// A task that was deleted here can still have its last status to send.
    pub(crate) fn of(
        store: &Store,
        task: &Id,
        item: Option<&'a OutboxItem>,
    ) -> DeliveryResult<Self> {
        let (task, record, key, me, is_awaited, was_deleted) = store.peek(|tx| {
            let was_deleted = deletion::was_deleted(tx, task)?;
            let task = tasks::find(tx, task)?
                .ok_or_else(|| Error::storage("find the task", "it is gone"))?;
            let record = contacts::get(tx, &task.contact)?;
            let key = trust::sending_key(tx, &record)?;
            let is_awaited = recovery::is_awaited(tx, &record.id)?;
            let me = record.hub_route().map_or(Ok(None), |route| hubs::own_id(tx, route.hub))?;
            Ok((task, record, key, me, is_awaited, was_deleted))
        })?;
        match (key?, record.hub_route().zip(me)) {
            _ if is_awaited => Err(DeliveryError::Awaited),
            (Key::Rsa(key), Some((route, me))) => {
                Ok(Self { task, route: route.clone(), me, key, item, was_deleted })
            }
            _ => Err(record.barred(Barrier::NoKey).into()),
        }
    }

    /// The person can delete a task while a request to the hub is awaited. What was read of it
    /// before must then not go, but a queued status still does.
    fn ensure_not_deleted_since(&self, tx: &Tx) -> DeliveryResult<()> {
        let is_status = self.item.is_some_and(|it| matches!(it.payload, Payload::Status(..)));
        if !is_status && !self.was_deleted && deletion::was_deleted(tx, &self.task.task_id)? {
            return Err(DeliveryError::deleted());
        }
        Ok(())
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
    /// Seals `content` for both parties. The ratchet's step, and the fact that an attempt is made,
    /// are on the disk before this returns.
    pub(crate) fn seal<T: Content>(&self, to: &Destination, content: T) -> DeliveryResult<Sealed> {
        let (payload, _) = self.begin_attempt(to, to.item, None, content)?;
        let sealed = self.store.sync_during(|| self.envelope(to, &payload))??;
        self.record_signatures(to.item.map(|item| (item, &sealed)))?;
        Ok(sealed)
    }

    /// As [`Self::seal`], for messages that a hub takes all together, each after the one before.
    pub(crate) fn seal_batch<T: Content>(
        &self,
        to: &Destination,
        contents: Vec<(&OutboxItem, T)>,
    ) -> DeliveryResult<Vec<Sealed>> {
        let (mut items, mut payloads, mut before) = (Vec::new(), Vec::new(), None);
        for (item, content) in contents {
            let (payload, sent) = self.begin_attempt(to, Some(item), before.as_ref(), content)?;
            items.push(item);
            payloads.push(payload);
            before = sent;
        }
        let seal_all = || payloads.iter().map(|it| self.envelope(to, it)).collect::<Result<_>>();
        let sealed: Vec<_> = self.store.sync_during(seal_all)??;
        self.record_signatures(items.into_iter().zip(&sealed))?;
        Ok(sealed)
    }

    /// Returns what goes into the envelope. What this writes is not synced yet.
    fn begin_attempt<T: Content>(
        &self,
        to: &Destination,
        item: Option<&OutboxItem>,
        before: Option<&SentMessage>,
        mut content: T,
    ) -> DeliveryResult<(T, Option<SentMessage>)> {
        if let Some(Extension { header, .. }) = content.extension_mut() {
            let (is_card_due, takes_parts) = self
                .store
                .peek(|tx| Ok((is_card_due(tx, &to.task)?, hubs::has_card(tx, to.route.hub)?)))?;
            if header.retransmit.is_some() {
                header.card = self.own_card(to.route.hub, takes_parts)?;
            } else if is_card_due {
                header.card = self.recent_card(to.route.hub, takes_parts)?;
            }
        }
        self.store.write_unsynced(|tx| {
            let advanced = self.advance_conversation(tx, to, before, content);
            if let Some(item) = item.filter(|_| advanced.is_ok()) {
                outbox::record_attempt(tx, item)?;
            }
            Ok(advanced)
        })?
    }

    fn envelope(&self, to: &Destination, payload: &impl Content) -> Result<Sealed> {
        let readers = to.readers(self.identity.public_key());
        Ok(Sealed::new(&self.identity.keys.identity, &to.task.task_id, payload, readers)?)
    }

    /// If a power cut undoes this, an envelope on the hub is opened and known by the id inside.
    fn record_signatures<'a>(
        &self,
        sealed: impl IntoIterator<Item = (&'a OutboxItem, &'a Sealed)>,
    ) -> Result<()> {
        self.store.write_bookkeeping(|tx| {
            sealed
                .into_iter()
                .try_for_each(|(item, it)| outbox::set_signature(tx, item, &it.signature))
        })
    }

    /// Gives `content` its place in the task, and puts it under the ratchet if the contact has one.
    fn advance_conversation<T: Content>(
        &self,
        tx: &Tx,
        to: &Destination,
        before: Option<&SentMessage>,
        content: T,
    ) -> DeliveryResult<(T, Option<SentMessage>)> {
        to.ensure_not_deleted_since(tx)?;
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
        card.map(|card| self.sign(card)).transpose()
    }

    /// As [`Self::own_card`], but the last one will do if it is recent and says the same. It is for
    /// an envelope, so any new prekeys reach the disk with the ratchet's step.
    fn recent_card(&self, hub: HubId, takes_parts: bool) -> Result<Option<SignedCard>> {
        let next = self.store.peek(|tx| {
            let (own, former_keys) = self.as_known_on(tx, hub)?;
            Ok(conversations::load_local(tx, own)?.issue_card(
                takes_parts,
                former_keys,
                tx.now(),
            )?)
        })?;
        let Some(next) = next else { return Ok(None) };
        if let Some((last, signed)) = &*lock(&self.last_card)
            && last.issued_at.abs_diff(next.issued_at) < CARD_REUSE_MS
            && *last == (Card { issued_at: last.issued_at, ..next })
        {
            return Ok(Some(signed.clone()));
        }
        let card = self.store.write_bookkeeping(|tx| self.issue_card(tx, hub, takes_parts))?;
        card.map(|card| self.sign(card)).transpose()
    }

    /// Saves the card's date, and any new prekeys.
    fn issue_card(&self, tx: &Tx, hub: HubId, takes_parts: bool) -> Result<Option<Card>> {
        let (own, former_keys) = self.as_known_on(tx, hub)?;
        conversations::with_local(tx, own, |local| {
            Ok(local.issue_card(takes_parts, former_keys, tx.now())?)
        })
    }

    fn as_known_on(&self, tx: &Tx, hub: HubId) -> Result<(Local, Vec<Succession>)> {
        let own = Local { agent_id: hubs::get(tx, hub)?.agent_id, ..self.identity.local() };
        Ok((own, own_keys::successions(tx, hub, self.identity.public_key())?))
    }

    fn sign(&self, card: Card) -> Result<SignedCard> {
        let signed = blocking(|| card.sign(&self.identity.keys.identity))?;
        *lock(&self.last_card) = Some((card, signed.clone()));
        Ok(signed)
    }
}

fn is_card_due(tx: &Tx, Task { task_id, contact, receipts, .. }: &Task) -> Result<bool> {
    let contact = conversations::load_contact(tx, contact)?;
    // The receipt is looked for only if it can matter, because that may read the whole task.
    Ok(contact.needs_our_card(false, tx.now())
        && contact.needs_our_card(*receipts && sent::has_receipt_for_card(tx, task_id)?, tx.now()))
}
