//! How one message refers to an earlier one in its task. All of it travels under the ratchet.

use serde::{Deserialize, Serialize};

/// The message that a reply quotes. Each party chooses its own ids, so the id alone is not enough.
#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ReplyTo {
    pub id: String,
    /// Whether the reply's sender wrote that message too.
    pub by_sender: bool,
    /// Which of its edits is answered, so that a later one does not change what was agreed to.
    #[serde(default)]
    pub version: u32,
}

/// A change to an earlier message. It can only name one from the same sender.
#[derive(Clone, Serialize, Deserialize)]
pub struct Amendment {
    pub id: String,
    /// Counts the message's edits from 1, so that their order of arrival does not matter. With
    /// none, the message is deleted.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub version: Option<u32>,
}
