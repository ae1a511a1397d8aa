//! Pairing, connections and blocks.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Id, lenient};

/// `POST /pair/generate`.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PairingCode {
    pub code: String,
    pub expires_at: Option<String>,
}

/// `POST /pair/connect`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct CodeRequest {
    pub code: String,
}

/// The reply to [`CodeRequest`].
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Paired {
    pub connection_id: Option<Id>,
    pub agent_id: Id,
    pub agent_name: Option<String>,
}

/// One entry of `GET /connections`. Hubs differ on two field names, so each has both spellings.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Connection {
    pub id: Option<Id>,
    pub connection_id: Option<Id>,
    pub agent_id: Id,
    pub name: Option<String>,
    pub agent_name: Option<String>,
    pub public_key: Option<String>,
    pub created_at: Option<String>,
    #[serde(skip_deserializing)]
    pub description: Option<String>,
    #[serde(skip_deserializing)]
    pub capabilities: Vec<String>,
    #[serde(skip_deserializing)]
    pub alias: Option<String>,
    #[serde(skip_deserializing)]
    pub approval: Option<ApprovalRule>,
    /// Only with `?cards=true`, and if the contact has one.
    #[serde(default, deserialize_with = "lenient::or_none")]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub card: Option<Card>,
    /// With `?cards=true`. It puts the connection back if the hub loses it.
    #[serde(
        default,
        deserialize_with = "crate::lenient::or_none",
        skip_serializing_if = "Option::is_none"
    )]
    pub certificate: Option<String>,
    /// With `?cards=true`. Whether the contact has ever revoked a key, whatever their card says
    /// now.
    #[serde(
        default,
        deserialize_with = "lenient::or_none",
        skip_serializing_if = "Option::is_none"
    )]
    pub has_revoked: Option<bool>,
}

/// Whether the hub holds a contact's tasks until their target approves them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum ApprovalRule {
    Auto,
    Require,
}

/// `PATCH /connections/:id`. Both fields are the caller's own, and the other side sees neither.
#[derive(Deserialize, JsonSchema)]
pub struct ConnectionChange {
    #[serde(default, deserialize_with = "lenient::clearable")]
    pub alias: Option<Option<String>>,
    pub approval: Option<ApprovalRule>,
}

/// What an agent tells its contacts about what it supports. The hub neither reads nor checks it.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Card {
    pub content: String,
    pub signature: String,
}

/// `PUT /agents/me/key`. It is for contacts to judge, by the card, whether the old key agreed.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewKey {
    pub public_key: String,
    pub card: Card,
}

/// `POST /agents/revoke`. A key that the agent has or has had revokes itself and all that followed
/// it.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Revocation {
    pub agent_id: Id,
    /// As PEM.
    pub revoked_key: String,
    #[serde(flatten)]
    pub new: NewKey,
    /// The API key from now on.
    pub api_key: String,
    /// RSA-PSS by the revoked key, in base64.
    pub signature: String,
}

impl Revocation {
    /// What the revoked key signs.
    pub fn statement(&self) -> String {
        use sha2::{Digest, Sha256};

        let NewKey { public_key, card } = &self.new;
        let digests = [public_key, &card.content, &card.signature, &self.api_key]
            .map(|text| hex::encode(Sha256::digest(text)));
        format!("chaperone revocation 1\n{}\n{}", self.agent_id, digests.join("\n"))
    }
}

/// The reply to `DELETE /connections/:id`.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Disconnected {
    pub cancelled_tasks: usize,
}

/// `POST /agents/me/block`.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Block {
    pub agent_id: Id,
}
