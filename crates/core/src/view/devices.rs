//! Linked devices, and what passes between one and the computer.

use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::{AiMessage, Approval, Id, Page, TaskSummary};
use crate::base::Error;

#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Device {
    pub id: Id,
    pub name: String,
    /// Twelve hex digits, which the device shows too.
    pub fingerprint: String,
    pub state: DeviceState,
    pub last_seen: Option<String>,
    /// The address of the page that it runs.
    pub page: String,
    /// The host of its push service, if it has asked for notifications.
    pub push_service: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum DeviceState {
    /// Nobody has used its link yet. It is not listed.
    Unused,
    /// It has used its link, and waits for the person's approval.
    Pending,
    Linked,
    Revoked,
}

#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct DeviceLink {
    /// That of the device which will use it.
    pub id: Id,
    pub link: String,
    pub expires_at: String,
    /// Whether the hub serves the page, and so could act as the device.
    pub page_is_on_hub: bool,
    /// Whether the hub is on this computer, so that no phone can use the link.
    pub is_local: bool,
    /// The link as a QR code: rows of `1` for dark and `0` for light.
    pub qr: Vec<String>,
}

/// What is known before a link is made.
#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub(crate) struct DeviceSetup {
    /// Why no browser could reach this profile.
    pub(crate) problem: Option<Error>,
    pub(crate) last_page: Option<String>,
    /// Set if the hub serves one.
    pub(crate) hub_page: Option<String>,
}

/// All that a device can ask for. Keys, hashes and signatures are in hex.
#[derive(Deserialize, TS)]
#[serde(tag = "call", rename_all = "camelCase", rename_all_fields = "camelCase")]
pub(crate) enum DeviceCall {
    /// `password` is what the person's password is stretched to.
    Link {
        secret: String,
        name: String,
        signing_key: String,
        password: String,
    },
    Unlock {
        password: String,
    },
    /// Says whether it has been approved yet.
    State,
    Overview,
    Request {
        id: String,
    },
    Preview {
        id: String,
    },
    /// Gives a challenge for the next decision.
    Challenge,
    /// `statement` is a [`SignedDecision`] as JSON.
    Decide {
        statement: String,
        signature: String,
    },
    Conversation {
        task: String,
    },
    MarkRead {
        task: String,
        through: i64,
    },
    Send {
        task: String,
        text: String,
    },
    AiConversation,
    Ask {
        text: String,
    },
    AnswerAi {
        question: String,
        text: String,
    },
    StopAi {
        message: String,
    },
    Pause,
    /// With no `endpoint`, notifications stop.
    SetPush {
        endpoint: Option<String>,
    },
    Unlink,
}

#[derive(Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub(crate) struct SignedDecision {
    /// Always `chaperone decision 1`.
    pub(crate) purpose: String,
    pub(crate) id: String,
    pub(crate) hash: String,
    pub(crate) challenge: String,
    pub(crate) verdict: Verdict,
}

#[derive(Deserialize, TS)]
#[serde(tag = "kind", rename_all = "camelCase")]
pub(crate) enum Verdict {
    Approve { title: Option<String>, text: Option<String> },
    Refuse { reason: String },
}

/// What needs the person.
#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
pub(crate) struct DeviceOverview {
    pub(crate) paused: bool,
    pub(crate) requests: Vec<ListedRequest>,
    pub(crate) questions: Vec<AiMessage>,
    pub(crate) tasks: Vec<ListedTask>,
    /// The names of the contacts whose key has changed.
    pub(crate) key_changes: Vec<String>,
    /// What a push service is given, so that only this computer can use it.
    pub(crate) push_key: String,
    pub(crate) has_push: bool,
}

#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
pub(crate) struct ListedRequest {
    pub(crate) id: Id,
    pub(crate) summary: String,
    pub(crate) needs_computer: bool,
    pub(crate) created_at: String,
}

#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
pub(crate) struct ListedTask {
    pub(crate) contact_name: String,
    pub(crate) task: TaskSummary,
}

#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
pub(crate) struct DeviceRequest {
    pub(crate) approval: Approval,
    pub(crate) hash: String,
    /// Whether its contact is verified.
    pub(crate) is_verified: bool,
}

#[derive(Serialize, TS)]
#[serde(rename_all = "camelCase")]
pub(crate) struct DeviceConversation {
    pub(crate) page: Page,
    pub(crate) is_verified: bool,
}
