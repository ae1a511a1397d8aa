//! The hub's list of our connections, from which new contacts and changed keys are noticed.

use std::{
    collections::HashSet,
    sync::{Arc, atomic::Ordering::Relaxed},
};

use chaperone_crypto::PublicKey;
use chaperone_hub_client::{HubClient, HubError};
use chaperone_wire::{
    Connection, Id,
    batch::{BatchRead, NewCards},
    limits::NAME_CHARS,
};

use super::{
    account::{CERTIFICATE_BYTES, HubAccount},
    parse,
    state::HubState,
};
use crate::{
    base::{HubId, Result, public_keys, text},
    delivery::{DeliveryResult, Notifier, OwnIdentity, cards, pins},
    policy::{HubRoute, Key},
    store::{
        MAX_CONTACTS, Store, Tx, contacts, hubs, known_keys, listing, receipts,
        recovery::{self, EndedBy},
        routes,
    },
    view::TrustEvent,
};

pub(crate) struct HubContacts {
    pub(crate) store: Arc<Store>,
    pub(crate) hub_id: HubId,
    /// Our agent id there.
    pub(crate) me: Id,
    pub(crate) hub: Arc<HubClient>,
    pub(crate) identity: Arc<OwnIdentity>,
    pub(crate) hub_account: Arc<HubAccount>,
    pub(crate) hub_state: Arc<HubState>,
    pub(crate) notifier: Arc<Notifier>,
    /// Held from asking for the connections to storing them, so that no older list wins.
    pub(crate) listing: tokio::sync::Mutex<()>,
}

impl HubContacts {
    /// A changed key must stop what is about to be sent or stored. Our hub tells a live socket of
    /// one, and any other has to be asked.
    pub(super) async fn look_for_changed_keys(&self) -> DeliveryResult<()> {
        let is_told = self.hub_state.connection().live
            && self.store.peek(|tx| hubs::has_card(tx, self.hub_id))?;
        if is_told && self.hub_state.contacts_are_fresh.load(Relaxed) {
            return Ok(());
        }
        self.refresh().await
    }

    /// Pins the keys of new connections, and notices changed and ended ones.
    pub(crate) async fn refresh(&self) -> DeliveryResult<()> {
        let _listing = self.listing.lock().await;
        let was_fresh = self.hub_state.contacts_are_fresh.swap(false, Relaxed);
        self.hub_account.publish_card().await?;
        if self.look_for_new_cards().await? {
            self.hub_state.contacts_are_fresh.store(true, Relaxed);
            return Ok(());
        }
        let (mut connections, mut version) = self.connections(was_fresh).await?;
        if self.reconcile(&connections).await? {
            (connections, version) = self.connections(false).await?;
        }
        connections.retain(|it| self.ended_by(it) != Ok(Some(EndedBy::Contact)));
        let listed: HashSet<_> = connections.iter().map(|it| it.agent_id.clone()).collect();
        let (mut key_events, mut blocked) = (Vec::new(), Vec::new());
        self.store.write(|tx| {
            for connection in connections {
                match contacts::at(tx, &self.route_to(&connection.agent_id))? {
                    None if self.has_ended(tx, &connection)? => {}
                    Some(record) if record.blocked => blocked.push(connection.agent_id),
                    known => {
                        self.observe(tx, connection, known.map(|it| it.id), &mut key_events)?
                    }
                }
            }
            let mut is_settled = blocked.is_empty();
            for (agent, contact) in contacts::connected_on(tx, self.hub_id)? {
                is_settled &= listed.contains(&agent);
                if !listed.contains(&agent) && !recovery::is_awaited(tx, &contact)? {
                    pins::set_connected(tx, &contacts::get(tx, &contact)?, TrustEvent::Dropped)?;
                }
            }
            listing::set_version(tx, self.hub_id, version.as_deref(), is_settled)
        })?;
        self.hub_state.contacts_are_fresh.store(true, Relaxed);
        for (contact, event) in key_events {
            self.notifier.report_key_change(&contact, event);
        }
        for agent in blocked {
            // The block holds here in any case, and the hub is asked again at the next refresh.
            self.hub.connections().block(&agent).await.ok();
        }
        Ok(())
    }

    /// The hub's version of the list, if all that is here agrees with that.
    pub(super) fn version(&self) -> Result<Option<String>> {
        if !self.hub.has_batches() {
            return Ok(None);
        }
        self.store.peek(|tx| listing::version(tx, self.hub_id))
    }

    /// Returns false if more than cards has changed, or if the hub cannot say.
    async fn look_for_new_cards(&self) -> DeliveryResult<bool> {
        let Some(known) = self.version()? else { return Ok(false) };
        let wanted = BatchRead { connections_since: Some(known.clone()), ..BatchRead::default() };
        let batch = match self.hub.read_batch(&wanted).await {
            Err(HubError::BadReply(_) | HubError::Refused { .. }) => None,
            other => other?,
        };
        let Some(NewCards { version, changed }) = batch.and_then(|it| it.connections) else {
            return Ok(false);
        };
        if version == known {
            return Ok(true);
        }
        let mut key_events = Vec::new();
        let is_still_known = self.store.write(|tx| {
            if listing::version(tx, self.hub_id)? != Some(known) {
                return Ok(false);
            }
            for connection in changed.into_iter().take(MAX_CONTACTS) {
                let contact = contacts::at(tx, &self.route_to(&connection.agent_id))?;
                if let Some(contact) = contact.filter(|it| it.connected && !it.blocked) {
                    self.observe(tx, connection, Some(contact.id), &mut key_events)?;
                }
            }
            listing::set_version(tx, self.hub_id, Some(&version), true).map(|()| true)
        })?;
        for (contact, event) in key_events {
            self.notifier.report_key_change(&contact, event);
        }
        Ok(is_still_known)
    }

    /// A hub that has gone back lacks the connections that were made since, and has those that were
    /// ended since. Returns whether either has been put right.
    async fn reconcile(&self, listed: &[Connection]) -> DeliveryResult<bool> {
        let connected = self.store.peek(|tx| contacts::connected_on(tx, self.hub_id))?;
        let mut has_changed = false;
        for connection in listed.iter().filter(|it| !connected.contains_key(&it.agent_id)) {
            if self.ended_by(connection)? == Some(EndedBy::Us) {
                self.hub.connections().disconnect(&connection.agent_id).await?;
                has_changed = true;
            }
        }
        let listed: HashSet<_> = listed.iter().map(|it| &it.agent_id).collect();
        for (_, contact) in connected.iter().filter(|(agent, _)| !listed.contains(agent)) {
            if !self.store.peek(|tx| recovery::was_lately_awaited(tx, contact))? {
                has_changed |= self.put_back(contact).await?;
            }
        }
        Ok(has_changed)
    }

    /// For a contact who has moved since the list was asked for.
    fn has_ended(&self, tx: &Tx, connection: &Connection) -> Result<bool> {
        let id = connection.id.as_ref().or(connection.connection_id.as_ref());
        Ok(id.map_or(Ok(None), |id| recovery::ended_by(tx, self.hub_id, id))?.is_some())
    }

    fn ended_by(&self, connection: &Connection) -> Result<Option<EndedBy>> {
        let Some(id) = connection.id.as_ref().or(connection.connection_id.as_ref()) else {
            return Ok(None);
        };
        self.store.peek(|tx| recovery::ended_by(tx, self.hub_id, id))
    }

    pub(crate) fn route_to(&self, agent: &Id) -> HubRoute {
        HubRoute { hub: self.hub_id, agent_id: agent.clone() }
    }

    /// Returns whether the hub has taken the connection back. It refuses one that was ended on
    /// purpose.
    async fn put_back(&self, contact: &Id) -> DeliveryResult<bool> {
        // An invitation on another hub may move the contact meanwhile.
        let is_here = |tx: &Tx| -> Result<bool> {
            Ok(routes::hub_of_contact(tx, contact)? == Some(self.hub_id))
        };
        let certificate = self.store.read(|tx| {
            if is_here(tx)? { recovery::connection_certificate(tx, contact) } else { Ok(None) }
        })?;
        let Some(certificate) = certificate else { return Ok(false) };
        match self.hub.connections().recover(certificate).await {
            Ok(_) => Ok(true),
            Err(HubError::Refused { status, .. }) => {
                self.store.write(|tx| {
                    if !is_here(tx)? {
                        return Ok(());
                    }
                    // Only a client that sends receipts can put its account back.
                    let is_awaited = status == 409 && receipts::are_exchanged(tx, contact)?;
                    recovery::set_awaited(tx, contact, is_awaited)?;
                    if status == 403 { recovery::end_connection(tx, contact) } else { Ok(()) }
                })?;
                Ok(false)
            }
            Err(error) => Err(error.into()),
        }
    }

    /// The name counts only at first sight, so that nobody can later take on another contact's.
    fn observe(
        &self,
        tx: &Tx,
        connection: Connection,
        known: Option<Id>,
        key_events: &mut Vec<(Id, TrustEvent)>,
    ) -> Result<()> {
        let name =
            text::label(&connection.name.or(connection.agent_name).unwrap_or_default(), NAME_CHARS);
        let name = if name.is_empty() { connection.agent_id.as_str() } else { &name };
        let insert = || contacts::insert(tx, &self.route_to(&connection.agent_id), name);
        let Some(id) = known.map_or_else(insert, |id| Ok(Some(id)))? else { return Ok(()) };
        let card = connection.card.and_then(parse::signed_card);
        let has_key = connection.public_key.is_some();
        let key = connection.public_key.and_then(|pem| public_keys::from_pem(&pem).ok());
        // With our own key as theirs, our own messages would pass as theirs.
        let key = key.filter(|key| key != self.identity.public_key());
        if let Some((key, card)) = key.as_ref().zip(card.as_ref())
            && let Some(event) = cards::receive_succession(tx, &id, key, card)?
        {
            key_events.push((id.clone(), event));
        }

        recovery::set_awaited(tx, &id, false)?;
        if let Some(connection_id) = connection.id.or(connection.connection_id) {
            let certificate = connection.certificate.filter(|it| it.len() <= CERTIFICATE_BYTES);
            recovery::set_connection(tx, &id, &connection_id, certificate.as_deref())?;
        }
        if has_key && key.is_none() && pins::observe_unusable(tx, &id)? {
            key_events.push((id.clone(), TrustEvent::KeyChanged));
        }
        // A hub that has gone back shows a key that has been replaced since. The later one stays in
        // use, unless that would let a thief hide a revocation behind the earlier one.
        let has_revoked = connection.has_revoked == Some(true);
        let key = match key {
            Some(key) if !has_revoked && known_keys::is_superseded(tx, &id, &key)? => None,
            key => key,
        };
        if pins::observe(tx, &id, key.map(Key::Rsa))? {
            key_events.push((id.clone(), TrustEvent::KeyChanged));
        }
        card.map_or(Ok(()), |card| cards::receive_card(tx, &id, &card))
    }

    /// Cards are large. Once they have been fetched, that is done again only for a new key or
    /// connection.
    async fn connections(
        &self,
        has_cards: bool,
    ) -> DeliveryResult<(Vec<Connection>, Option<String>)> {
        let list = async |cards| {
            let (mut connections, version) = match cards {
                true => self.hub.connections().list_with_cards().await?,
                false => (self.hub.connections().list().await?, None),
            };
            connections.retain(|it| it.agent_id != self.me);
            connections.truncate(MAX_CONTACTS);
            DeliveryResult::Ok((connections, version))
        };
        let offers_cards = self.store.peek(|tx| hubs::has_card(tx, self.hub_id))?;
        if offers_cards && has_cards && !self.hub.has_batches() {
            let ((connections, _), records) =
                (list(false).await?, self.store.peek(|tx| contacts::on_hub(tx, self.hub_id))?);
            let known: HashSet<_> = records
                .iter()
                .filter(|it| it.connected)
                .map(|it| {
                    (it.hub_agent(), it.pin.in_question().and_then(Key::rsa).map(PublicKey::pem))
                })
                .collect();
            if connections
                .iter()
                .all(|it| known.contains(&(Some(&it.agent_id), it.public_key.as_deref())))
            {
                return Ok((connections, None));
            }
        }
        list(offers_cards).await
    }
}
