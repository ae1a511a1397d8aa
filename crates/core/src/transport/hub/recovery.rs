//! Starting over with a hub that has gone back to a backup.
//!
//! The account is put back here, and the connections in [`connections`](super::connections). Then
//! every task is read, and only then does the outbox put back tasks, messages and states. A hub
//! that only pretends to have gone back gains nothing but that work.

use std::sync::Arc;

use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use chaperone_hub_client::{HubClient, HubError};
use chaperone_wire::AccountRecovery;

use super::{account::HubAccount, state::HubState};
use crate::{
    base::HubId,
    delivery::{DeliveryResult, OwnIdentity},
    policy::{AuditEvent, audit},
    store::{Store, hubs, invitations, joins, recovery},
    view::AuditKind,
};

pub(crate) struct HubRecovery {
    pub(crate) store: Arc<Store>,
    pub(crate) hub_id: HubId,
    pub(crate) hub: Arc<HubClient>,
    pub(crate) hub_account: Arc<HubAccount>,
    pub(crate) hub_state: Arc<HubState>,
    pub(crate) identity: Arc<OwnIdentity>,
}

impl HubRecovery {
    /// For a hub that does not know our API key. Returns whether it has taken the account back.
    pub(super) async fn after_refusal(&self) -> DeliveryResult<bool> {
        let is_back = self.put_back_account().await?;
        if is_back {
            self.begin().await?;
        }
        Ok(is_back)
    }

    /// For a hub that has lost some of our writes, which may include a change of key.
    pub(super) async fn after_lost_writes(&self) -> DeliveryResult<()> {
        self.put_back_account().await?;
        self.begin().await
    }

    /// Has everything read again, and then what is missing put back.
    async fn begin(&self) -> DeliveryResult<()> {
        let cursor = self.hub.events().acknowledged().await?.max(0);
        self.store.write(|tx| {
            invitations::publish_again(tx, self.hub_id)?;
            joins::request_again(tx, self.hub_id)?;
            if recovery::begin(tx, self.hub_id, cursor)? {
                let text =
                    "The hub has gone back to an earlier state. What it has lost is put back.";
                tx.audit(AuditEvent::new(AuditKind::Action, audit::ITSELF, text))?;
            }
            Ok(())
        })?;
        self.hub.revision().reset();
        self.hub_state.expire_contacts();
        Ok(())
    }

    async fn put_back_account(&self) -> DeliveryResult<bool> {
        let (certificate, registration) = self.store.peek(|tx| {
            Ok((recovery::account_certificate(tx, self.hub_id)?, hubs::get(tx, self.hub_id)?))
        })?;
        let Some(certificate) = certificate else { return Ok(false) };
        let Some(card) = self.hub_account.card()? else { return Ok(false) };
        let mut request = AccountRecovery {
            certificate,
            api_key: registration.api_key.to_string(),
            card,
            signatures: Vec::new(),
        };
        request.signatures = self
            .identity
            .sign_with_every_key(&request.statement())?
            .iter()
            .map(|it| BASE64.encode(it))
            .collect();
        match self.hub.account().recover(&request).await {
            Ok(_) => Ok(true),
            Err(HubError::Refused { .. } | HubError::Unauthorized) => Ok(false),
            Err(error) => Err(error.into()),
        }
    }
}
