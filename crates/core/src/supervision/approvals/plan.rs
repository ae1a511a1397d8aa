//! What a model wants done, and how that is put to the person. A proposal is stored as JSON, so a
//! variant or field can be added but never renamed.

use chaperone_wire::{Id, TaskStatus};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use sha2::{Digest, Sha256};

use crate::{
    base::{Error, Result},
    policy::{AuditEvent, ContactRecord, Label},
    store::{Tx, contacts},
    supervision::open_contact::OpenContact,
    view::{ApprovalKind, AuditKind, Policy},
};

#[derive(Clone, Serialize)]
pub(crate) struct Plan {
    pub(crate) contact: Option<Id>,
    /// Of the contact's key, if the plan is to read from them or send to them.
    pub(crate) fingerprint: Option<String>,
    pub(crate) task: Option<Id>,
    pub(crate) proposal: Proposal,
    /// Whose content it may hold. Filing it adds its writer's label.
    #[serde(skip)]
    pub(crate) label: Label,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Proposal {
    /// `task` is whether its title and description are among what would be read.
    Read {
        task: bool,
        messages: Vec<i64>,
    },
    Message {
        text: String,
        is_json: bool,
    },
    /// A new text for a message that a model has sent.
    Edit {
        message: Id,
        text: String,
    },
    /// The content is kept beside it.
    File {
        name: String,
        mime_type: String,
        size: usize,
        sha256: String,
        source: Option<String>,
        /// Whether it was put in an outbox folder, and so comes from no model that we know of.
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        watched: bool,
    },
    /// A folder or a large file. It stays where it is, and goes only while it has this `stamp`.
    Path {
        name: String,
        size: u64,
        files: Option<u32>,
        /// The first of a folder's files, one to a line.
        paths: String,
        source: String,
        stamp: String,
        watched: bool,
    },
    /// A draft if the plan has a task. A new one takes the id of its request.
    Task {
        title: String,
        description: String,
    },
    Status(TaskStatus),
    /// Sends the reason if there is one, and cancels the task.
    Reject {
        reason: String,
    },

    ApproveOnHub,
    Alias(Option<String>),
    Policy(Option<Policy>),
    Disconnect,
    Block,
    Unblock,
    DeleteMessage(Id),
    DeleteTask,
    /// Fields of the hub's profile.
    Profile(Map<String, Value>),
    Webhook(Map<String, Value>),
    RotateApiKey,
    DeleteAccount,
    Export,
    /// Once it is approved, the same search of the directory is answered.
    Search {
        query: String,
        capability: String,
    },
    /// By a pairing code.
    Pair(String),
    /// By an agent id from the directory.
    Connect(String),
}

impl Proposal {
    pub(crate) fn kind(&self) -> ApprovalKind {
        match self {
            Self::Read { .. } => ApprovalKind::Read,
            Self::Message { .. } | Self::Edit { .. } => ApprovalKind::Message,
            Self::File { .. } | Self::Path { .. } => ApprovalKind::File,
            Self::Task { .. } => ApprovalKind::Task,
            Self::Status(_) | Self::Reject { .. } => ApprovalKind::Status,
            _ => ApprovalKind::Decision,
        }
    }

    /// Where it lies, if it was put in an outbox folder.
    pub(crate) fn watched_path(&self) -> Option<&String> {
        match self {
            Self::File { source, watched: true, .. } => source.as_ref(),
            Self::Path { source, watched: true, .. } => Some(source),
            _ => None,
        }
    }

    /// Whether it cannot be undone, or lets data out for good.
    pub(crate) fn is_grave(&self) -> bool {
        matches!(
            self,
            Self::DeleteMessage(_)
                | Self::DeleteTask
                | Self::Webhook(_)
                | Self::RotateApiKey
                | Self::DeleteAccount
                | Self::Export
        )
    }

    /// Whether carrying it out passes on anything of the model's choosing.
    pub(crate) fn carries_content(&self) -> bool {
        match self.kind() {
            ApprovalKind::Read => false,
            ApprovalKind::Decision => !self.words().is_empty(),
            _ => true,
        }
    }

    /// What the model itself wrote, by name.
    pub(crate) fn words(&self) -> Vec<(&str, String)> {
        match self {
            Self::Message { text, .. } | Self::Edit { text, .. } => vec![("message", text.clone())],
            Self::File { name, mime_type, .. } => {
                vec![("name", name.clone()), ("type", mime_type.clone())]
            }
            Self::Path { name, .. } => vec![("name", name.clone())],
            Self::Task { title, description } => {
                vec![("title", title.clone()), ("description", description.clone())]
            }
            Self::Reject { reason } if !reason.is_empty() => vec![("reason", reason.clone())],
            Self::Alias(Some(alias)) => vec![("name", alias.clone())],
            Self::Search { query, capability } => [("query", query), ("capability", capability)]
                .into_iter()
                .filter(|(_, words)| !words.is_empty())
                .map(|(name, words)| (name, words.clone()))
                .collect(),
            Self::Pair(code) => vec![("code", code.clone())],
            Self::Connect(agent) => vec![("agent id", agent.clone())],
            Self::Profile(fields) | Self::Webhook(fields) => {
                let spelled =
                    |it: &Value| it.as_str().map_or_else(|| it.to_string(), str::to_owned);
                fields.iter().map(|(name, value)| (name.as_str(), spelled(value))).collect()
            }
            _ => Vec::new(),
        }
    }
}

impl Plan {
    /// A plan that holds only for the key that the contact has now.
    pub(crate) fn new(with: &OpenContact, task: Option<&Id>, proposal: Proposal) -> Self {
        Self {
            contact: Some(with.record.id.clone()),
            fingerprint: Some(with.fingerprint().to_string()),
            task: task.cloned(),
            ..Self::about(None, proposal)
        }
    }

    /// A plan that is bound to no key and no task.
    pub(crate) fn about(contact: Option<Id>, proposal: Proposal) -> Self {
        Self { contact, fingerprint: None, task: None, proposal, label: Label::default() }
    }

    /// An entry of the audit log, by whoever proposed this.
    pub(crate) fn audit_event(&self, kind: AuditKind, client: &str, text: String) -> AuditEvent {
        match self.proposal.watched_path().is_some() {
            true => AuditEvent::new(kind, client, text),
            false => AuditEvent::by_model(kind, client, text),
        }
    }

    pub(crate) fn contact_id(&self) -> Result<&Id> {
        self.contact.as_ref().ok_or_else(|| Error::invalid("that is about no contact", "Name one."))
    }

    /// Gives nothing if the plan is about nobody, or about an agent who is no contact.
    pub(crate) fn contact(&self, tx: &Tx) -> Result<Option<ContactRecord>> {
        self.contact.as_ref().map_or(Ok(None), |id| contacts::find(tx, id))
    }

    pub(crate) fn digest(&self) -> [u8; 32] {
        Sha256::digest(json!(self).to_string()).into()
    }

    /// What carrying it out does. It quotes nothing that a model or a contact wrote, but the name.
    pub(crate) fn summary(&self, tx: &Tx) -> Result<String> {
        let record = self.contact(tx)?;
        let stranger =
            format!("someone with the id {}", self.contact.as_deref().unwrap_or_default());
        let name = record.as_ref().map_or(stranger.as_str(), |record| record.label());
        Ok(match &self.proposal {
            Proposal::Read { task: true, .. } => format!("Let the AI read a task with {name}"),
            Proposal::Read { messages, .. } => match messages.len() {
                1 => format!("Let the AI read a message in a task with {name}"),
                count => format!("Let the AI read {count} messages in a task with {name}"),
            },
            Proposal::Message { .. } => format!("Send a message to {name}"),
            Proposal::Edit { .. } => format!("Edit a message to {name}"),
            Proposal::Path { files: Some(_), .. } => format!("Send a folder to {name}"),
            Proposal::File { .. } | Proposal::Path { .. } => format!("Send a file to {name}"),
            Proposal::Task { .. } => format!("Start a task with {name}"),
            Proposal::Status(status) => format!("Mark a task with {name} as {status}"),
            Proposal::Reject { .. } => format!("Turn down a task from {name}"),
            Proposal::ApproveOnHub => format!("Accept a task from {name} that the hub holds"),
            Proposal::Alias(Some(_)) => format!("Rename {name}"),
            Proposal::Alias(None) => format!("Remove your own name for {name}"),
            Proposal::Policy(Some(_)) => format!("Be asked before your AI reads from {name}"),
            Proposal::Policy(None) => {
                format!("Put what your AI may do with {name} back to the default")
            }
            Proposal::Disconnect => format!("Disconnect from {name}, and cancel your open tasks"),
            Proposal::Block => format!("Block {name}"),
            Proposal::Unblock => format!("Unblock {name}"),
            Proposal::DeleteMessage(_) => {
                format!("Delete what you sent {name}, here and on the hub")
            }
            Proposal::DeleteTask => format!("Delete a task with {name}, here and on the hub"),
            Proposal::Profile(_) => "Change your profile, which the hub can read".into(),
            Proposal::Webhook(_) => "Change the address that the hub reports your events to".into(),
            Proposal::RotateApiKey => "Replace your API key, which your backups depend on".into(),
            Proposal::DeleteAccount => "Delete your account on the hub for good".into(),
            Proposal::Export => "Save all your conversations, unencrypted, in Downloads".into(),
            Proposal::Search { .. } => "Search the hub's directory".into(),
            Proposal::Pair(_) => "Pair with someone by a code".into(),
            Proposal::Connect(_) => "Connect to someone in the hub's directory".into(),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn proposals_are_stored_as_they_were_released() {
        let stored = json!([
            {"read": {"task": true, "messages": [1]}},
            {"message": {"text": "Hi", "is_json": false}},
            {"file": {"name": "a", "mime_type": "b", "size": 1, "sha256": "c", "source": null}},
            {"path": {
                "name": "a", "size": 1, "files": 2, "paths": "b", "source": "c", "stamp": "d",
                "watched": true
            }},
            {"task": {"title": "a", "description": "b"}},
            {"status": "working"}, {"reject": {"reason": "a"}}, "approveOnHub",
            {"alias": "a"}, {"policy": "askAlways"}, "disconnect", "block", "unblock",
            {"deleteMessage": "a"}, "deleteTask", {"profile": {}}, {"webhook": {}},
            "rotateApiKey", "deleteAccount", "export"
        ]);
        let proposals: Vec<Proposal> = serde_json::from_value(stored.clone()).unwrap();
        assert_eq!(json!(proposals), stored);
    }
}
