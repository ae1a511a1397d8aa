//! The feed that tells an agent what to fetch.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Id;

/// The events that Chaperone's hub raises. Other hubs have more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[non_exhaustive]
pub enum EventKind {
    #[serde(rename = "agent.connected")]
    AgentConnected,
    #[serde(rename = "agent.disconnected")]
    AgentDisconnected,
    #[serde(rename = "task.created")]
    TaskCreated,
    #[serde(rename = "task.approval_required")]
    TaskApprovalRequired,
    #[serde(rename = "task.updated")]
    TaskUpdated,
    #[serde(rename = "message.created")]
    MessageCreated,
    #[serde(rename = "agent.key_changed")]
    AgentKeyChanged,
    #[serde(rename = "invitation.tried_again")]
    InvitationTriedAgain,
}

#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Event {
    pub id: i64,
    #[serde(rename = "type")]
    pub kind: String,
    pub task_id: Option<Id>,
    pub from_agent_id: Option<Id>,
    #[serde(default)]
    pub data: Value,
    pub created_at: Option<String>,
}

/// `GET /events`. A client reads it with `E = Value`, so that one bad event spoils no other.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct EventPage<E = Event> {
    pub events: Vec<E>,
    pub cursor: i64,
    #[serde(default)]
    pub has_more: bool,
    /// How many writes this agent has made. If that falls, the hub has gone back to a backup.
    #[serde(default, deserialize_with = "crate::lenient::or_none")]
    pub revision: Option<i64>,
}

/// `POST /events/ack` and `POST /updates/ack`.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct Ack {
    pub cursor: i64,
}

/// The reply to [`Ack`].
#[derive(Serialize, JsonSchema)]
pub struct Acknowledged {
    pub acknowledged: bool,
}

/// `GET /updates`.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Updates {
    pub has_updates: bool,
    pub pending_tasks: Vec<PendingTask>,
    pub unread_messages: Vec<Unread>,
    pub cursor: i64,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct PendingTask {
    pub id: Id,
    pub title: String,
    /// The name of its initiator.
    pub from_agent: String,
}

#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Unread {
    pub task_id: Id,
    pub task_title: String,
    pub count: i64,
}
