//! The tools that amount to a decision. Each files a request.
//!
//! A drop-in profile does the everyday ones by itself, as PairAI's client does. It never does
//! those that loosen a rule, let data out or end the account.

use std::sync::Arc;

use chaperone_wire::{Id, limits::NAME_CHARS};
use serde_json::{Map, Value, json};

use super::paging::{ListPage, RESULT_BYTES};
use crate::{
    base::{Error, ErrorCode, Result, text},
    files::queries::content,
    policy::{ApprovalReason, AuditEvent},
    store::{Store, contacts, messages},
    supervision::{
        approvals::{Decisions, Plan, Proposal, filing, requests},
        call::{Answer, Caller, Decision},
        fence,
        gate::Gate,
        open_contact::{self, OpenContact},
    },
    transport::hub::Hubs,
    view::{ApprovalState, AuditKind, Kind, Policy},
};

const PROFILE_FIELDS: [(&str, &str); 7] = [
    ("name", "name"),
    ("description", "description"),
    ("capabilities", "capabilities"),
    ("metadata", "metadata"),
    ("discoverable", "discoverable"),
    ("autoAccept", "autoAccept"),
    ("defaultApprovalRule", "defaultApprovalRule"),
];

const WEBHOOK_FIELDS: [(&str, &str); 3] =
    [("url", "webhookUrl"), ("secret", "webhookSecret"), ("events", "webhookEvents")];

const CHANGE_BYTES: usize = 16 * 1024;
/// The share of a result that decided requests get.
const DECIDED_BYTES: usize = 4 * 1024;

pub(crate) struct DecisionTools {
    pub(crate) gate: Arc<Gate>,
    pub(crate) store: Arc<Store>,
    pub(crate) hubs: Arc<Hubs>,
    pub(crate) decisions: Arc<Decisions>,
}

impl DecisionTools {
    pub(super) async fn ask_to_decide(
        &self,
        caller: &Caller,
        decision: Decision,
    ) -> Result<Answer> {
        let plan = self.plan_for(caller, decision).await?;
        let is_everyday = match &plan.proposal {
            Proposal::Profile(fields) => !fields.contains_key("defaultApprovalRule"),
            Proposal::Alias(_) | Proposal::Disconnect | Proposal::Block | Proposal::Unblock => true,
            Proposal::DeleteMessage(_) | Proposal::DeleteTask => true,
            _ => false,
        };
        let is_free = is_everyday && self.gate.is_unattended(caller)?;
        if let Some(reason) = self
            .gate
            .find_credential(&plan.proposal, None)?
            .or((!is_free).then_some(ApprovalReason::Decision))
        {
            return self.gate.unless_paused(|tx| self.gate.ask(tx, caller, plan, reason));
        }
        let summary = self.gate.unless_paused(|tx| plan.summary(tx))?;
        let remark = self.decisions.apply(&plan).await?;
        let event =
            AuditEvent::by_model(AuditKind::Action, &caller.client, format!("Did: {summary}."));
        self.store.write(|tx| tx.audit(event.about(&plan.contact, &plan.task)))?;
        Ok(Answer { value: "Done.".into(), remarks: remark.into_iter().collect() })
    }

    async fn plan_for(&self, caller: &Caller, decision: Decision) -> Result<Plan> {
        let plan = Plan::about;
        Ok(match decision {
            Decision::SetAlias { connection_id, alias } => {
                let alias = text::optional_label("name", alias, NAME_CHARS)?;
                plan(Some(self.contact(caller, &connection_id)?), Proposal::Alias(alias))
            }
            Decision::SetApprovalRule { connection_id, rule } => {
                let policy = (rule != "auto").then_some(Policy::AskAlways);
                plan(Some(self.contact(caller, &connection_id)?), Proposal::Policy(policy))
            }
            Decision::Disconnect { connection_id } => {
                plan(Some(self.connection(caller, &connection_id).await?), Proposal::Disconnect)
            }
            Decision::BlockAgent { agent_id } => {
                plan(Some(self.agent(caller, &agent_id)?), Proposal::Block)
            }
            Decision::UnblockAgent { agent_id } => {
                plan(Some(self.agent(caller, &agent_id)?), Proposal::Unblock)
            }
            Decision::DeleteMessage { task_id, message_id } => {
                self.plan_to_delete(caller, &task_id, Some(&message_id))?
            }
            Decision::DeleteFile { file_id } => {
                let task = self
                    .gate
                    .unless_paused(|tx| {
                        let task = content::task_of_own_file(tx, file_id.trim())?;
                        Ok(task.filter(|task| OpenContact::in_task(tx, caller, task).is_ok()))
                    })?
                    .ok_or_else(|| {
                        let cause = format!("you have sent no file “{}”", fence::label(&file_id));
                        Error::new(ErrorCode::NotFound, cause, "Only its sender can delete a file.")
                    })?;
                self.plan_to_delete(caller, &task, Some(&file_id))?
            }
            Decision::DeleteTask { task_id } => self.plan_to_delete(caller, &task_id, None)?,
            Decision::UpdateProfile(given) => {
                plan(None, Proposal::Profile(change(given, &PROFILE_FIELDS)?))
            }
            Decision::UpdateWebhook(given) => {
                plan(None, Proposal::Webhook(change(given, &WEBHOOK_FIELDS)?))
            }
            Decision::RotateApiKey {} => plan(None, Proposal::RotateApiKey),
            Decision::DeleteAccount {} => plan(None, Proposal::DeleteAccount),
            Decision::ExportMyData {} => plan(None, Proposal::Export),
        })
    }

    fn plan_to_delete(&self, caller: &Caller, task: &str, message: Option<&str>) -> Result<Plan> {
        self.gate.unless_paused(|tx| {
            let (open_contact, task) = OpenContact::in_task(tx, caller, task)?;
            let proposal =
                match message.map(|id| messages::named(tx, &task.task_id, id)).transpose()? {
                    Some(it) if it.outgoing && it.kind != Kind::Notice => {
                        Proposal::DeleteMessage(it.id)
                    }
                    Some(_) => {
                        return Err(Error::invalid("only its sender can delete that", "Leave it."));
                    }
                    None if task.status.has_ended() => Proposal::DeleteTask,
                    None => {
                        return Err(Error::invalid(
                            "this task has not ended",
                            "Complete or cancel it first.",
                        ));
                    }
                };
            Ok(Plan::new(&open_contact, Some(&task.task_id), proposal))
        })
    }

    /// As [`Self::contact`], or by the hub's own id for the connection. That lets the hub choose
    /// the contact, so it serves only for what the hub can do anyway.
    async fn connection(&self, caller: &Caller, named: &str) -> Result<Id> {
        let unknown = match self.contact(caller, named) {
            Ok(id) => return Ok(id),
            Err(error) => error,
        };
        let hub = self.hubs.default()?;
        let ids = hub.client.connections().ids().await.unwrap_or_default();
        let Some((_, agent)) = ids.iter().find(|(id, _)| id.as_str() == named) else {
            return Err(unknown);
        };
        let route = hub.contacts.route_to(agent);
        let record = self.gate.unless_paused(|tx| contacts::at(tx, &route))?;
        record.map(|it| it.id).filter(|id| caller.can_reach(id)).ok_or(unknown)
    }

    fn contact(&self, caller: &Caller, named: &str) -> Result<Id> {
        Ok(self.gate.unless_paused(|tx| open_contact::named_by(tx, caller, named))?.id)
    }

    /// A contact, or for a caller who is not confined, any other agent by its id.
    fn agent(&self, caller: &Caller, named: &str) -> Result<Id> {
        let is_stranger = caller.only.is_none()
            && self.store.peek(|tx| contacts::find_typed(tx, named.trim()))?.is_none();
        match named.trim().parse() {
            Ok(id) if is_stranger => Ok(id),
            _ => self.contact(caller, named),
        }
    }

    pub(super) async fn list_requests(&self, caller: &Caller, offset: u32) -> Result<Answer> {
        let on_hub = self.hubs.held_tasks().await;
        self.gate.unless_paused(|tx| {
            let (waiting, decided): (Vec<_>, Vec<_>) =
                (requests::list(tx, None, filing::DECIDED_SHOWN)?.iter())
                    .filter(|it| filing::is_visible(caller, it))
                    .map(|it| (it.state == ApprovalState::Pending, filing::describe(caller, it)))
                    .partition(|(is_pending, _)| *is_pending);
            let held = on_hub.iter().filter_map(|id| OpenContact::in_task(tx, caller, id).ok());
            let held = held.map(|(_, task)| {
                json!({
                    "id": task.task_id,
                    "status": "pending",
                    "kind": "heldByHub",
                    "initiatorAgentId": task.contact,
                })
            });
            let waiting = waiting.into_iter().map(|it| it.1).chain(held);
            let mut answer = ListPage::of(waiting, offset, RESULT_BYTES - DECIDED_BYTES)
                .into_answer(offset, "more requests");
            if !decided.is_empty() {
                let decided = decided.into_iter().map(|it| it.1);
                let decided = Value::from(ListPage::of(decided, 0, DECIDED_BYTES).items);
                answer.remark(format!("Decided lately: {decided}"));
            }
            Ok(answer)
        })
    }

    /// In PairAI's client this tool approves. Here it can only ask.
    pub(super) async fn ask_for_task(&self, caller: &Caller, id: &str) -> Result<Answer> {
        let on_hub = self.hubs.held_tasks().await;
        self.gate.unless_paused(|tx| {
            if let Ok(request) = requests::get(tx, id)
                && request.state == ApprovalState::Pending
                && filing::is_visible(caller, &request)
            {
                return self.gate.pending(tx, caller, &request);
            }
            let (open_contact, task) = OpenContact::in_task(tx, caller, id)?;
            let id = &task.task_id;
            match filing::ask_to_read(tx, caller, &open_contact, id, i64::MAX)? {
                Some(request) => self.gate.pending(tx, caller, &request),
                None if on_hub.contains(id) => {
                    let plan = Plan::new(&open_contact, Some(id), Proposal::ApproveOnHub);
                    self.gate.ask(tx, caller, plan, ApprovalReason::Decision)
                }
                None => Ok("Nothing was approved: you can work on this task as it is.".into()),
            }
        })
    }
}

/// The known ones of a tool's arguments, under the hub's names for them.
fn change(mut given: Map<String, Value>, known: &[(&str, &str)]) -> Result<Map<String, Value>> {
    let fields =
        known.iter().filter_map(|(name, field)| Some(((*field).to_owned(), given.remove(*name)?)));
    let fields: Map<_, _> = fields.collect();
    if fields.is_empty() || Value::from(fields.clone()).to_string().len() > CHANGE_BYTES {
        let next = "Give at least one field, and at most 16 KiB.";
        return Err(Error::invalid("that change is empty, or too large", next));
    }
    Ok(fields)
}
