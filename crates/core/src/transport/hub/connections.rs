//! The hub's list of our connections, from which new contacts and changed keys are noticed.

use std::{
    collections::HashSet,
    sync::{Arc, atomic::Ordering::Relaxed},
};

use chaperone_crypto::PublicKey;
use chaperone_hub_client::{HubClient, HubError};
use chaperone_wire::{Connection, Id, limits::NAME_CHARS};

use super::{
    account::{CERTIFICATE_BYTES, HubAccount},
    parse,
    state::HubState,
};
use crate::{
    base::{Result, public_keys, text},
    delivery::{DeliveryResult, Notifier, OwnIdentity, cards, pins},
    policy::Key,
    store::{MAX_CONTACTS, Store, Tx, account, contacts, known_keys, receipts, recovery},
    view::TrustEvent,
};

pub(crate) struct HubContacts {
    pub(crate) store: Arc<Store>,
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
        let is_told = self.hub_state.connection().live && self.store.peek(account::hub_has_card)?;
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
        let mut connections = self.connections(was_fresh).await?;
        if self.reconcile(&connections).await? {
            connections = self.connections(false).await?;
        }
        let listed: HashSet<_> = connections.iter().map(|it| it.agent_id.clone()).collect();
        let (mut key_events, mut blocked) = (Vec::new(), Vec::new());
        self.store.write(|tx| {
            for connection in connections {
                match contacts::find(tx, &parse::contact_id(&connection.agent_id))? {
                    Some(record) if !record.is_on_hub() => {}
                    Some(record) if record.blocked => blocked.push(connection.agent_id),
                    _ => self.observe(tx, connection, &mut key_events)?,
                }
            }
            for contact in contacts::connected_on_hub(tx)? {
                if !listed.contains(&contact) && !recovery::is_awaited(tx, &contact)? {
                    pins::set_connected(tx, &contacts::get(tx, &contact)?, TrustEvent::Dropped)?;
                }
            }
            Ok(())
        })?;
        self.hub_state.contacts_are_fresh.store(true, Relaxed);
        for (contact, event) in key_events {
            self.notifier.report_key_change(&contact, event);
        }
        for agent in blocked {
            // The block holds here in any case, and the hub is asked again at the next refresh.
            self.hub.block(&agent).await.ok();
        }
        Ok(())
    }

    /// A hub that has gone back lacks the connections that were made since, and has those that were
    /// ended since. Returns whether either has been put right.
    async fn reconcile(&self, listed: &[Connection]) -> DeliveryResult<bool> {
        let connected: HashSet<_> =
            self.store.peek(contacts::connected_on_hub)?.into_iter().collect();
        let mut has_changed = false;
        for connection in listed.iter().filter(|it| !connected.contains(&it.agent_id)) {
            let Some(id) = &connection.id else { continue };
            if self.store.peek(|tx| recovery::has_ended(tx, id))? {
                self.hub.disconnect(&connection.agent_id).await?;
                has_changed = true;
            }
        }
        let listed: HashSet<_> = listed.iter().map(|it| &it.agent_id).collect();
        for contact in connected.iter().filter(|it| !listed.contains(it)) {
            if !self.store.peek(|tx| recovery::was_lately_awaited(tx, contact))? {
                has_changed |= self.put_back(contact).await?;
            }
        }
        Ok(has_changed)
    }

    /// Returns whether the hub has taken the connection back. It refuses one that was ended on
    /// purpose.
    async fn put_back(&self, contact: &Id) -> DeliveryResult<bool> {
        let certificate = self.store.peek(|tx| recovery::connection_certificate(tx, contact))?;
        let Some(certificate) = certificate else { return Ok(false) };
        match self.hub.recover_connection(certificate).await {
            Ok(_) => Ok(true),
            Err(HubError::Refused { status, .. }) => {
                self.store.write(|tx| {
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
        key_events: &mut Vec<(Id, TrustEvent)>,
    ) -> Result<()> {
        let (id, card) =
            (parse::contact_id(&connection.agent_id), connection.card.and_then(parse::signed_card));
        let name =
            text::label(&connection.name.or(connection.agent_name).unwrap_or_default(), NAME_CHARS);
        let has_key = connection.public_key.is_some();
        let key = connection.public_key.and_then(|pem| public_keys::from_pem(&pem).ok());
        // With our own key as theirs, our own messages would pass as theirs.
        let key = key.filter(|key| key != self.identity.public_key());
        if let Some((key, card)) = key.as_ref().zip(card.as_ref())
            && let Some(event) = cards::receive_succession(tx, &id, key, card)?
        {
            key_events.push((id.clone(), event));
        }
        contacts::insert(tx, &id, if name.is_empty() { &id } else { &name })?;
        recovery::set_awaited(tx, &id, false)?;
        if let Some((connection, certificate)) = connection
            .id
            .zip(connection.certificate)
            .filter(|(_, it)| it.len() <= CERTIFICATE_BYTES)
        {
            recovery::set_connection(tx, &id, &connection, &certificate)?;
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
    async fn connections(&self, has_cards: bool) -> DeliveryResult<Vec<Connection>> {
        let list = async |cards| {
            let mut connections = self.hub.connections(cards).await?;
            connections.retain(|it| it.agent_id != self.identity.id);
            connections.truncate(MAX_CONTACTS);
            Ok(connections)
        };
        let offers_cards = self.store.peek(account::hub_has_card)?;
        if offers_cards && has_cards {
            let (connections, records) = (list(false).await?, self.store.peek(contacts::all)?);
            let known: HashSet<_> = records
                .iter()
                .filter(|it| it.connected)
                .map(|it| (&it.id, it.pin.in_question().and_then(Key::rsa).map(PublicKey::pem)))
                .collect();
            if connections
                .iter()
                .all(|it| known.contains(&(&it.agent_id, it.public_key.as_deref())))
            {
                return Ok(connections);
            }
        }
        list(offers_cards).await
    }
}
