//! What uses the space, here and on the hubs. Sizes are in bytes.

use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::Id;
use crate::base::Error;

#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct StorageUse {
    /// Messages, contacts and the search index.
    pub history: u64,
    pub files: u64,
    /// What a hub that this profile hosts keeps, for you and for your guests.
    pub hosted_hub: u64,
    /// All else in the profile's folder, such as what a restore has set aside.
    pub other: u64,
    /// On the profile's disk.
    pub free: Option<u64>,
    /// Those whose files take the most.
    pub tasks: Vec<TaskUse>,
    pub hubs: Vec<HubUse>,
}

#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct TaskUse {
    pub task_id: Id,
    pub title: String,
    pub contact_name: String,
    /// Whether it has been deleted here, and is only on the hub.
    pub deleted: bool,
    pub bytes: u64,
}

#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct HubUse {
    pub url: String,
    /// By what you have sent. This and the limit are null if the hub does not say.
    pub used: Option<u64>,
    pub limit: Option<u64>,
    pub tasks: Vec<TaskUse>,
    pub problem: Option<Error>,
}
