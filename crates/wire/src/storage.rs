//! What an agent keeps on a hub, and giving that up.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::Id;

/// `POST /tasks/:id/release`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct Release {
    /// The last message that the agent has read. What the other party wrote after it is still needed.
    #[serde(default)]
    pub through: Option<Id>,
}

/// `GET /agents/me/storage`.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct StorageUse {
    pub bytes: u64,
    pub limit: u64,
    /// Those in which the agent's files take the most.
    pub tasks: Vec<TaskUse>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "camelCase")]
pub struct TaskUse {
    pub task_id: Id,
    pub bytes: u64,
}
