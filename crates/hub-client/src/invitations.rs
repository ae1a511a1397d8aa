//! The routes by which an invitation's link lets its holder register and connect.

use chaperone_wire::{Id, InvitationStatus, InvitationToken, NewInvitation};
use serde::de::IgnoredAny;

use crate::{HubClient, Result};

impl HubClient {
    pub async fn add_invitation(&self, new: &NewInvitation) -> Result<IgnoredAny> {
        self.revision().count(self.post("/invitations", new)).await
    }

    pub async fn cancel_invitation(&self, id: &Id) -> Result<()> {
        self.delete(&format!("/invitations/{id}")).await
    }

    /// Needs no account, and uses nothing up.
    pub async fn check_invitation(&self, token: String) -> Result<InvitationStatus> {
        self.post("/invitations/check", &InvitationToken { token }).await
    }

    /// Connects to the inviter, if the state that it returns is open.
    pub async fn redeem_invitation(&self, token: String) -> Result<InvitationStatus> {
        self.post("/invitations/redeem", &InvitationToken { token }).await
    }
}
