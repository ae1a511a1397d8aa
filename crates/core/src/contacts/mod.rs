//! Who the contacts are: pairing, naming and parting here, invitations in [`inviting`] and
//! [`joining`], and their keys in [`verification`].

mod allowlist;
pub(crate) mod check;
mod directory;
mod inviting;
mod joining;
mod verification;

use std::sync::{Arc, OnceLock};

use chaperone_crypto::Fingerprint;
use chaperone_hub_client::HubError;
use chaperone_wire::{Id, format_time, parse_time};
use tokio::time::timeout;

pub(crate) use self::{
    allowlist::Allowlist,
    directory::{HubDirectory, listing_of},
    inviting::Inviting,
    joining::{Joining, check_ahead, contact_to_move, link_in_picture, recognise},
    verification::KeyChecks,
};
use crate::{
    base::{Error, ErrorCode, Result, text},
    delivery::{Wakers, pins, trust},
    policy::{ContactRecord, Key, MAX_BYTES, SMALL_BYTES},
    store::{
        ContactRef, Store, Switch, Tx, account, contacts, conversations, hubs, invitations, joins,
        quarantine, tasks,
    },
    transport::hub::{Hubs, JoinedHub, PATIENCE},
    view::{Barrier, Contact, PairingCode, TrustEvent},
};

pub(crate) struct Contacts {
    pub(crate) store: Arc<Store>,
    pub(crate) hubs: Arc<Hubs>,
    pub(crate) wakers: Arc<Wakers>,
    /// The demo contact's id and its real key, once it runs.
    pub(crate) demo: OnceLock<(Id, Fingerprint)>,
}

impl Contacts {
    pub(crate) async fn create_code(&self) -> Result<PairingCode> {
        self.create_code_on(None).await
    }

    pub(crate) async fn create_code_on(&self, hub: Option<String>) -> Result<PairingCode> {
        let hub = self.hubs.named(hub.as_deref())?;
        hub.account.publish_card().await?;
        let code = hub.client.connections().generate_code().await?;
        let expires_at = code.expires_at.as_deref().and_then(parse_time).map(format_time);
        Ok(PairingCode { code: text::label(&code.code, 64), expires_at })
    }

    pub(crate) async fn pair(&self, code: String) -> Result<Contact> {
        self.pair_on(code, None).await
    }

    /// A code is tried on one hub only, because any other could use it.
    pub(crate) async fn pair_on(&self, code: String, hub: Option<String>) -> Result<Contact> {
        welcome(self.redeem(&*self.hubs.named(hub.as_deref())?, &code).await?)
    }

    /// As [`Self::pair`], and gives the contact even if the person refuses them.
    pub(crate) async fn redeem(&self, hub: &JoinedHub, code: &str) -> Result<Contact> {
        let paired = hub
            .client
            .connections()
            .redeem_code(text::pairing_code(code)?)
            .await
            .map_err(bad_code)?;
        self.connected_to(hub, &paired.agent_id).await
    }

    /// The contact whom the hub has just connected us to.
    async fn connected_to(&self, hub: &JoinedHub, agent: &Id) -> Result<Contact> {
        hub.contacts.refresh().await?;
        let record = self.store.peek(|tx| contacts::at(tx, &hub.contacts.route_to(agent)))?;
        let record =
            record.ok_or_else(|| HubError::BadReply("leaves out the new contact".to_owned()))?;
        self.store.peek(|tx| self.describe(tx, record))
    }

    pub(crate) async fn contacts(&self) -> Result<Vec<Contact>> {
        self.store.read(|tx| {
            contacts::all(tx)?.into_iter().map(|record| self.describe(tx, record)).collect()
        })
    }

    pub(crate) async fn find_contact(&self, contact: String) -> Result<Contact> {
        self.store.read(|tx| self.describe(tx, contacts::named(tx, &contact)?))
    }

    pub(crate) async fn set_alias(
        &self,
        contact: impl Into<ContactRef>,
        alias: Option<String>,
    ) -> Result<Contact> {
        let alias = text::optional_name(alias)?;
        self.change(contact, |tx, record| contacts::set_alias(tx, &record.id, alias.as_deref()))
    }

    /// The hub cancels the open tasks. The history and the pinned key stay.
    pub(crate) async fn mute_contact(&self, contact: String, muted: bool) -> Result<Contact> {
        self.store
            .write(|tx| contacts::set_muted(tx, &contacts::named(tx, &contact)?.id, muted))?;
        self.find_contact(contact).await
    }

    pub(crate) async fn disconnect(&self, contact: impl Into<ContactRef>) -> Result<Contact> {
        let record = self.store.peek(|tx| contacts::named(tx, contact))?;
        let disconnect = || {
            self.change(&record.id, |tx, record| {
                tasks::cancel_all_with(tx, &record.id)?;
                pins::set_connected(tx, record, TrustEvent::Disconnected)
            })
        };
        let Some((hub, agent)) = self.hubs.of_contact(&record) else { return disconnect() };
        if hub.client.address().is_in_app() {
            // Their computer may be off, and that must not keep us connected to it.
            let contact = disconnect()?;
            timeout(PATIENCE, hub.client.connections().disconnect(&agent)).await.ok();
            return self.hubs.forget_if_unused(&hub).map(|()| contact);
        }
        let _listing = hub.contacts.listing.lock().await;
        hub.client.connections().disconnect(&agent).await?;
        disconnect()
    }

    /// Takes effect here whatever the hub does. The hub is told now, or when it is next reached.
    pub(crate) async fn block(&self, contact: impl Into<ContactRef>) -> Result<Contact> {
        let record = self.store.peek(|tx| contacts::named(tx, contact))?;
        let contact = self.change(&record.id, |tx, record| {
            tasks::cancel_all_with(tx, &record.id)?;
            for twin in contacts::with_same_key(tx, &record.id)? {
                tasks::cancel_all_with(tx, &twin.id)?;
                pins::set_blocked(tx, &twin, true)?;
            }
            pins::set_blocked(tx, record, true)
        })?;
        if let Some((hub, agent)) = self.hubs.of_contact(&record) {
            hub.client.connections().block(&agent).await.ok();
            self.hubs.forget_if_unused(&hub)?;
        }
        Ok(contact)
    }

    pub(crate) async fn unblock(&self, contact: impl Into<ContactRef>) -> Result<Contact> {
        let record = self.store.peek(|tx| contacts::named(tx, contact))?;
        if let Some((hub, agent)) = self.hubs.of_contact(&record) {
            hub.client.connections().unblock(&agent).await?;
        }
        self.change(&record.id, |tx, record| pins::set_blocked(tx, record, false))
    }

    /// Makes a change to the contact that the person named, and returns them as they then are.
    pub(crate) fn change(
        &self,
        contact: impl Into<ContactRef>,
        change: impl FnOnce(&Tx, &mut ContactRecord) -> Result<()>,
    ) -> Result<Contact> {
        let describe = |tx: &Tx, id: &Id| self.describe(tx, contacts::get(tx, id)?);
        let (contact, hub) = self.store.write(|tx| {
            let mut record = contacts::named(tx, contact)?;
            change(tx, &mut record)?;
            Ok((describe(tx, &record.id)?, self.hubs.of_contact(&record)))
        })?;
        // Whatever was held up may be able to move again, and a new key has a new card.
        self.wakers.wake_senders();
        let Some((hub, _)) = hub else { return Ok(contact) };
        hub.state.expire_contacts();
        hub.inbox.wake();
        if contact.held == 0 {
            return Ok(contact);
        }
        hub.inbox.release_quarantine_now()?;
        self.store.peek(|tx| describe(tx, &contact.agent_id))
    }

    pub(crate) fn describe(&self, tx: &Tx, record: ContactRecord) -> Result<Contact> {
        let fingerprint = |key: &Key| key.fingerprint().to_string();
        let demo = self.demo.get().filter(|(id, _)| *id == record.id);
        let rules = record.effective_policy(account::is_on(tx, Switch::DropIn)?);
        Ok(Contact {
            policy: rules.policy,
            policy_is_default: record.policy.is_none(),
            replies_per_hour: rules.replies_per_hour,
            fingerprint: record.pin.pinned().map(fingerprint),
            new_fingerprint: record.pin.offered().map(fingerprint),
            demo_fingerprint: demo.map(|(_, fingerprint)| fingerprint.to_string()),
            trust: record.pin.trust(),
            barrier: trust::sending_key(tx, &record)?.err().map(|barred| barred.barrier),
            held: quarantine::count(tx, &record.id)?,
            file_limit: match record.network() {
                Some(_) => 0,
                None if conversations::takes_parts(tx, &record.id)? => MAX_BYTES,
                None => SMALL_BYTES,
            },
            network: record.network_name(),
            address: record.address().map(str::to_owned),
            forward_secrecy: conversations::can_ratchet(tx, &record.id)?,
            must_check: record.must_check,
            hub: record.hub_route().map_or(Ok(None), |route| hubs::url(tx, route.hub))?,
            link_tried_again: invitations::casts_doubt_on(tx, &record.id)?,
            joining: joins::is_waiting_for(tx, &record.id)?,
            muted: contacts::is_muted(tx, &record.id)?,
            takes_edits: conversations::takes_message_actions(tx, &record.id)?,
            agent_id: record.id,
            name: record.name,
            alias: record.alias,
        })
    }
}

/// Whether the person has said beforehand that they want nothing from this new contact.
pub(crate) fn is_refused(contact: &Contact) -> bool {
    matches!(contact.barrier, Some(Barrier::NotListed | Barrier::Blocked))
}

fn welcome(contact: Contact) -> Result<Contact> {
    match contact.barrier {
        Some(barrier) if is_refused(&contact) => Err(barrier.explain(contact.label())),
        _ => Ok(contact),
    }
}

fn bad_code(error: HubError) -> Error {
    let HubError::Refused { status, text } = &error else { return error.into() };
    let next = match status {
        404 => {
            "Check the spelling, or ask for a new code. A code lasts ten minutes, works once, and \
             only on the hub that made it. An invitation link works from any hub."
        }
        409 => "Look for them among your contacts.",
        _ => "One of you makes a code, and the other enters it.",
    };
    Error::new(ErrorCode::Refused, format!("the hub did not take the code: “{text}”"), next)
}
