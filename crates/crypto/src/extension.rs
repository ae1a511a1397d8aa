use std::ops::Not;

use serde::{Deserialize, Serialize};

use crate::{
    Amendment, JoinAnswer, JoinRequest, ReplyTo, Report,
    card::SignedCard,
    ratchet::{Message, Position, Public},
};

/// Chaperone's additions. Stock clients ignore them, and a hub can neither read nor strip them.
#[derive(Serialize, Deserialize)]
#[non_exhaustive]
pub struct Extension {
    /// The sender's own id for the message, the same each time it is sent.
    pub id: String,
    /// Whether a person or a model wrote it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub author: Option<String>,
    #[doc(hidden)]
    #[serde(flatten)]
    pub header: AuthenticatedHeader,
    /// The real content, if what holds this is only an outer payload.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ratchet: Option<Box<Message>>,
    /// Of a task that is sent again as a message, whose body is then the description.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub title: Option<String>,
    /// The sender has this message of the reader's, and all before it.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub have: Option<String>,
    /// Earlier attempts at this message, whose keys are of no more use.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub replaces: Vec<Position>,
    #[doc(hidden)]
    #[serde(rename = "replyTo", default, skip_serializing_if = "Option::is_none")]
    pub reply_to: Option<ReplyTo>,
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub amends: Option<Amendment>,
    /// Its sender has copied it from another conversation.
    #[doc(hidden)]
    #[serde(rename = "forwarded", default, skip_serializing_if = "Not::not")]
    pub is_forwarded: bool,
    /// A model proposed it, and its sender approved it.
    #[doc(hidden)]
    #[serde(rename = "approved", default, skip_serializing_if = "Not::not")]
    pub is_approved: bool,
}

/// What a hub knows or can guess anyway, and must not be able to change. It stands in the outer
/// payload, so that it counts even where the ratchet's keys are lost.
#[doc(hidden)]
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct AuthenticatedHeader {
    /// The agent id of its reader. Older releases give it only for a task.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub to: Option<String>,
    /// The fingerprint of its reader's key. An envelope's wrapped keys are not signed, so without
    /// this a reader could pass the envelope on to someone else.
    #[serde(rename = "toKey", skip_serializing_if = "Option::is_none")]
    pub to_key: Option<String>,
    /// When it was written, in milliseconds since 1970.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub at: Option<i64>,
    /// Counts its sender's messages in the task, from 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub number: Option<u32>,
    /// The id of the one before.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub previous: Option<String>,
    /// The state that its sender is moving the task to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub status: Option<String>,
    #[serde(rename = "again", skip_serializing_if = "Option::is_none")]
    pub retransmit: Option<RetransmitRequest>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub card: Option<SignedCard>,
    /// They can be about any task with the reader.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub reports: Vec<Report>,
    /// Of a task that carries only reports, and that nobody sees.
    #[serde(rename = "control", skip_serializing_if = "Not::not")]
    pub is_control_task: bool,
    /// Of a task that stands in for one that the hub has lost, and has none of its words.
    #[serde(rename = "placeholder", skip_serializing_if = "Not::not")]
    pub is_placeholder: bool,
    /// This and the next stand only in a control task itself.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub join: Option<JoinRequest>,
    #[serde(rename = "joinAnswer", skip_serializing_if = "Option::is_none")]
    pub join_answer: Option<JoinAnswer>,
}

/// Asks for messages that did not come, or could not be opened.
#[doc(hidden)]
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RetransmitRequest {
    /// Each is an id, and how many messages up to and with that one are wanted.
    pub missing: Vec<(String, u32)>,
    /// The sessions that the asker cannot read.
    pub broken: Vec<Public>,
}

impl Extension {
    pub fn new(id: &str) -> Self {
        Self {
            id: id.to_owned(),
            author: None,
            header: AuthenticatedHeader::default(),
            ratchet: None,
            title: None,
            have: None,
            replaces: Vec::new(),
            reply_to: None,
            amends: None,
            is_forwarded: false,
            is_approved: false,
        }
    }
}

impl AuthenticatedHeader {
    /// Whether the message is there only to say this, and is not for showing.
    pub fn is_control(&self) -> bool {
        self.status.is_some() || self.retransmit.is_some()
    }
}
