//! What the built-in agent's model can do. Its own task is implied wherever one is needed.

use chaperone_core::{
    Result,
    model::{BridgeJob, Tool, Turn},
};
use serde_json::{Value, json};

use super::{
    calling::{arguments_of, function, in_words},
    provider::{Offer, Provider},
    reply::ToolCall,
};
use crate::{
    arguments::{self, Arguments, Spec, Type, needed, optional, tool},
    tools,
};

/// These are as over MCP.
const SHARED: [&str; 10] = [
    "ask_owner",
    "create_task",
    "list_tasks",
    "get_task",
    "list_connections",
    "discover_agents",
    "generate_pairing_code",
    "approve_task",
    "reject_task",
    "disconnect",
];

const IN_TASK: [Spec; 4] = [
    tool(
        "reply",
        "Send the contact a message now, before your last one.",
        &[needed("message", Type::Text, "What to say")],
    ),
    tool(
        "update_status",
        "Say that you are still working, or that you need the contact's input.",
        &[needed("status", Type::OneOf(&["working", "input-required"]), "The new state")],
    ),
    tool(
        "upload_file",
        "Send the contact a file.",
        &[
            needed("filename", Type::Text, "Its name"),
            needed("mime_type", Type::Text, "Its type, such as text/csv"),
            needed("base64_content", Type::Text, "Its bytes, in base64"),
        ],
    ),
    tool(
        "read_file",
        "Read a text file of this task.",
        &[
            needed("file_id", Type::Text, "The file's id"),
            optional("offset", Type::Count, "The byte to start at"),
        ],
    ),
];

const DRAW: Spec = tool(
    "generate_image",
    "Make a picture, and send it to the contact.",
    &[needed("prompt", Type::Text, "What it shows"), needed("filename", Type::Text, "Its name")],
);

/// The most that PairAI's hub charges for one task.
const MAX_COST: f64 = 5.0;

pub(super) struct Toolbox<'a> {
    job: &'a BridgeJob,
    turn: &'a Turn,
    specs: Vec<Spec>,
    pub(super) has_replied: bool,
    pub(super) has_turned_down: bool,
    pub(super) has_set_status: bool,
}

impl<'a> Toolbox<'a> {
    pub(super) fn new(job: &'a BridgeJob, turn: &'a Turn) -> Self {
        let shared = tools::ALL.into_iter().filter(|spec| SHARED.contains(&spec.name));
        let draw = (!job.settings.image_model.is_empty()).then_some(DRAW);
        let specs = IN_TASK.into_iter().chain(shared).chain(draw).collect();
        Self { job, turn, specs, has_replied: false, has_turned_down: false, has_set_status: false }
    }

    pub(super) fn offer(&self) -> Offer {
        Offer {
            all: self.specs.iter().map(function).collect(),
            few: IN_TASK.iter().map(function).collect(),
        }
    }

    /// A result that has pages gets `budget` bytes.
    pub(super) async fn call(
        &mut self,
        call: &ToolCall,
        budget: usize,
        provider: &mut Provider<'_>,
    ) -> Result<String> {
        let name = call.name.as_str();
        let mut arguments = arguments_of(call, &self.specs, budget)?;
        arguments.entry("task_id").or_insert(json!(self.turn.task));

        let tool = match name {
            "generate_image" => self.draw(&arguments, provider).await?,
            _ => arguments::to_tool(name, arguments)?,
        };
        let is_own = |id: &str| id == self.turn.task.as_str();
        let replies = matches!(tool, Tool::Reply { .. } | Tool::UploadFile { .. });
        let turns_down = matches!(&tool, Tool::RejectTask { task_id, .. } if is_own(task_id));
        let asks = matches!(tool, Tool::AskOwner { .. });
        let sets_status = turns_down
            || asks
            || matches!(&tool, Tool::UpdateStatus { status, .. } if status.as_str() != "working");
        let answer = self.job.call(self.turn, tool).await?;
        self.has_replied |= replies || asks;
        self.has_turned_down |= turns_down;
        self.has_set_status |= sets_status;
        Ok(in_words(answer))
    }

    /// For a task that the contact gave us. A failure here is no reason to hold back the answer.
    pub(super) async fn report_cost(&self, cost: f64) {
        if cost > 0.0 {
            let report =
                Tool::ReportUsage { task_id: self.turn.task.to_string(), cost: cost.min(MAX_COST) };
            if let Err(error) = self.job.call(self.turn, report).await {
                tracing::warn!("the cost of a task was not reported: {:?}", error.code);
            }
        }
    }

    async fn draw(&self, arguments: &Arguments, provider: &mut Provider<'_>) -> Result<Tool> {
        let text = |name| arguments.get(name).and_then(Value::as_str).unwrap_or_default();
        let picture = provider.draw(text("prompt")).await?;
        let mime_type = picture.split([':', ';']).nth(1).unwrap_or_default().to_owned();
        Ok(Tool::UploadFile {
            task_id: self.turn.task.to_string(),
            filename: text("filename").to_owned(),
            mime_type,
            base64_content: picture,
        })
    }
}
