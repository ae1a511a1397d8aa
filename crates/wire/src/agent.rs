//! Registration, pairing and connections.

use serde::{Deserialize, Serialize};

use crate::Id;

/// `GET /agents/challenge`.
#[derive(Debug, Serialize, Deserialize)]
pub struct Challenge {
    pub challenge: String,
    /// The number of leading zero bits that a solution's hash needs.
    pub difficulty: u32,
}

/// `POST /agents`.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Registration {
    pub name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub public_key: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub challenge: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub solution: Option<String>,
}

/// The reply to [`Registration`]. It has no `Debug`, because it holds the API key.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Registered {
    pub id: Id,
    pub name: Option<String>,
    pub api_key: String,
}

/// `GET /agents/me`.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Profile {
    pub id: Id,
    pub name: String,
    pub public_key: Option<String>,
}

/// `POST /pair/generate`.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct PairingCode {
    pub code: String,
    pub expires_at: Option<String>,
}

/// `POST /pair/connect`.
#[derive(Serialize, Deserialize)]
pub struct CodeRequest {
    pub code: String,
}

/// The reply to [`CodeRequest`].
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Paired {
    pub connection_id: Option<Id>,
    pub agent_id: Id,
    pub agent_name: Option<String>,
}

/// One entry of `GET /connections`. Hubs differ on two field names, so each has both spellings.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Connection {
    pub id: Option<Id>,
    pub connection_id: Option<Id>,
    pub agent_id: Id,
    pub name: Option<String>,
    pub agent_name: Option<String>,
    pub public_key: Option<String>,
    pub created_at: Option<String>,
}
