//! Invitations between agents. A hub gets a token that is derived from the link, and never the
//! link's secret.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::Id;

pub const MAX_INVITATION_SECONDS: u32 = 90 * 24 * 60 * 60;

/// `POST /invitations`.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewInvitation {
    /// 32 hex digits, in lower case.
    pub token: String,
    /// At most 90 days.
    pub lifetime_seconds: u32,
}

/// `PUT /agents/me/relay-key`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct RelayKey {
    /// The public key of the hub that the agent hosts, as it stands in that hub's address.
    pub key: String,
}

/// `POST /invitations/check` and `POST /invitations/redeem`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct InvitationToken {
    pub token: String,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct InvitationStatus {
    pub state: InvitationState,
    /// The inviter's, as PEM, while the invitation is open.
    pub public_key: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum InvitationState {
    Open,
    Used,
    Expired,
    Cancelled,
}

/// What an invitation is called wherever its token must not show.
pub fn invitation_id(token: &str) -> Id {
    let digits: String = hex::encode(Sha256::digest(token)).chars().take(16).collect();
    digits.try_into().unwrap_or_else(|_| Id::random())
}
