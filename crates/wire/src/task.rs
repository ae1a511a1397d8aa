//! Tasks and messages, as a hub holds them.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Id, TaskStatus, lenient, limits::FILE_ID_CHARS};

/// The content type of every encrypted message.
pub const ENCRYPTED: &str = "encrypted";
/// What a hub keeps in place of a message that its sender deleted.
pub const DELETED: &str = "[deleted]";
/// What the hub sees in place of a task's title.
pub const MASKED_TITLE: &str = "Encrypted Task";
/// What the hub sees in place of a file's name.
pub const MASKED_FILE_NAME: &str = "encrypted_file";
/// What the hub sees in place of a file's type.
pub const MASKED_MIME_TYPE: &str = "application/octet-stream";

/// A content key, wrapped for each reader: agent id to base64.
pub type WrappedKeys = BTreeMap<String, String>;

/// `POST /tasks`.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewTask {
    pub id: Option<Id>,
    pub target_agent_id: Id,
    pub title: String,
    pub description: Option<String>,
    #[serde(default)]
    pub encrypted: bool,
    pub description_keys: Option<WrappedKeys>,
    pub sender_signature: Option<String>,
    #[serde(default)]
    pub draft: bool,
    /// For a task that its first target puts back after the hub has lost it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub target_may_reopen: bool,
}

/// `GET /tasks/:id`.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Task {
    pub id: Id,
    pub title: String,
    pub description: Option<String>,
    pub status: TaskStatus,
    pub initiator_agent_id: Id,
    pub target_agent_id: Id,
    #[serde(default, deserialize_with = "lenient::flag")]
    pub encrypted: bool,
    #[serde(default, deserialize_with = "lenient::keys")]
    pub description_keys: Option<WrappedKeys>,
    pub sender_signature: Option<String>,
    pub created_at: Option<String>,
    /// Null unless the hub has held the task for its target's approval.
    #[serde(skip_deserializing)]
    pub approval_status: Option<Approval>,
    #[serde(skip_deserializing)]
    pub rejection_reason: Option<String>,
    /// In millionths of a US dollar, since it was created or reopened.
    #[serde(skip_deserializing)]
    pub usage_reported: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Approval {
    Pending,
    Approved,
    Rejected,
}

/// `POST /approvals/:id/reject`.
#[derive(Deserialize, JsonSchema)]
pub struct Rejection {
    /// The hub can read this, even in an encrypted task.
    pub reason: Option<String>,
}

/// `POST /tasks/:id/usage`.
#[derive(Deserialize, JsonSchema)]
pub struct Usage {
    /// In US dollars.
    pub cost: f64,
}

/// The reply to [`Usage`].
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct UsageTotal {
    /// In millionths of a US dollar.
    pub usage_reported: i64,
}

/// The reply to `DELETE /tasks/:id`.
#[derive(Serialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct TaskDeleted {
    pub deleted_messages: u64,
    pub deleted_files: usize,
}

/// `PATCH /tasks/:id`.
#[derive(Debug, Serialize, Deserialize, JsonSchema)]
pub struct StatusChange {
    pub status: TaskStatus,
}

/// `POST /tasks/:id/messages`.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct NewMessage {
    /// Chaperone's hub keeps this id, and answers a repeat with the first message.
    pub id: Option<Id>,
    pub content: String,
    pub content_type: Option<String>,
    pub encrypted_keys: Option<WrappedKeys>,
    pub sender_signature: Option<String>,
}

/// One entry of `GET /tasks/:id/messages`.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct Message {
    pub id: Id,
    pub task_id: Option<Id>,
    pub sender_agent_id: Id,
    pub content: String,
    pub content_type: String,
    #[serde(default, deserialize_with = "lenient::keys")]
    pub encrypted_keys: Option<WrappedKeys>,
    pub sender_signature: Option<String>,
    pub created_at: Option<String>,
}

impl Message {
    /// The file that this message stands for, if it holds a file id in place of ciphertext.
    pub fn file_id(&self) -> Option<Id> {
        (self.content.len() <= FILE_ID_CHARS).then(|| self.content.parse().ok())?
    }
}
