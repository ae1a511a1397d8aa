//! What models may do, what they have asked for, and the record of it.

use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::{Field, Id};

/// How far models may go with one contact.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Policy {
    /// Nothing passes between them and a model.
    Off,
    /// The person is asked before a model reads, and before it sends.
    AskAlways,
    AskToSend,
    /// A model reads and sends by itself, within a number of replies an hour.
    Run,
}

/// Who wrote a task or message, by its sender's own account.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Author {
    Person,
    Model,
    /// A model, and then the person changed it.
    Edited,
    /// A command beside the running app. Any program can give one.
    Command,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Supervision {
    /// Whether all models are stopped.
    pub paused: bool,
    /// Whether commands may read and send through the app, or through a daemon with no secret.
    pub commands: bool,
    /// Whether this profile stands in for PairAI's client, so that by default nothing is asked.
    pub drop_in: bool,
    /// Where models may take files from, for any contact.
    pub folders: Vec<String>,
    /// Where they may take files from for one contact.
    #[serde(default)]
    pub contact_folders: Vec<ContactFolder>,
    /// The label of the AI tools that are not confined: whom they have read from.
    #[serde(default)]
    pub read_from: Vec<NamedContact>,
    /// The contacts between whom content may pass unasked.
    #[serde(default)]
    pub pairs: Vec<[NamedContact; 2]>,
    /// How many requests wait for the person.
    pub pending: u32,
    /// How many questions from their AI do.
    #[serde(default)]
    pub questions: u32,
}

/// A contact, who may have been removed since.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct NamedContact {
    pub agent_id: Id,
    pub name: String,
}

#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct ContactFolder {
    pub path: String,
    pub contact: NamedContact,
}

/// Something that a model has asked the person for.
#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Approval {
    pub id: Id,
    pub kind: ApprovalKind,
    pub state: ApprovalState,
    /// What the AI tool calls itself.
    pub client: String,
    /// What approving does, in a few words that quote none of the content.
    pub summary: String,
    /// Why the person is asked.
    pub why: String,
    /// Whether it looks like a credential, or cannot be undone.
    pub risky: bool,
    /// Whether it waits only because of the contact's setting or budget, or behind another request.
    #[serde(default)]
    pub routine: bool,
    /// Whether it would send something, and the contact has written in its task since it was made.
    #[serde(default)]
    pub overtaken: bool,
    /// The others whose content it may hold. `why` names them too.
    #[serde(default)]
    pub may_hold: Vec<NamedContact>,
    pub contact: Option<Id>,
    pub contact_name: Option<String>,
    /// Of the key that it was asked for. It is good for no other.
    pub fingerprint: Option<String>,
    pub task: Option<Id>,
    pub task_title: Option<String>,
    /// Exactly what would leave, or be read. Once it is decided, only the words that were to be sent.
    pub fields: Vec<Field>,
    /// The person's reason for refusing, or what became of it.
    pub answer: Option<String>,
    pub created_at: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum ApprovalKind {
    Read,
    Message,
    File,
    Task,
    Status,
    /// A change to a contact, a setting or the account.
    Decision,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum ApprovalState {
    Pending,
    Approved,
    /// Approved with the person's changes.
    Edited,
    Refused,
    /// It was overtaken before the person decided, as by a change of key.
    Lapsed,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct AuditEntry {
    /// From 1, with no gaps.
    pub seq: i64,
    pub at: String,
    pub kind: AuditKind,
    /// `You`, `Chaperone`, `Device:` and the name of a linked device, or `AI:` and what the AI tool calls itself.
    pub actor: String,
    pub contact: Option<Id>,
    pub task: Option<Id>,
    pub text: String,
    /// What it is about, each as an id, a space, and the SHA-256 of the content.
    pub items: Vec<String>,
    /// Covers this entry and all before it.
    pub hash: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum AuditKind {
    Read,
    Sent,
    /// Something else that a model did by itself.
    Action,
    Request,
    Decision,
    Rejection,
    Trust,
}

/// A log whose chain is whole.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[non_exhaustive]
pub struct AuditCheck {
    pub entries: i64,
    /// The last entry's hash.
    pub head: String,
}

/// One AI tool's config, in one place.
#[derive(Clone, Debug, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct AiTool {
    pub provider: String,
    pub name: String,
    pub path: String,
    /// Whether the config starts Chaperone for this profile.
    pub connected: bool,
    /// The one contact whom it is confined to, if any.
    #[serde(default)]
    pub contact: Option<Id>,
    /// Whether the file was just written.
    pub changed: bool,
    /// Where its earlier content was then kept.
    pub backup: Option<String>,
    /// What else the person should know.
    pub note: Option<String>,
}
