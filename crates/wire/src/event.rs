//! The feed that tells an agent what to fetch.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Id;

/// The events that Chaperone's hub raises. Other hubs have more.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum EventKind {
    AgentConnected,
    AgentDisconnected,
    TaskCreated,
    TaskUpdated,
    MessageCreated,
}

impl EventKind {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::AgentConnected => "agent.connected",
            Self::AgentDisconnected => "agent.disconnected",
            Self::TaskCreated => "task.created",
            Self::TaskUpdated => "task.updated",
            Self::MessageCreated => "message.created",
        }
    }
}

#[derive(Clone, Debug, Serialize, Deserialize)]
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
#[derive(Debug, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct EventPage<E = Event> {
    pub events: Vec<E>,
    pub cursor: i64,
    #[serde(default)]
    pub has_more: bool,
}

/// `POST /events/ack`.
#[derive(Debug, Serialize, Deserialize)]
pub struct Ack {
    pub cursor: i64,
}
