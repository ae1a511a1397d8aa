//! What front ends show. The window's types and the command line's JSON both come from here, so
//! a field can be added but never renamed or removed. Times are ISO 8601 in UTC.

pub use chaperone_wire::{Id, TaskStatus};
use serde::{Deserialize, Serialize};
use ts_rs::TS;

use crate::Error;

/// How far a profile is from being usable.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(tag = "stage", rename_all = "camelCase")]
#[non_exhaustive]
pub enum Status {
    New,
    Locked,
    #[non_exhaustive]
    Ready {
        account: Account,
        connection: Connection,
    },
}

#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Account {
    pub agent_id: Id,
    pub name: String,
    pub fingerprint: String,
    pub level: Level,
    pub hub: String,
    /// Set if this profile runs its hub itself.
    pub hosting: Option<Hosting>,
}

/// Where the private key rests.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Level {
    Keychain,
    Passphrase,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[non_exhaustive]
pub struct Hosting {
    /// Whether other computers may connect.
    pub shared: bool,
    /// What to give to people on other computers.
    pub addresses: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, TS)]
#[non_exhaustive]
pub struct Connection {
    /// Whether the hub is pushing news over a WebSocket. Without that, it is polled.
    pub live: bool,
    /// Why the last look at the hub failed, if it did.
    pub problem: Option<Error>,
}

#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct PairingCode {
    pub code: String,
    pub expires_at: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Contact {
    pub agent_id: Id,
    /// The name that they had when first seen.
    pub name: String,
    pub alias: Option<String>,
    /// Of the pinned key. Like `trust`, it is null for an agent that has no usable key.
    pub fingerprint: Option<String>,
    pub trust: Option<Trust>,
    /// Of the key that the hub shows now, while `trust` is `changed`.
    pub new_fingerprint: Option<String>,
    /// For the demo contact: the fingerprint that it reads out, not by way of the hub.
    pub demo_fingerprint: Option<String>,
}

impl Contact {
    /// What the person calls them.
    pub fn label(&self) -> &str {
        self.alias.as_deref().unwrap_or(&self.name)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Trust {
    /// The key is remembered from first sight, and nobody has checked it.
    Pinned,
    /// The person has checked the key, not by way of the hub.
    Verified,
    /// The hub has shown another key. Nothing is sent or opened until the person decides.
    Changed,
}

#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Task {
    pub task_id: Id,
    /// The other party's agent id.
    pub contact: Id,
    pub contact_name: String,
    /// Whether this profile started it.
    pub outgoing: bool,
    pub title: String,
    pub description: String,
    pub status: TaskStatus,
    /// The states that this profile may move it to.
    pub next_statuses: Vec<TaskStatus>,
    pub takes_messages: bool,
    pub delivery: Delivery,
    /// Why it is queued, failed or rejected.
    pub problem: Option<String>,
    pub unread: u32,
    pub created_at: String,
    pub updated_at: String,
}

#[derive(Clone, Serialize, Deserialize, TS)]
#[non_exhaustive]
pub struct Conversation {
    #[serde(flatten)]
    pub task: Task,
    pub messages: Vec<Message>,
}

#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Message {
    /// The same on both sides.
    pub id: Id,
    /// This profile's own number for it, which only grows.
    pub seq: i64,
    /// The sender's agent id.
    pub from: Id,
    pub outgoing: bool,
    pub kind: Kind,
    /// The text, a file's name, or the cause of a rejection.
    pub body: String,
    pub file: Option<File>,
    pub delivery: Delivery,
    /// Why it is queued, failed or still being received.
    pub problem: Option<String>,
    pub created_at: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Kind {
    Text,
    Json,
    File,
    /// Something arrived and failed its checks. None of its content is kept.
    Rejected,
    /// A remark by Chaperone itself.
    Notice,
}

#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct File {
    pub file_id: Id,
    pub name: String,
    pub mime_type: String,
    pub size: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Delivery {
    /// Safe in the outbox, and tried again until the hub takes it.
    Queued,
    /// The hub has it.
    Sent,
    /// The hub refused it. It stays in the outbox until the person retries.
    Failed,
    /// A file that is announced, and not yet fetched and checked.
    Receiving,
    Received,
    Rejected,
}

/// What one `sync` did, and what still waits.
#[derive(Clone, Debug, Default, Serialize, Deserialize, TS)]
#[non_exhaustive]
pub struct SyncReport {
    pub received: u32,
    pub rejected: u32,
    pub sent: u32,
    pub queued: u32,
    pub failed: u32,
}

/// A task and its messages just as the hub returns them, unchecked, each as JSON text.
#[derive(Clone, Serialize, Deserialize, TS)]
#[non_exhaustive]
pub struct HubRecord {
    pub task: String,
    pub messages: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(tag = "event", rename_all = "camelCase")]
#[non_exhaustive]
pub enum Event {
    /// Something that a call returns may be different now.
    Changed,
    /// A file's bytes are moving. `total` is null if the hub does not say.
    #[non_exhaustive]
    Progress { seq: i64, done: u64, total: Option<u64> },
}
