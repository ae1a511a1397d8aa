//! The person's private conversation with their own AI.

use serde::{Deserialize, Serialize};
use ts_rs::TS;

use super::Id;

#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct AiConversation {
    /// The last 100, oldest first.
    pub messages: Vec<AiMessage>,
    pub answerer: Answerer,
}

/// Who would answer the person now.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Answerer {
    BuiltIn,
    /// An AI tool that is running, and connected over MCP.
    Tool,
    Nobody,
}

#[derive(Clone, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct AiMessage {
    pub id: Id,
    pub kind: AiMessageKind,
    pub state: AiMessageState,
    /// What the AI calls itself. Null for the person.
    pub client: Option<String>,
    /// The task that it is about.
    pub task: Option<Id>,
    /// For a question, the contact whom it concerns, with the title of that task.
    pub about: Option<String>,
    /// The prompt or question that it answers.
    pub reply_to: Option<Id>,
    pub text: String,
    /// Why a prompt has failed.
    pub problem: Option<String>,
    pub created_at: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum AiMessageKind {
    /// The person's words.
    Prompt,
    Answer,
    /// The AI asks the person.
    Question,
}

/// How far a prompt or a question has got. An answer is always done.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, TS)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum AiMessageState {
    Waiting,
    Working,
    Done,
    Stopped,
    Failed,
}

/// An Ollama on this computer.
#[derive(Clone, Serialize, Deserialize, TS)]
pub(crate) struct LocalAi {
    pub(crate) url: String,
    pub(crate) models: Vec<String>,
}
