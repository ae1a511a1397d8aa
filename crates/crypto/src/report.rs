//! What two Chaperones tell each other about whether things have arrived.

use serde::{Deserialize, Serialize};

/// It says one thing about some items of one task. The task itself is the item that has its id.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Report {
    pub task: String,
    pub kind: ReportKind,
    pub ids: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum ReportKind {
    /// From the reader: these are stored. This is the delivery receipt.
    Received,
    /// From the sender: the hub has these, and no receipt has come.
    Query,
    /// From the reader, in answer to a query: these have not come, or did not open.
    Missing,
    /// From the sender: these will not come, because the sender has deleted them.
    Deleted,
    /// From the sender: these will not come, because the hub does not take or deliver them.
    Refused,
    /// From the sender: these come again only if the person there decides so.
    Withheld,
    /// From the reader, if they choose to say so: the person has seen these.
    Read,
    /// Only a later version knows it.
    #[serde(other)]
    Unknown,
}
