//! What a model can say, and what it gets back. Tools have PairAI's argument names.

use std::path::PathBuf;

use chaperone_wire::{Id, TaskStatus};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use ts_rs::TS;

use super::updates::Subscriber;
use crate::{
    base::{places, text},
    policy::Label,
};

/// One connected AI tool, or the bridge. None of this gives any right: `only` takes some away.
#[derive(Clone, Serialize, Deserialize, TS)]
pub struct Caller {
    pub(super) client: String,
    pub(super) connection: Id,
    pub(super) since: i64,
    /// Where the AI tool works.
    pub(super) folder: Option<PathBuf>,
    /// The one contact whose tasks it may touch.
    pub(super) only: Option<Id>,
    /// For one who is confined: the secrets that its own process knows of. None of them is sent.
    #[serde(default)]
    pub(super) hidden: Vec<PathBuf>,
    /// The built-in agent is confined, but may ask to start a task with someone else.
    #[serde(skip)]
    pub(super) is_built_in: bool,
    /// The bridge's updates that this call answers.
    #[serde(skip)]
    pub(super) settles: Vec<i64>,
    /// The person's prompt that the built-in agent is working on.
    #[serde(skip)]
    pub(super) prompt: Option<Id>,
}

impl Caller {
    pub fn new(client: &str, folder: Option<PathBuf>) -> Self {
        Self {
            client: client.into(),
            connection: Id::random(),
            since: chaperone_wire::now(),
            folder,
            only: None,
            hidden: Vec::new(),
            is_built_in: false,
            settles: Vec::new(),
            prompt: None,
        }
    }

    /// The same connection, once it has said what it is called.
    pub fn called(&self, client: &str) -> Self {
        Self { client: client.to_owned(), ..self.clone() }
    }

    /// The same connection, with only this contact in reach.
    pub(crate) fn confined_to(&self, contact: &Id) -> Self {
        Self { only: Some(contact.clone()), hidden: places::secrets(), ..self.clone() }
    }

    pub(super) fn can_reach(&self, contact: &Id) -> bool {
        self.only.as_ref().is_none_or(|only| only == contact)
    }

    /// Whether it may be given something that has this label.
    pub(super) fn can_read(&self, label: &Label) -> bool {
        label.contacts().all(|contact| self.can_reach(contact))
    }

    /// Whether it is an AI tool that must not learn that there are other contacts.
    pub(super) fn is_confined_tool(&self) -> bool {
        self.only.is_some() && !self.is_built_in
    }

    pub(super) fn tidied(self) -> Self {
        let client = Some(text::label(&self.client, 40)).filter(|name| !name.is_empty());
        Self { client: client.unwrap_or_else(|| "An AI tool".to_owned()), ..self }
    }

    /// What it is told when it asks is counted apart from what it is notified of.
    pub(super) fn subscriber(&self, way: &str) -> Subscriber {
        Subscriber { name: format!("{} {way}", self.connection), since: self.since }
    }
}

#[derive(Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
pub enum Call {
    Tool(#[ts(type = "unknown")] Tool),
    /// Answers `true` once there is something to announce, or `false` after a while.
    Wait,
    /// Answers `[{content, meta}]`. With `heard`, the model is known to get notifications.
    Announce {
        heard: bool,
    },
    /// Answers a [`Confinement`](super::walls::confinement::Confinement). No tool leads to this.
    Confine {
        contact: String,
    },
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "tool", rename_all = "snake_case")]
pub enum Tool {
    CheckUpdates {},
    ListTasks {
        status: Option<TaskStatus>,
        offset: Option<u32>,
    },
    /// `budget` is in bytes, in place of what an AI tool takes. With `message_id`, it gives that
    /// one text from `offset` on. The task's own id stands for its description.
    GetTask {
        task_id: String,
        before: Option<i64>,
        budget: Option<usize>,
        message_id: Option<String>,
        offset: Option<usize>,
    },
    DownloadFile {
        task_id: String,
        file_id: String,
        offset: Option<usize>,
        #[serde(default)]
        save: bool,
    },
    ReadFile {
        task_id: String,
        file_id: String,
        offset: Option<usize>,
        budget: usize,
    },
    Reply {
        task_id: String,
        message: String,
        content_type: Option<String>,
    },
    EditMessage {
        task_id: String,
        message_id: String,
        message: String,
    },
    UpdateStatus {
        task_id: String,
        status: TaskStatus,
    },
    #[serde(alias = "create_encrypted_task")]
    CreateTask {
        target_agent_id: String,
        title: String,
        #[serde(default)]
        description: String,
        #[serde(default)]
        draft: bool,
    },
    UploadFile {
        task_id: String,
        filename: String,
        mime_type: String,
        base64_content: String,
    },
    UploadFileFromPath {
        task_id: String,
        file_path: String,
        #[serde(default)]
        mime_type: String,
    },
    RejectTask {
        task_id: String,
        #[serde(default)]
        reason: String,
    },
    ReportUsage {
        task_id: String,
        cost: f64,
    },
    GetProfile {},
    ListConnections {
        #[serde(default)]
        offset: u32,
    },
    DiscoverAgents {
        #[serde(default)]
        capability: String,
        #[serde(default)]
        query: String,
        limit: Option<usize>,
        #[serde(default)]
        offset: u32,
    },
    GeneratePairingCode {},
    Connect {
        code: String,
    },
    ConnectDirectly {
        agent_id: String,
    },
    ListPendingApprovals {
        #[serde(default)]
        offset: u32,
    },
    ApproveTask {
        task_id: String,
    },
    ReadOwnerMessage {},
    AnswerOwner {
        message_id: String,
        message: String,
    },
    AskOwner {
        question: String,
        task_id: Option<String>,
    },
    #[serde(untagged)]
    Decide(Decision),
}

/// The tools that change a contact, a setting or the account.
#[derive(Serialize, Deserialize)]
#[serde(tag = "tool", rename_all = "snake_case")]
pub enum Decision {
    SetAlias { connection_id: String, alias: Option<String> },
    SetApprovalRule { connection_id: String, rule: String },
    Disconnect { connection_id: String },
    BlockAgent { agent_id: String },
    UnblockAgent { agent_id: String },
    DeleteMessage { task_id: String, message_id: String },
    DeleteFile { file_id: String },
    DeleteTask { task_id: String },
    UpdateProfile(Map<String, Value>),
    UpdateWebhook(Map<String, Value>),
    RotateApiKey {},
    DeleteAccount {},
    ExportMyData {},
}

impl Tool {
    /// Whether its answer depends on what the hub has for us.
    pub(super) fn needs_refresh(&self) -> bool {
        !matches!(
            self,
            Self::GetProfile {}
                | Self::DiscoverAgents { .. }
                | Self::GeneratePairingCode {}
                | Self::Connect { .. }
                | Self::ConnectDirectly { .. }
                | Self::ReportUsage { .. }
                | Self::ReadOwnerMessage {}
                | Self::AnswerOwner { .. }
                | Self::AskOwner { .. }
        )
    }

    /// Whether it is about the account or strangers, and not about a contact.
    pub(super) fn is_account_wide(&self) -> bool {
        matches!(
            self,
            Self::DiscoverAgents { .. }
                | Self::GeneratePairingCode {}
                | Self::Connect { .. }
                | Self::ConnectDirectly { .. }
                | Self::Decide(
                    Decision::UpdateProfile(_)
                        | Decision::UpdateWebhook(_)
                        | Decision::RotateApiKey {}
                        | Decision::DeleteAccount {}
                        | Decision::ExportMyData {}
                )
        )
    }
}

#[derive(Serialize, Deserialize, TS)]
pub struct Answer {
    /// A sentence, or data.
    #[ts(type = "unknown")]
    pub value: Value,
    /// What does not fit the shape of `value`, such as that there is another page.
    pub remarks: Vec<String>,
}

impl Answer {
    pub(super) fn remark(&mut self, remark: impl Into<String>) {
        self.remarks.push(remark.into());
    }
}

impl<T: Into<Value>> From<T> for Answer {
    fn from(value: T) -> Self {
        Self { value: value.into(), remarks: Vec::new() }
    }
}
