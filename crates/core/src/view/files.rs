//! Files, their transfers, and watched folders.

use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::Id;
use crate::base::Error;

#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct File {
    pub file_id: Id,
    pub name: String,
    pub mime_type: String,
    pub size: i64,
    /// How many files it has, if it is a folder.
    pub files: Option<u32>,
    /// Whether the history has all of it. If not, saving it needs the hub.
    #[serde(default)]
    pub kept: bool,
    /// Where it was last saved, or else where it was sent from.
    pub path: Option<String>,
    /// What is renamed or left out, each in a sentence. The names in them are the sender's.
    #[serde(default)]
    pub remarks: Vec<String>,
    /// How many of a folder's files are saved under another name, because they could run code by
    /// themselves.
    #[serde(default)]
    pub disabled: u32,
}

#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Transfer {
    /// That of the file's message.
    pub seq: i64,
    pub task_id: Id,
    pub file_id: Id,
    /// Null while it is known only inside the file.
    pub name: Option<String>,
    pub contact_name: String,
    pub sending: bool,
    pub state: TransferState,
    /// In bytes.
    pub done: u64,
    pub size: Option<u64>,
    /// Over the last few seconds.
    pub bytes_per_second: Option<u64>,
    pub seconds_left: Option<u64>,
    /// Why it waits, or has failed.
    pub problem: Option<Error>,
    pub path: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum TransferState {
    /// It goes on by itself when it can.
    Waiting,
    Moving,
    Paused,
    /// It stays until the person resumes or cancels it.
    Failed,
    Done,
}

#[doc(hidden)]
#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum Preview {
    /// For a folder, the files in it.
    Text {
        text: String,
        is_cut: bool,
    },
    /// In base64.
    Picture {
        png: String,
    },
    None,
}

/// What a conversation shows of a file before it is asked.
#[derive(Clone, Default, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Thumbnail {
    pub(crate) has_preview: bool,
    /// In base64, if it is a picture.
    pub(crate) png: Option<String>,
}

/// A task's watched folders.
#[derive(Clone, Serialize, Deserialize, TS)]
#[non_exhaustive]
pub struct Folders {
    /// What is put here is sent.
    pub outbox: Option<String>,
    /// What arrives is saved here.
    pub inbox: Option<String>,
    /// Why nothing in the outbox can be sent just now.
    pub problem: Option<String>,
}
