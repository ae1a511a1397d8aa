//! Parts of the history whose cost does not grow with it: summaries, pages and search hits.

use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::{Delivery, Id, Message, Task, TaskStatus};

/// A run of one contact's tasks, with totals over all of them.
#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct TaskList {
    pub contact: Id,
    pub total: u32,
    pub unread: u32,
    pub tasks: Vec<TaskSummary>,
}

/// A file in a contact's list.
#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct SharedFile {
    pub task_id: Id,
    pub task_title: String,
    pub message: Message,
}

#[doc(hidden)]
#[derive(Clone, Serialize, Deserialize, TS)]
pub struct InboxTask {
    pub contact: Id,
    pub task: TaskSummary,
}

#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct TaskSummary {
    pub task_id: Id,
    pub title: String,
    pub status: TaskStatus,
    /// `failed` also if one of its messages has failed.
    pub delivery: Delivery,
    pub unread: u32,
    /// The start of its last message.
    pub preview: Option<String>,
    /// Whether a message has been begun in it.
    pub has_draft: bool,
    #[serde(default)]
    pub archived: bool,
    #[serde(default)]
    pub muted: bool,
    pub updated_at: String,
}

#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Page {
    pub task: Task,
    pub messages: Vec<Message>,
    /// The `seq` of each message whose body is only the start of it.
    pub cut: Vec<i64>,
    /// Where the page before this one starts, if there is one.
    pub earlier: Option<i64>,
    /// Whether there are messages after these.
    pub later: bool,
    /// The `seq` of the last message that the person has seen.
    pub read_through: i64,
    /// A message that was begun and not sent.
    pub draft: String,
}

#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Hit {
    pub task_id: Id,
    pub title: String,
    pub contact_name: String,
    /// The message. Like `seq`, it is null if the task's own title or description matched.
    pub message_id: Option<Id>,
    pub seq: Option<i64>,
    /// The text before the first matching word, that word, and the text after it.
    pub excerpt: (String, String, String),
    pub created_at: String,
}
