//! The routes by which an invitation's link lets its holder register and connect.

use chaperone_wire::{Id, InvitationStatus, InvitationToken, NewInvitation};
use serde::de::IgnoredAny;

use crate::{HubClient, Result};

#[derive(Clone, Copy)]
pub struct InvitationRoutes<'a> {
    hub: &'a HubClient,
}

impl HubClient {
    pub fn invitations(&self) -> InvitationRoutes<'_> {
        InvitationRoutes { hub: self }
    }
}

impl InvitationRoutes<'_> {
    pub async fn add(self, new: &NewInvitation) -> Result<IgnoredAny> {
        self.hub.revision().count(self.hub.post("/invitations", new)).await
    }

    pub async fn cancel(self, id: &Id) -> Result<()> {
        self.hub.delete(&format!("/invitations/{id}")).await
    }

    /// Needs no account, and uses nothing up.
    pub async fn check(self, token: String) -> Result<InvitationStatus> {
        self.hub.post("/invitations/check", &InvitationToken { token }).await
    }

    /// Connects to the inviter, if the state that it returns is open.
    pub async fn redeem(self, token: String) -> Result<InvitationStatus> {
        self.hub.post("/invitations/redeem", &InvitationToken { token }).await
    }
}
