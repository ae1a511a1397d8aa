//! Telling the hub which of our invitations are open, and sending the two messages of a join.

use std::sync::Arc;

use chaperone_crypto::{AuthenticatedHeader, JoinRequest};
use chaperone_hub_client::{HubClient, HubError};
use chaperone_protocol::{Invitation, Link};
use chaperone_wire::{Id, InvitationState, MAX_INVITATION_SECONDS, NewInvitation};

use super::control::ReportSender;
use crate::{
    base::HubId,
    delivery::{DeliveryResult, OwnIdentity, introductions},
    store::{Store, account, invitations, joins},
    transport::hub::is_hub_down,
};

pub(crate) struct InvitationSender {
    pub(crate) store: Arc<Store>,
    pub(crate) hub_id: HubId,
    /// Our agent id there.
    pub(crate) me: Id,
    pub(crate) hub: Arc<HubClient>,
    pub(crate) identity: Arc<OwnIdentity>,
    pub(crate) reports: Arc<ReportSender>,
}

impl InvitationSender {
    /// Has the hub let in whoever has `link`.
    pub(crate) async fn publish(&self, link: &Link) -> Result<(), HubError> {
        let seconds = u32::try_from((link.expires_at - self.store.now() + 999) / 1000).unwrap_or(0);
        let lifetime_seconds = seconds.min(MAX_INVITATION_SECONDS);
        self.hub
            .invitations()
            .add(&NewInvitation { token: link.token(), lifetime_seconds })
            .await
            .map(drop)
    }

    /// Whatever fails while the hub is up is tried again in a later round.
    pub(super) async fn send_all(&self) -> DeliveryResult<()> {
        for record in self.store.peek(|tx| invitations::unpublished(tx, self.hub_id))? {
            if self.is_done(self.publish_state(&record.invitation).await).await? {
                let state = record.invitation.state;
                self.store.write(|tx| invitations::record_publication(tx, &record.id, state))?;
            }
        }
        for (contact, answer) in
            self.store.peek(|tx| invitations::queued_answers(tx, self.hub_id))?
        {
            let header =
                AuthenticatedHeader { join_answer: Some(answer.clone()), ..Default::default() };
            if self.is_done(self.reports.send_alone(&contact, header).await).await? {
                self.store.write(|tx| invitations::remove_answer(tx, &contact, &answer))?;
            }
        }
        for join in self.store.peek(|tx| introductions::due_requests(tx, self.hub_id))? {
            let Some(contact) = &join.contact else { continue };
            let request = JoinRequest {
                invitation: join.id.to_string(),
                name: self.store.peek(account::name)?,
                known: join.replaces.is_some()
                    || self.store.peek(|tx| introductions::has_moved(tx, contact))?,
                proof: join
                    .link
                    .proof(self.identity.fingerprint(), &self.me)
                    .expose_secret()
                    .to_vec(),
            };
            let header = AuthenticatedHeader { join: Some(request), ..Default::default() };
            if self.is_done(self.reports.send_alone(contact, header).await).await? {
                self.store.write(|tx| joins::set_requested_at(tx, &join.id, tx.now()))?;
            }
        }
        Ok(())
    }

    /// A hub that has no invitations has only the link's pairing code, which cannot be withdrawn.
    async fn publish_state(
        &self,
        Invitation { link, state, .. }: &Invitation,
    ) -> DeliveryResult<()> {
        match state {
            _ if link.code.is_some() => {}
            InvitationState::Open => self.publish(link).await?,
            InvitationState::Cancelled => self.hub.invitations().cancel(&link.id()).await?,
            InvitationState::Used | InvitationState::Expired => {}
        }
        Ok(())
    }

    async fn is_done(&self, attempt: DeliveryResult<()>) -> DeliveryResult<bool> {
        match attempt {
            Ok(()) => Ok(true),
            Err(error) if is_hub_down(&self.hub, &error).await => Err(error),
            Err(error) => Ok(error.is_final() || error.has_parted()),
        }
    }
}
