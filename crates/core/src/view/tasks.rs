//! Tasks and their messages.

use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::{Assurance, Author, File, Id, NetworkName, TaskStatus};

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
    /// Null if its sender did not say.
    pub author: Option<Author>,
    pub title: String,
    pub description: String,
    pub status: TaskStatus,
    /// The states that this profile may move it to.
    pub next_statuses: Vec<TaskStatus>,
    /// The state that the hub gives, if that needs a signature and has none.
    #[serde(default)]
    pub unsigned_status: Option<TaskStatus>,
    #[serde(default)]
    pub secrecy: Secrecy,
    #[serde(default)]
    pub network: NetworkName,
    /// Null on the hub, where `secrecy` says it.
    #[serde(default)]
    pub assurance: Option<Assurance>,
    pub takes_messages: bool,
    pub delivery: Delivery,
    /// Whether the contact sends delivery receipts. If not, it cannot be known whether what is sent
    /// has arrived.
    #[serde(default)]
    pub receipts: bool,
    /// When the contact's receipt for the task itself was written.
    #[serde(default)]
    pub delivered_at: Option<String>,
    /// Why it is queued, failed or rejected.
    pub problem: Option<String>,
    /// How many of our messages and files in it are not delivered.
    #[serde(default)]
    pub undelivered_messages: u32,
    pub unread: u32,
    /// Whether it is kept out of the sidebar and the inbox. A new message brings it back, unless it
    /// is muted.
    #[serde(default)]
    pub archived: bool,
    /// Whether what arrives in it gives no notification and stays out of the inbox.
    #[serde(default)]
    pub muted: bool,
    pub created_at: String,
    pub updated_at: String,
}

/// What a conversation has beyond being encrypted and signed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Secrecy {
    /// Whoever later gets either RSA key can open what the hub has kept.
    #[default]
    Standard,
    /// What is sent from now on has forward secrecy, and something earlier had not.
    Partial,
    /// All of it has forward secrecy.
    Forward,
    /// Something went to keys from an old card, which the contact may have replaced. Their answer
    /// settles it.
    Unconfirmed,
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
    /// Null if its sender did not say.
    pub author: Option<Author>,
    pub kind: Kind,
    /// The text, a file's name, or the cause of a rejection.
    pub body: String,
    /// How it came or was protected, where that is not as for the rest of its task.
    #[serde(default)]
    pub label: Option<String>,
    pub file: Option<File>,
    pub delivery: Delivery,
    /// When the contact's receipt for it was written.
    #[serde(default)]
    pub delivered_at: Option<String>,
    /// When the contact opened the task with it. That is known only if you have both switched read receipts on.
    #[serde(default)]
    pub read_at: Option<String>,
    /// Why it is queued, failed or still being received.
    pub problem: Option<String>,
    pub created_at: String,
    /// The id of the message that it answers.
    #[serde(default)]
    pub reply_to: Option<Id>,
    /// The start of that message, unless it has been deleted or has not come.
    #[serde(default)]
    pub quote: Option<Quote>,
    /// When its sender last changed its text. `delivery` then covers that change too.
    #[serde(default)]
    pub edited_at: Option<String>,
    /// When its sender deleted it for both. Its `kind` is then `notice`.
    #[serde(default)]
    pub deleted_at: Option<String>,
    /// Whether its sender copied it from another conversation.
    #[serde(default)]
    pub forwarded: bool,
    /// Whether its sender says that they approved it, after their AI had proposed it.
    #[serde(default)]
    pub approved: bool,
}

#[derive(Clone, Serialize, Deserialize, TS)]
#[non_exhaustive]
pub struct Quote {
    pub seq: i64,
    pub outgoing: bool,
    /// As it was when it was answered, on one line. For a file, its name.
    pub text: String,
    /// Whether that has been changed since.
    pub edited: bool,
}

/// One of the texts that an edited message has had.
#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Revision {
    pub text: String,
    pub written_at: String,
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Delivery {
    /// Safe here, and tried again until the hub takes it, or takes another copy of it.
    Queued,
    /// The hub has taken it. It has arrived once it has a `deliveredAt`.
    Sent,
    /// The hub refused it, or it did not arrive. It waits until the person sends it again.
    Failed,
    /// A file whose name is inside it, and that is not yet fetched and checked.
    Receiving,
    Received,
    Rejected,
    /// A draft that has not left this device.
    Unsent,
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
    /// What went wrong with some hubs, while another worked.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub problems: Vec<crate::base::Error>,
}

/// A task and its messages just as the hub returns them, unchecked, each as JSON text.
#[derive(Clone, Serialize, Deserialize, TS)]
#[non_exhaustive]
pub struct HubRecord {
    pub task: String,
    pub messages: Vec<String>,
}

/// One task, message or file, as we read it and as the hub holds it.
#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Inspection {
    /// What was sealed, by field name.
    pub plain: Vec<Field>,
    /// The record that the hub returned just now, unchecked. Null if it has none.
    pub hub: Option<Vec<Field>>,
}

#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Field {
    pub name: String,
    pub value: String,
    /// How many more bytes the value has than are given.
    pub omitted: u64,
}

impl Field {
    /// With at most `limit` bytes of `value`.
    pub(crate) fn cut(name: &str, value: &str, limit: usize) -> Self {
        let (shown, rest) = value.split_at(value.floor_char_boundary(limit));
        Self { name: name.to_owned(), value: shown.to_owned(), omitted: rest.len() as u64 }
    }
}
