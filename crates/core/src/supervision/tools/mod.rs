//! The tools that a model calls. Each group takes only the features that it needs.

mod deciding;
mod downloading;
mod notifying;
mod owner;
mod paging;
mod profile;
mod reading;
mod sending;
mod task_page;
mod uploading;

use std::{sync::Arc, time::Duration};

use tokio::time;

pub(crate) use self::{
    deciding::DecisionTools,
    downloading::DownloadTools,
    notifying::UnreadUpdates,
    owner::OwnerTools,
    profile::AccountTools,
    reading::{ASKED, ReadingTools},
    sending::SendingTools,
    uploading::UploadTools,
};
use crate::{
    base::{Clock, Error, ErrorCode, RateLimit, Result},
    store::{Switch, account},
    supervision::{
        call::{Answer, Call, Caller, Tool},
        fence,
        gate::Gate,
        walls::confinement,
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
    pub(crate) downloading: Arc<DownloadTools>,
    pub(crate) uploading: Arc<UploadTools>,
    pub(crate) owner_tools: Arc<OwnerTools>,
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
        if !caller.is_built_in {
            self.owner_tools.note_call(&caller, self.clock.now());
        }
        let answer = match call {
            Call::Tool(tool) => Box::pin(self.use_tool(&caller, tool)).await,
            Call::Wait => {
                match time::timeout(WAIT_TIME, self.reading.wait_for_update(&caller)).await {
                    Ok(waited) => waited.map(|()| true.into()),
                    Err(_) => Ok(false.into()),
                }
            }
            // The person reads this error, and not a model.
            Call::Confine { contact } => return self.confinement(&contact),
            Call::Announce { heard } => self.reading.announce(&caller, heard),
        };
        answer.map_err(for_model)
    }

    fn confinement(&self, contact: &str) -> Result<Answer> {
        let Gate { store, folder, identity, .. } = &*self.gate;
        let confinement = store.read(|tx| confinement::to(tx, folder, &identity.id, contact))?;
        let not_unicode = |_| Error::invalid("a folder's path is not valid Unicode", "Rename it.");
        serde_json::to_value(confinement).map(Answer::from).map_err(not_unicode)
    }

    async fn use_tool(&self, caller: &Caller, tool: Tool) -> Result<Answer> {
        let is_drop_in = self.gate.unless_paused(|tx| account::is_on(tx, Switch::DropIn))?;
        if caller.is_confined_tool() && tool.is_account_wide() {
            let cause = "this session is only for working on tasks";
            return Err(Error::new(ErrorCode::Barred, cause, "Leave that to the person."));
        }
        let looks = tool.needs_refresh() && (is_drop_in || !self.hubs.connection().live);
        let is_stale = looks && self.sync.refresh().await.is_err();

        let mut answer = match tool {
            Tool::CheckUpdates {} => self.reading.check_updates(caller),
            Tool::ListTasks { status, offset } => self.reading.list_tasks(caller, status, offset),
            Tool::GetTask { task_id, message_id: Some(id), offset, budget, .. }
                if !id.is_empty() =>
            {
                self.reading.read_text(caller, &task_id, &id, offset, budget)
            }
            Tool::GetTask { task_id, before, budget, .. } => {
                self.reading.get_task(caller, &task_id, before, budget)
            }
            Tool::DownloadFile { task_id, file_id, offset, save } => match save {
                true => self.downloading.save(caller, &task_id, &file_id).await,
                false => self.downloading.download(caller, &task_id, &file_id, offset).await,
            },
            Tool::ReadFile { task_id, file_id, offset, budget } => {
                self.downloading.read_file(caller, &task_id, &file_id, offset, budget).await
            }

            Tool::Reply { task_id, message, content_type } => {
                self.sending.reply(caller, &task_id, message, content_type.as_deref()).await
            }
            Tool::EditMessage { task_id, message_id, message } => {
                self.sending.edit(caller, &task_id, &message_id, message).await
            }
            Tool::UpdateStatus { task_id, status } => {
                self.sending.move_task(caller, &task_id, status).await
            }
            Tool::CreateTask { target_agent_id, title, description, draft } => {
                self.sending.start_task(caller, &target_agent_id, &title, description, draft).await
            }
            Tool::UploadFile { task_id, filename, mime_type, base64_content } => {
                self.uploading.upload(caller, &task_id, &filename, &mime_type, base64_content).await
            }
            Tool::UploadFileFromPath { task_id, file_path, mime_type } => {
                self.uploading.upload_from(caller, &task_id, &file_path, &mime_type).await
            }
            Tool::RejectTask { task_id, reason } => {
                self.sending.turn_down(caller, &task_id, reason).await
            }
            Tool::ReportUsage { task_id, cost } => {
                self.sending.report_usage(caller, &task_id, cost).await
            }

            Tool::ReadOwnerMessage {} => self.owner_tools.read(caller),
            Tool::AnswerOwner { message_id, message } => {
                self.owner_tools.answer(caller, &message_id, &message)
            }
            Tool::AskOwner { question, task_id } => {
                self.owner_tools.ask(caller, &question, task_id.as_deref()).await
            }

            Tool::GetProfile {} => self.account.describe_self().await,
            Tool::ListConnections { offset } => self.account.list_connections(caller, offset),
            Tool::DiscoverAgents { capability, query, limit, offset } => {
                self.account.discover(caller, &query, &capability, limit, offset).await
            }
            Tool::GeneratePairingCode {} => self.account.offer_code(caller).await,
            Tool::Connect { code } => self.account.pair(caller, &code).await,
            Tool::ConnectDirectly { agent_id } => self.account.connect(caller, &agent_id).await,

            Tool::ListPendingApprovals { offset } => {
                self.deciding.list_requests(caller, offset).await
            }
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
