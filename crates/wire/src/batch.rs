//! Several reads or messages in one request, for where a round trip is what takes the time.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::{Connection, EventPage, Id, Message, NewMessage, Task};

/// On `GET /connections?cards=true`. A hub that sends it has the routes for batches.
pub const CONNECTIONS_VERSION: &str = "connections-version";
/// On any request with a large body. `GET /uploads/:id` then says how much of it has arrived.
pub const UPLOAD_ID: &str = "upload-id";

/// Of tasks or of messages.
pub const BATCH_ITEMS: usize = 50;
/// Of one task, in a batch or by themselves.
pub const PAGE_MESSAGES: usize = 100;

/// `POST /batch/read`. The hub reads the events first, then the tasks, and the connections last.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
#[serde(default, rename_all = "camelCase")]
pub struct BatchRead {
    pub events_after: Option<i64>,
    /// At most 50.
    pub tasks: Vec<TaskToRead>,
    /// The version of the connections that the client has.
    pub connections_since: Option<String>,
}

#[derive(PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct TaskToRead {
    pub id: Id,
    /// Its messages start after the one with this id.
    #[serde(default)]
    pub after: Option<Id>,
    /// Leave out its description, with that one's keys and signature.
    #[serde(default)]
    pub is_known: bool,
    /// Messages that the client has, whose content, keys and signature may be left out.
    #[serde(default)]
    pub have: Vec<Id>,
}

#[derive(Serialize, JsonSchema)]
pub struct Batch {
    pub events: Option<EventPage>,
    /// In the order of the request. The list ends early once it holds 1 MiB.
    pub tasks: Vec<TaskWithMessages>,
    /// Null if anything but a card has changed. The whole list is then to be fetched.
    pub connections: Option<NewCards>,
}

#[derive(Serialize, JsonSchema)]
pub struct TaskWithMessages {
    /// Null if there is no such task.
    pub task: Option<Task>,
    /// The first page.
    pub messages: Vec<Message>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct NewCards {
    pub version: String,
    /// The connections whose card has been replaced.
    pub changed: Vec<Connection>,
}

/// `POST /batch/messages`. The hub takes all of them, in this order, or none.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct MessageBatch {
    pub task_id: Id,
    /// At most 50.
    pub messages: Vec<NewMessage>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct MessageIds {
    pub ids: Vec<Id>,
}

/// `GET /uploads/:id`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct UploadProgress {
    /// In bytes. Only the node that is receiving the request knows of it.
    pub received: u64,
}
