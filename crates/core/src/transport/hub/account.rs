//! What the hub holds about us: our API key, our public key and our card.

use std::sync::Arc;

use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use chaperone_crypto::{PublicKey, card::SignedCard};
use chaperone_hub_client::{HubClient, HubError};
use chaperone_protocol::is_card_publication_due;
use chaperone_wire as wire;
use chaperone_wire::{Id, NewApiKey, NewKey, Revocation};
use zeroize::Zeroizing;

use super::{parse, state::HubState};
use crate::{
    base::{Error, ErrorCode, HubId, Result},
    delivery::{DeliveryError, DeliveryResult, OwnIdentity, Sealer, Wakers},
    store::{
        Store, account, contacts, control_tasks, conversations, hubs, inbox, joins, own_keys,
        recovery,
    },
};

/// Several times what Chaperone's hub gives.
pub(super) const CERTIFICATE_BYTES: usize = 8 * 1024;

pub(crate) struct HubAccount {
    pub(super) store: Arc<Store>,
    pub(super) hub_id: HubId,
    /// Our agent id there.
    pub(super) me: Id,
    pub(super) hub: Arc<HubClient>,
    pub(super) hub_state: Arc<HubState>,
    pub(super) identity: Arc<OwnIdentity>,
    pub(super) sealer: Arc<Sealer>,
    pub(super) wakers: Arc<Wakers>,
    /// Held while the API key is being replaced.
    pub(super) rotating: tokio::sync::Mutex<()>,
}

impl HubAccount {
    /// Gives the hub our card, and a new key with it, if that is due.
    pub(crate) async fn publish_card(&self) -> DeliveryResult<()> {
        let key = self.identity.public_key();
        let (is_key_due, is_card_due) = self.store.peek(|tx| {
            let is_card_due = conversations::uses_ratchet(tx)?
                && is_card_publication_due(hubs::card_published_at(tx, self.hub_id)?, tx.now());
            Ok((own_keys::is_key_due(tx, self.hub_id, key)?, is_card_due))
        })?;
        if !is_key_due && !is_card_due {
            return Ok(());
        }

        if is_key_due && let Some(card) = self.card()? {
            self.announce_key(NewKey { public_key: key.pem().to_owned(), card }).await?;
            self.store.write(|tx| {
                for contact in contacts::connected_on(tx, self.hub_id)?.values() {
                    control_tasks::retire(tx, contact)?;
                }
                joins::request_again(tx, self.hub_id)?;
                own_keys::record_announcement(tx, self.hub_id)
            })?;
        }
        if self.put_card().await? {
            self.put_card().await?;
        }
        Ok(())
    }

    /// Returns whether the hub had a card of ours with a later date, so that this one would not
    /// count.
    async fn put_card(&self) -> DeliveryResult<bool> {
        let Some(card) = self.card()? else { return Ok(false) };
        let stored = match self.hub.account().set_card(&card).await {
            Ok(stored) => stored,
            Err(HubError::Refused { .. }) => {
                self.store
                    .write_quietly(|tx| hubs::record_card_publication(tx, self.hub_id, false))?;
                return Ok(false);
            }
            // Whatever else a hub without the route says, it must not stop all other traffic.
            Err(HubError::BadReply(_) | HubError::Failed { .. }) => return Ok(false),
            Err(error) => return Err(error.into()),
        };
        let date = |card| {
            Some(parse::signed_card(card)?.verify(self.identity.public_key(), &self.me)?.issued_at)
        };
        let (previous, own) = (stored.previous.and_then(date), date(card));
        self.store.write_quietly(|tx| {
            account::raise_card_date(tx, previous.unwrap_or_default())?;
            recovery::set_account_certificate(
                tx,
                self.hub_id,
                stored.certificate.as_deref().filter(|it| it.len() <= CERTIFICATE_BYTES),
            )?;
            hubs::record_card_publication(tx, self.hub_id, true)
        })?;
        Ok(previous >= own)
    }

    /// A new one, as the hub takes it.
    pub(super) fn card(&self) -> Result<Option<wire::Card>> {
        let card = self.sealer.own_card(self.hub_id, true)?;
        Ok(card.map(|SignedCard { content, signature }| wire::Card {
            content,
            signature: BASE64.encode(signature),
        }))
    }

    /// A revocation goes on the old key's signature, and takes the account back from whoever has
    /// it.
    async fn announce_key(&self, new: NewKey) -> DeliveryResult<()> {
        let revoked = if self.is_revocation_due()? {
            self.store.peek(|tx| own_keys::last_announced(tx, self.hub_id))?
        } else {
            None
        };
        let revoked = match revoked {
            Some(revoked) if self.hub.offers("signed-revocation").await? => revoked,
            _ => return Ok(self.hub.account().set_key(&new).await.map(drop)?),
        };
        let api_key = self.store.peek(|tx| {
            Ok(hubs::proposed_api_key(tx, self.hub_id)?
                .unwrap_or(hubs::get(tx, self.hub_id)?.api_key))
        })?;
        let mut revocation = Revocation {
            agent_id: self.me.clone(),
            revoked_key: revoked.public_key().pem().to_owned(),
            new,
            api_key: api_key.to_string(),
            signature: String::new(),
        };
        revocation.signature = BASE64.encode(revoked.sign_for_hub(&revocation.statement())?);
        self.hub.account().revoke(&revocation).await?;
        Ok(self.adopt_api_key(&api_key)?)
    }

    fn is_revocation_due(&self) -> Result<bool> {
        self.store
            .peek(|tx| own_keys::is_revocation_due(tx, self.hub_id, self.identity.public_key()))
    }

    /// A backup from before the key was replaced can write nothing that a contact would take.
    pub(crate) async fn check_own_key(&self) -> DeliveryResult<()> {
        let own = self.identity.public_key();
        let shown = self
            .hub
            .account()
            .profile()
            .await?
            .public_key
            .and_then(|pem| PublicKey::from_pem(&pem).ok());
        if shown.is_some_and(|key| key != *own)
            && !self.store.read(|tx| own_keys::is_key_due(tx, self.hub_id, own))?
        {
            let cause = "the hub has another key for you than this profile has";
            let next = "If you have replaced your key, restore a backup made since. If not, the hub \
                is not telling the truth.";
            return Err(DeliveryError::Postponed(Error::new(
                ErrorCode::FingerprintMismatch,
                cause,
                next,
            )));
        }
        Ok(())
    }

    /// The key that we propose is stored first, so that a lost reply cannot lock us out.
    pub(crate) async fn rotate_api_key(&self) -> Result<()> {
        self.settle_api_key().await?;
        let _rotating = self.rotating.lock().await;
        let proposed = NewApiKey::random();
        self.store.write(|tx| hubs::propose_api_key(tx, self.hub_id, &proposed.api_key))?;
        self.adopt_api_key(&Zeroizing::new(
            self.hub.account().rotate_key(&proposed).await?.api_key,
        ))?;
        // That fetches the new key's certificate. If it fails, the next round does it.
        self.publish_card().await.ok();
        Ok(())
    }

    /// After a rotation with no clear answer, finds out which of the two keys the hub takes.
    pub(crate) async fn settle_api_key(&self) -> DeliveryResult<()> {
        if self.is_revocation_due()? {
            self.publish_card().await?;
        }
        let _rotating = self.rotating.lock().await;
        let Some(proposed) = self.store.read(|tx| hubs::proposed_api_key(tx, self.hub_id))? else {
            return Ok(());
        };
        if !matches!(self.hub.account().profile().await, Err(HubError::Unauthorized)) {
            // The proposal is kept: the request could still be on its way.
            return Ok(());
        }
        self.hub.use_api_key(&proposed);
        if let Err(error) = self.hub.account().profile().await {
            self.hub.use_api_key(&self.store.read(|tx| hubs::get(tx, self.hub_id))?.api_key);
            return Err(error.into());
        }
        Ok(self.adopt_api_key(&proposed)?)
    }

    fn adopt_api_key(&self, key: &str) -> Result<()> {
        self.hub.use_api_key(key);
        self.hub_state.reader.wake();
        self.wakers.wake_senders();
        self.store.write(|tx| hubs::set_api_key(tx, self.hub_id, key))
    }

    /// Tells the hub how far we have come, once everything up to there is on our disk.
    pub(crate) async fn acknowledge(&self) -> DeliveryResult<()> {
        if let Some(cursor) = self.store.read(|tx| inbox::cursor_to_acknowledge(tx, self.hub_id))? {
            self.hub.events().acknowledge(cursor).await?;
            self.store.write_bookkeeping(|tx| {
                recovery::set_revision(tx, self.hub_id, self.hub.revision().get())?;
                inbox::set_acknowledged(tx, self.hub_id, cursor)
            })?;
        }
        Ok(())
    }
}
