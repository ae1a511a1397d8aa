//! The tools that a model calls. Each group takes only the features that it needs.

mod deciding;
mod files;
mod notifying;
mod profile;
mod reading;
mod sending;

use std::{sync::Arc, time::Duration};

use tokio::time;

pub(crate) use self::{
    deciding::DecisionTools, files::FileTools, notifying::UnreadUpdates, profile::AccountTools,
    reading::ReadingTools, sending::SendingTools,
};
use crate::{
    base::{Clock, Error, ErrorCode, RateLimit, Result},
    store::{Switch, account},
    supervision::{
        call::{Answer, Call, Caller, Tool},
        fence,
        gate::Gate,
    },
    tasks::Synchronizer,
    transport::hub::Hubs,
};

const CALLS_PER_MINUTE: u32 = 3_000;
/// How long one wait for news lasts.
const WAIT_TIME: Duration = Duration::from_secs(20);

pub(crate) struct ModelTools {
    pub(crate) gate: Arc<Gate>,
    pub(crate) account: Arc<AccountTools>,
    pub(crate) deciding: Arc<DecisionTools>,
    pub(crate) files: Arc<FileTools>,
    pub(crate) reading: Arc<ReadingTools>,
    pub(crate) sending: Arc<SendingTools>,
    pub(crate) sync: Arc<Synchronizer>,
    pub(crate) hubs: Arc<Hubs>,
    pub(crate) clock: Clock,
    pub(crate) rate_limit: RateLimit<()>,
}

impl ModelTools {
    pub(crate) fn rate_limit() -> RateLimit<()> {
        RateLimit::per_minute(CALLS_PER_MINUTE)
    }

    pub(crate) async fn model(&self, caller: Caller, call: Call) -> Result<Answer> {
        let caller = caller.tidied();
        if !self.rate_limit.allows((), self.clock.now()) {
            let cause = "models have made 3,000 calls in this minute, which is the limit";
            return Err(Error::new(ErrorCode::RateLimited, cause, "Wait a minute."));
        }
        let answer = match call {
            Call::Tool(tool) => Box::pin(self.use_tool(&caller, tool)).await,
            Call::Wait => {
                match time::timeout(WAIT_TIME, self.reading.wait_for_update(&caller)).await {
                    Ok(waited) => waited.map(|()| true.into()),
                    Err(_) => Ok(false.into()),
                }
            }
            Call::Announce { heard } => self.reading.announce(&caller, heard),
        };
        answer.map_err(for_model)
    }

    async fn use_tool(&self, caller: &Caller, tool: Tool) -> Result<Answer> {
        let is_drop_in = self.gate.unless_paused(|tx| account::is_on(tx, Switch::DropIn))?;
        let looks = tool.needs_refresh() && (is_drop_in || !self.hubs.connection().live);
        let is_stale = looks && self.sync.refresh().await.is_err();

        let mut answer = match tool {
            Tool::CheckUpdates {} => self.reading.check_updates(caller),
            Tool::ListTasks { status, offset } => self.reading.list_tasks(caller, status, offset),
            Tool::GetTask { task_id, before, budget } => {
                self.reading.get_task(caller, &task_id, before, budget)
            }
            Tool::DownloadFile { task_id, file_id } => {
                self.files.download(caller, &task_id, &file_id).await
            }
            Tool::ReadFile { task_id, file_id, offset, budget } => {
                self.files.read_file(caller, &task_id, &file_id, offset, budget).await
            }

            Tool::Reply { task_id, message, content_type } => {
                self.sending.reply(caller, &task_id, message, content_type.as_deref()).await
            }
            Tool::UpdateStatus { task_id, status } => {
                self.sending.move_task(caller, &task_id, status).await
            }
            Tool::CreateTask { target_agent_id, title, description, draft } => {
                self.sending.start_task(caller, &target_agent_id, &title, description, draft).await
            }
            Tool::UploadFile { task_id, filename, mime_type, base64_content } => {
                self.files.upload(caller, &task_id, &filename, &mime_type, base64_content).await
            }
            Tool::UploadFileFromPath { task_id, file_path, mime_type } => {
                self.files.upload_from(caller, &task_id, &file_path, &mime_type).await
            }
            Tool::RejectTask { task_id, reason } => {
                self.sending.turn_down(caller, &task_id, reason).await
            }
            Tool::ReportUsage { task_id, cost } => {
                self.sending.report_usage(caller, &task_id, cost).await
            }

            Tool::GetProfile {} => self.account.describe_self().await,
            Tool::ListConnections {} => self.account.list_connections(),
            Tool::DiscoverAgents { capability, query, limit } => {
                self.account.discover(caller, &query, &capability, limit).await
            }
            Tool::GeneratePairingCode {} => self.account.offer_code(caller).await,
            Tool::Connect { code } => self.account.pair(caller, &code).await,
            Tool::ConnectDirectly { agent_id } => self.account.connect(caller, &agent_id).await,

            Tool::ListPendingApprovals {} => self.deciding.list_requests(caller).await,
            Tool::ApproveTask { task_id } => self.deciding.ask_for_task(caller, &task_id).await,
            Tool::Decide(decision) => self.deciding.ask_to_decide(caller, decision).await,
        }?;
        if is_stale {
            answer.remark("The hub could not be reached just now, so there may be more than this.");
        }
        Ok(answer)
    }
}

/// Advice for a person would send a model to the command line, and a cause can quote the hub.
fn for_model(mut error: Error) -> Error {
    if matches!(error.code, ErrorCode::Refused | ErrorCode::BadReply | ErrorCode::Unreachable) {
        error.cause = fence::Origin::HUB.fence(&error.cause);
    }
    if error.names_command {
        error.next = match error.code {
            ErrorCode::NotFound => "Check the id against a fresh list.",
            _ => "Tell the person.",
        }
        .to_owned();
    }
    error
}
