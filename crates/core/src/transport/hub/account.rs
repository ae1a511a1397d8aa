//! What the hub holds about us: our API key, our public key and our card.

use std::sync::Arc;

use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use chaperone_crypto::{PublicKey, card::SignedCard};
use chaperone_hub_client::{HubClient, HubError};
use chaperone_protocol::is_card_publication_due;
use chaperone_wire as wire;
use chaperone_wire::{NewApiKey, NewKey, Revocation};
use zeroize::Zeroizing;

use crate::{
    base::{Error, ErrorCode, Result},
    delivery::{DeliveryError, DeliveryResult, OwnIdentity, Sealer, Wakers, expiry},
    store::{Store, account, conversations, inbox, own_keys, secrets},
};

pub(crate) struct HubAccount {
    store: Arc<Store>,
    hub: Arc<HubClient>,
    identity: Arc<OwnIdentity>,
    sealer: Arc<Sealer>,
    wakers: Arc<Wakers>,
    /// Held while the API key is being replaced.
    rotating: tokio::sync::Mutex<()>,
}

impl HubAccount {
    pub(crate) fn new(hub: Arc<HubClient>, sealer: Arc<Sealer>, wakers: Arc<Wakers>) -> Self {
        let (store, identity) = (sealer.store.clone(), sealer.identity.clone());
        Self { store, hub, identity, sealer, wakers, rotating: tokio::sync::Mutex::default() }
    }

    /// Gives the hub our card, and a new key with it, if that is due.
    pub(crate) async fn publish_card(&self) -> DeliveryResult<()> {
        let key = self.identity.public_key();
        let (is_key_due, is_card_due) = self.store.peek(|tx| {
            let is_card_due = conversations::uses_ratchet(tx)?
                && is_card_publication_due(account::card_published_at(tx)?, tx.now());
            Ok((own_keys::is_key_due(tx, key)?, is_card_due))
        })?;
        if !is_key_due && !is_card_due {
            return Ok(());
        }
        self.store.write_bookkeeping(|tx| {
            secrets::expire_keys(tx)?;
            expiry::delete_expired(tx, &self.identity)
        })?;
        let Some(SignedCard { content, signature }) = self.sealer.own_card(true)? else {
            return Ok(());
        };
        let card = wire::Card { content, signature: BASE64.encode(signature) };
        if is_key_due {
            self.announce_key(NewKey { public_key: key.pem().to_owned(), card }).await?;
            return Ok(self.store.write(|tx| {
                own_keys::record_announcement(tx)?;
                account::record_card_publication(tx, true)
            })?);
        }
        let is_taken = match self.hub.set_card(&card).await {
            Ok(_) => true,
            Err(HubError::Refused { .. }) => false,
            // Whatever else a hub without the route says, it must not stop all other traffic.
            Err(HubError::BadReply(_) | HubError::Failed { .. }) => return Ok(()),
            Err(error) => return Err(error.into()),
        };
        Ok(self.store.write_quietly(|tx| account::record_card_publication(tx, is_taken))?)
    }

    /// A revocation goes on the old key's signature, and takes the account back from whoever has
    /// it.
    async fn announce_key(&self, new: NewKey) -> DeliveryResult<()> {
        let revoked = if self.is_revocation_due()? {
            self.store.peek(own_keys::last_announced)?
        } else {
            None
        };
        let revoked = match revoked {
            Some(revoked) if self.hub.offers("signed-revocation").await? => revoked,
            _ => return Ok(self.hub.set_key(&new).await.map(drop)?),
        };
        let api_key = self.store.peek(|tx| {
            Ok(account::proposed_api_key(tx)?.unwrap_or(account::registration(tx)?.api_key))
        })?;
        let mut revocation = Revocation {
            agent_id: self.identity.id.clone(),
            revoked_key: revoked.public_key().pem().to_owned(),
            new,
            api_key: api_key.to_string(),
            signature: String::new(),
        };
        revocation.signature = BASE64.encode(revoked.sign_revocation(&revocation.statement())?);
        self.hub.revoke(&revocation).await?;
        Ok(self.adopt_api_key(&api_key)?)
    }

    fn is_revocation_due(&self) -> Result<bool> {
        self.store.peek(|tx| own_keys::is_revocation_due(tx, self.identity.public_key()))
    }

    /// A backup from before the key was replaced can write nothing that a contact would take.
    pub(crate) async fn check_own_key(&self) -> DeliveryResult<()> {
        let own = self.identity.public_key();
        let shown =
            self.hub.profile().await?.public_key.and_then(|pem| PublicKey::from_pem(&pem).ok());
        if shown.is_some_and(|key| key != *own)
            && !self.store.read(|tx| own_keys::is_key_due(tx, own))?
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
        self.store.write(|tx| account::propose_api_key(tx, &proposed.api_key))?;
        self.adopt_api_key(&Zeroizing::new(self.hub.rotate_key(&proposed).await?.api_key))
    }

    /// After a rotation with no clear answer, finds out which of the two keys the hub takes.
    pub(crate) async fn settle_api_key(&self) -> DeliveryResult<()> {
        if self.is_revocation_due()? {
            self.publish_card().await?;
        }
        let _rotating = self.rotating.lock().await;
        let Some(proposed) = self.store.read(account::proposed_api_key)? else { return Ok(()) };
        if !matches!(self.hub.profile().await, Err(HubError::Unauthorized)) {
            // The proposal is kept: the request could still be on its way.
            return Ok(());
        }
        self.hub.use_api_key(&proposed);
        if let Err(error) = self.hub.profile().await {
            self.hub.use_api_key(&self.store.read(account::registration)?.api_key);
            return Err(error.into());
        }
        Ok(self.adopt_api_key(&proposed)?)
    }

    fn adopt_api_key(&self, key: &str) -> Result<()> {
        self.hub.use_api_key(key);
        self.wakers.wake_all();
        self.store.write(|tx| account::set_api_key(tx, key))
    }

    /// Tells the hub how far we have come, once everything up to there is on our disk.
    pub(crate) async fn acknowledge(&self) -> DeliveryResult<()> {
        if let Some(cursor) = self.store.read(inbox::cursor_to_acknowledge)? {
            self.hub.acknowledge(cursor).await?;
            self.store.write_bookkeeping(|tx| inbox::set_acknowledged(tx, cursor))?;
        }
        Ok(())
    }
}
