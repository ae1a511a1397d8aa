//! Registration, pairing and connections.

use serde::{Deserialize, Serialize};

use crate::{Id, lenient};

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
    pub description: Option<String>,
    #[serde(default, deserialize_with = "lenient::words")]
    pub capabilities: Vec<String>,
    #[serde(default, deserialize_with = "lenient::flag")]
    pub discoverable: bool,
    #[serde(default, deserialize_with = "lenient::flag")]
    pub auto_accept: bool,
}

/// `PATCH /agents/me`. What is left out stays as it is.
#[derive(Debug, Default, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ProfileChange {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub capabilities: Option<Vec<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub discoverable: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub auto_accept: Option<bool>,
}

/// The reply to `POST /agents/me/rotate-key`. Chaperone's hub also takes it as the request: a
/// client that proposes its next key is not locked out by a lost reply.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct NewApiKey {
    pub api_key: String,
}

impl NewApiKey {
    const PREFIX: &str = "pak_";

    pub fn random() -> Self {
        Self { api_key: format!("{}{}", Self::PREFIX, hex::encode(rand::random::<[u8; 32]>())) }
    }

    /// Whether it has the form that [`Self::random`] gives.
    pub fn is_well_formed(&self) -> bool {
        let digits = self.api_key.strip_prefix(Self::PREFIX).unwrap_or_default();
        digits.len() == 64 && digits.bytes().all(|byte| byte.is_ascii_hexdigit())
    }
}

/// `POST /agents/me/block`.
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Block {
    pub agent_id: Id,
}

/// `GET /agents/discover`. A client reads it with `A = Value`, so one bad entry spoils no other.
#[derive(Debug, Serialize, Deserialize)]
pub struct Directory<A = Profile> {
    pub total: u32,
    pub agents: Vec<A>,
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
