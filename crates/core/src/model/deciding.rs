//! The tools that amount to a decision. Each files a request.
//!
//! A drop-in profile does the everyday ones by itself, as PairAI's client does. It never does
//! those that loosen a rule, let data out or end the account.

use chaperone_wire::{Id, limits::NAME_CHARS};
use serde_json::{Map, Value};

use super::{Answer, Caller, Hold, Plan, Proposal, call::Decision, fence, filing, party::Party};
use crate::{
    Error, ErrorCode, Result,
    audit::Deed,
    session::{Session, find_contact},
    store::Switch,
    text,
    view::{AuditKind, Kind, Policy},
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

impl Session {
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
        let is_free = is_everyday && self.is_unattended(caller)?;
        if let Some(hold) =
            self.suspect(&plan.proposal, None)?.or((!is_free).then_some(Hold::Decision))
        {
            return self.gated(|tx| self.pending(tx, &filing::file(tx, caller, plan, None, hold)?));
        }
        let summary = self.gated(|tx| plan.summary(tx))?;
        let remark = self.enact(&plan).await?;
        let deed = Deed::by_model(AuditKind::Action, &caller.client, format!("Did: {summary}."));
        self.store.run(|tx| tx.audit(deed.about(&plan.contact, &plan.task)))?;
        Ok(Answer { value: "Done.".into(), remarks: remark.into_iter().collect() })
    }

    /// Whether `caller` stands in for PairAI's client. The bridge never does: contacts steer it.
    pub(super) fn is_unattended(&self, caller: &Caller) -> Result<bool> {
        Ok(caller.only.is_none() && self.gated(|tx| tx.is_on(Switch::DropIn))?)
    }

    async fn plan_for(&self, caller: &Caller, decision: Decision) -> Result<Plan> {
        let plan = |contact, proposal| Plan { contact, fingerprint: None, task: None, proposal };
        Ok(match decision {
            Decision::SetAlias { connection_id, alias } => {
                let alias = alias.filter(|alias| !text::line(alias).is_empty());
                let alias =
                    alias.map(|it| text::typed_label("name", &it, NAME_CHARS)).transpose()?;
                plan(Some(self.connected(&connection_id).await?), Proposal::Alias(alias))
            }
            Decision::SetApprovalRule { connection_id, rule } => {
                let policy = (rule != "auto").then_some(Policy::AskAlways);
                plan(Some(self.connected(&connection_id).await?), Proposal::Policy(policy))
            }
            Decision::Disconnect { connection_id } => {
                plan(Some(self.connected(&connection_id).await?), Proposal::Disconnect)
            }
            Decision::BlockAgent { agent_id } => {
                plan(Some(self.agent(&agent_id)?), Proposal::Block)
            }
            Decision::UnblockAgent { agent_id } => {
                plan(Some(self.agent(&agent_id)?), Proposal::Unblock)
            }
            Decision::DeleteMessage { task_id, message_id } => {
                self.plan_to_delete(caller, &task_id, Some(&message_id))?
            }
            Decision::DeleteFile { file_id } => {
                let task =
                    self.gated(|tx| tx.task_of_own_file(file_id.trim()))?.ok_or_else(|| {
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
        self.gated(|tx| {
            let (party, task) = Party::in_task(tx, caller, task)?;
            let proposal =
                match message.map(|id| tx.named_message(&task.task_id, id)).transpose()? {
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
            Ok(party.plan(Some(&task.task_id), proposal))
        })
    }

    /// The contact with this agent id or name, or with this id of the hub's for the connection.
    async fn connected(&self, named: &str) -> Result<Id> {
        let find = |named: &str| self.gated(|tx| find_contact(tx, named)).map(|peer| peer.id);
        if let Ok(id) = find(named) {
            return Ok(id);
        }
        let ids = self.hub.connection_ids().await.unwrap_or_default();
        find(ids.iter().find(|(id, _)| id.as_str() == named).map_or(named, |(_, agent)| agent))
    }

    /// A contact, or any other agent by its id.
    fn agent(&self, named: &str) -> Result<Id> {
        let found = self.gated(|tx| find_contact(tx, named)).map(|peer| peer.id);
        found.or_else(|error| named.trim().parse().map_err(|_| error))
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
