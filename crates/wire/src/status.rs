use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use ts_rs::TS;

/// Where a task stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, JsonSchema, TS)]
#[serde(rename_all = "kebab-case")]
pub enum TaskStatus {
    Draft,
    Submitted,
    Working,
    InputRequired,
    Completed,
    Failed,
    Cancelled,
}

use TaskStatus::{Cancelled, Completed, Draft, Failed, InputRequired, Submitted, Working};

impl TaskStatus {
    /// The states that one party may move a task to. Only its initiator reopens it.
    pub fn next(self, is_initiator: bool) -> &'static [Self] {
        match self {
            Draft => &[Submitted, Cancelled],
            Submitted => &[Working, Cancelled],
            Working => &[InputRequired, Completed, Failed, Cancelled],
            InputRequired => &[Working, Completed, Failed, Cancelled],
            Completed if is_initiator => &[Working],
            Completed | Failed | Cancelled => &[],
        }
    }

    pub fn has_ended(self) -> bool {
        matches!(self, Completed | Failed | Cancelled)
    }

    /// Whether the task takes messages. A completed one does, for follow-up questions.
    pub fn takes_messages(self) -> bool {
        !matches!(self, Failed | Cancelled)
    }

    pub fn as_str(self) -> &'static str {
        match self {
            Draft => "draft",
            Submitted => "submitted",
            Working => "working",
            InputRequired => "input-required",
            Completed => "completed",
            Failed => "failed",
            Cancelled => "cancelled",
        }
    }

    /// The state that [`Self::as_str`] spells as `name`.
    pub fn named(name: &str) -> Option<Self> {
        serde_json::from_value(name.into()).ok()
    }
}

impl fmt::Display for TaskStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}
