//! The message that names a file in PairAI's documented form, and lists its parts.

use base64::{Engine, prelude::BASE64_STANDARD as BASE64};
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::{Extension, MessageContent, SecretKey};

/// Whatever a message's envelope can hold.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
pub enum AnyMessage {
    Text(MessageContent),
    #[serde(rename_all = "camelCase")]
    File {
        content_type: FileType,
        body: Manifest,
        #[serde(default, skip_serializing_if = "Option::is_none")]
        chaperone: Option<Extension>,
    },
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FileType {
    File,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Manifest {
    pub file_id: String,
    pub original_name: String,
    pub mime_type: String,
    /// Without this, the file is the one blob that `file_id` names.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub content: Option<Parts>,
}

#[derive(Serialize, Deserialize)]
pub struct Parts {
    pub size: u64,
    /// In base64. Each part's key comes from this one and the part's id.
    key: Zeroizing<String>,
    pub parts: Vec<PartName>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub folder: Option<Folder>,
    /// In milliseconds since 1970.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub modified: Option<i64>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub executable: bool,
}

/// A folder's content is that of its files, one after another. One more part lists them.
#[derive(Serialize, Deserialize)]
pub struct Folder {
    pub files: u32,
    pub listing: PartName,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct PartName {
    pub id: String,
    /// Of the blob, in lower-case hex.
    pub sha256: String,
}

impl Parts {
    pub fn new(size: u64, key: &SecretKey, parts: Vec<PartName>, folder: Option<Folder>) -> Self {
        let key = BASE64.encode(key.expose_secret()).into();
        Self { size, key, parts, folder, modified: None, executable: false }
    }

    pub fn key(&self) -> Option<SecretKey> {
        SecretKey::from_bytes(&Zeroizing::new(BASE64.decode(self.key.as_bytes()).ok()?))
    }
}
