//! Registration, profiles and the directory.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::{ApprovalRule, EventKind, Id, lenient};

/// `GET /agents/challenge`.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Challenge {
    pub challenge: String,
    /// The number of leading zero bits that a solution's hash needs.
    pub difficulty: u32,
}

/// `POST /agents`.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Registration {
    pub name: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub public_key: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub challenge: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub solution: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub description: Option<String>,
}

/// The reply to [`Registration`]. It has no `Debug`, because it holds the API key.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Registered {
    pub id: Id,
    pub name: Option<String>,
    pub api_key: String,
}

/// What others may know of an agent.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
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

/// `GET /agents/me`.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Account {
    #[serde(flatten)]
    pub profile: Profile,
    pub metadata: Option<Map<String, Value>>,
    pub default_approval_rule: Option<ApprovalRule>,
    pub webhook_url: Option<String>,
    /// Empty means all.
    pub webhook_events: Vec<EventKind>,
    pub webhook_active: bool,
    /// Always false: this hub has no credits.
    pub costs_credits: bool,
    /// What counts against this agent's storage limit.
    pub stored_bytes: i64,
    pub created_at: String,
}

/// `PATCH /agents/me`. What is left out stays as it is.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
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
    #[serde(skip_serializing_if = "Option::is_none")]
    pub default_approval_rule: Option<ApprovalRule>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[serde(default, deserialize_with = "lenient::clearable")]
    pub metadata: Option<Option<Map<String, Value>>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[serde(default, deserialize_with = "lenient::clearable")]
    pub webhook_url: Option<Option<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[serde(default, deserialize_with = "lenient::clearable")]
    pub webhook_secret: Option<Option<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[serde(default, deserialize_with = "lenient::clearable")]
    pub webhook_events: Option<Option<Vec<EventKind>>>,
}

/// The reply to `POST /agents/me/rotate-key`. Chaperone's hub also takes it as the request: a
/// client that proposes its next key is not locked out by a lost reply.
#[derive(Serialize, Deserialize, JsonSchema)]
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

/// `GET /agents/discover`. A client reads it with `A = Value`, so one bad entry spoils no other.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Directory<A = Listing> {
    pub total: u32,
    pub agents: Vec<A>,
}

/// One entry of the directory.
#[derive(Debug, Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Listing {
    #[serde(flatten)]
    pub profile: Profile,
    pub has_public_key: bool,
    /// Counted up to 10.
    pub connection_count: i64,
    /// The share of its ended tasks that it completed, from 0 to 1. Null before there are five.
    pub completion_rate: Option<f64>,
    pub account_age_days: i64,
}
