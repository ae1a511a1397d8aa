//! The JSON inside an envelope. None of it has `Debug`, so none of it can slip into a log.

use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
#[non_exhaustive]
pub struct TaskContent {
    pub title: String,
    #[serde(default)]
    pub description: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub chaperone: Option<Extension>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct MessageContent {
    /// `text` or `json`. The body is a string for both.
    pub content_type: String,
    pub body: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub chaperone: Option<Extension>,
}

/// A file in the form that PairAI's client ships: name, type and bytes in one envelope.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct FileContent {
    pub filename: String,
    pub mime_type: String,
    #[serde(with = "base64_text")]
    pub data: Vec<u8>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub chaperone: Option<Extension>,
}

/// Chaperone's additions. Stock clients ignore them, and a hub can neither read nor strip them.
#[derive(Serialize, Deserialize)]
#[non_exhaustive]
pub struct Extension {
    /// The sender's own id for the message, the same each time it is sent.
    pub id: String,
    /// Whether a person or a model wrote it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub author: Option<String>,
}

impl TaskContent {
    pub fn new(title: &str, description: &str) -> Self {
        Self { title: title.to_owned(), description: description.to_owned(), chaperone: None }
    }
}

impl FileContent {
    pub fn new(filename: String, mime_type: String, data: Vec<u8>) -> Self {
        Self { filename, mime_type, data, chaperone: None }
    }
}

impl Extension {
    pub fn new(id: &str) -> Self {
        Self { id: id.to_owned(), author: None }
    }
}

impl MessageContent {
    pub fn text(body: &str) -> Self {
        Self { content_type: "text".to_owned(), body: body.to_owned(), chaperone: None }
    }
}

mod base64_text {
    use base64::{
        Engine, alphabet,
        engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig},
    };
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    const BASE64: GeneralPurpose = GeneralPurpose::new(
        &alphabet::STANDARD,
        GeneralPurposeConfig::new().with_decode_padding_mode(DecodePaddingMode::Indifferent),
    );

    pub(super) fn serialize<S: Serializer>(bytes: &[u8], output: S) -> Result<S::Ok, S::Error> {
        output.serialize_str(&BASE64.encode(bytes))
    }

    /// The stock client passes on whatever base64 its model wrote: wrapped, or with no padding.
    pub(super) fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Vec<u8>, D::Error> {
        let mut text = String::deserialize(input)?.into_bytes();
        text.retain(|byte| !byte.is_ascii_whitespace());
        BASE64.decode(text).map_err(D::Error::custom)
    }
}
