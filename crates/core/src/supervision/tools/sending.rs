//! What a model writes for a contact. It reaches the outbox only through [`carry_out`].

use std::{path::PathBuf, sync::Arc, time::Duration};

use chaperone_wire::{Id, TaskStatus};
use serde::de::IgnoredAny;
use serde_json::json;

use crate::{
    base::{Error, ErrorCode, Result},
    delivery::{Outbox, amending, trust},
    files::sending,
    policy::{ApprovalReason, AuditEvent, rules},
    store::{Events, Store, Tx, messages, tasks},
    supervision::{
        approvals::{Plan, Proposal, Queued, carry_out, filing, outgoing, requests},
        budget,
        call::{Answer, Caller},
        clearances,
        gate::Gate,
        open_contact::{self, OpenContact},
        updates, walls,
    },
    transport::hub::Hubs,
    view::{ApprovalKind, AuditKind, Author, Delivery, Task, Topic},
};

const MAX_DRAFTS: u32 = 200;
/// The most that one task may cost on PairAI's hub.
const MAX_COST: f64 = 5.0;
/// How long a tool waits to hear that the hub has what it sent.
const SEND_TIME: Duration = Duration::from_secs(10);

pub(crate) struct SendingTools {
    pub(crate) gate: Arc<Gate>,
    pub(crate) store: Arc<Store>,
    pub(crate) hubs: Arc<Hubs>,
    pub(crate) outbox: Arc<Outbox>,
    pub(crate) events: Events,
    /// The profile's own.
    pub(crate) folder: PathBuf,
    pub(crate) stays_online: bool,
}

impl SendingTools {
    pub(super) async fn reply(
        &self,
        caller: &Caller,
        task: &str,
        text: String,
        content_type: Option<&str>,
    ) -> Result<Answer> {
        rules::check_message(&text)?;
        let is_json = content_type == Some("json");
        if is_json && serde_json::from_str::<IgnoredAny>(&text).is_err() {
            return Err(Error::invalid(
                "the message is not JSON",
                "Correct it, or send it as text.",
            ));
        }
        let plan = self.plan_in(caller, task, Proposal::Message { text, is_json })?;
        self.propose(caller, plan, None, None).await
    }

    /// A model can change only what a model wrote, and the person has not touched.
    pub(super) async fn edit(
        &self,
        caller: &Caller,
        task: &str,
        message: &str,
        text: String,
    ) -> Result<Answer> {
        rules::check_message(&text)?;
        let message = self.gate.unless_paused(|tx| {
            let task = OpenContact::in_task(tx, caller, task)?.1.task_id;
            let message = messages::named(tx, &task, message)?;
            if !message.outgoing || message.author != Some(Author::Model) {
                let cause = "only a message that you have sent can be edited";
                return Err(Error::invalid(cause, "Send a new one."));
            }
            amending::check_editable(tx, &task, &message).map(|()| message.id)
        })?;
        let plan = self.plan_in(caller, task, Proposal::Edit { message, text })?;
        self.propose(caller, plan, None, None).await
    }

    pub(super) async fn turn_down(
        &self,
        caller: &Caller,
        task: &str,
        reason: String,
    ) -> Result<Answer> {
        rules::check_size("reason", &reason)?;
        let plan = self.plan_in(caller, task, Proposal::Reject { reason: reason.trim().into() })?;
        let is_free = self.gate.is_unattended(caller)?;
        self.propose(caller, plan, None, (!is_free).then_some(ApprovalReason::Decision)).await
    }

    pub(super) async fn move_task(
        &self,
        caller: &Caller,
        id: &str,
        to: TaskStatus,
    ) -> Result<Answer> {
        let (open_contact, task) =
            self.gate.unless_paused(|tx| OpenContact::in_task(tx, caller, id))?;
        let id = &task.task_id;
        let is_decision = turns_down(&task, to) && !self.gate.is_unattended(caller)?;
        let label = self.store.peek(|tx| walls::label_of_task(tx, &task))?;
        let proposal = match task.delivery {
            _ if rules::steps(&task, to)?.is_empty() => {
                self.gate.unless_paused(|tx| supersede(tx, id, None))?;
                return Ok(format!("The task is {to}.").into());
            }
            Delivery::Unsent if to == TaskStatus::Cancelled => {
                self.gate.unless_paused(|tx| tasks::set_own_status(tx, id, to))?;
                return Ok("The draft is cancelled.".into());
            }
            Delivery::Unsent => Proposal::Task { title: task.title, description: task.description },
            _ => Proposal::Status(to),
        };
        let plan = Plan { label, ..Plan::new(&open_contact, Some(id), proposal) };
        self.propose(caller, plan, None, is_decision.then_some(ApprovalReason::Decision)).await
    }

    pub(super) async fn start_task(
        &self,
        caller: &Caller,
        contact: &str,
        title: &str,
        description: String,
        is_draft: bool,
    ) -> Result<Answer> {
        let title = rules::checked_title(title, &description)?;
        let open_contact = self.gate.unless_paused(|tx| {
            let own = open_contact::named_by(tx, caller, contact);
            match own {
                // Why another contact cannot be written to is no business of this one's.
                Err(unknown) if caller.is_built_in => OpenContact::of(tx, contact).or(Err(unknown)),
                own => OpenContact::of(tx, &own?.id),
            }
        })?;
        if !is_draft {
            let plan = Plan::new(&open_contact, None, Proposal::Task { title, description });
            let reason =
                (!caller.can_reach(&open_contact.record.id)).then_some(ApprovalReason::Elsewhere);
            return self.propose(caller, plan, None, reason).await;
        }
        self.gate.unless_paused(|tx| {
            if clearances::model_drafts(tx)? >= MAX_DRAFTS {
                return Err(Error::invalid(
                    "there are 200 drafts already",
                    "Submit or cancel some.",
                ));
            }
            let id = Id::random();
            tasks::insert_draft(tx, &id, &open_contact.record.id, &title, &description)?;
            messages::set_author(tx, &id, None, Author::Model)?;
            clearances::set(tx, &id, None, true)?;
            walls::label_draft(tx, caller, &id, &open_contact.record.id)?;
            let next = "It stays on this device until its status is set to submitted.";
            Ok(format!("Task created (encrypted, draft). ID: {id}\n{next}").into())
        })
    }

    /// Only a number leaves, and only to the hub, which bills whoever started the task.
    pub(super) async fn report_usage(
        &self,
        caller: &Caller,
        id: &str,
        cost: f64,
    ) -> Result<Answer> {
        let (_, task) = self.gate.unless_paused(|tx| OpenContact::in_task(tx, caller, id))?;
        if task.outgoing || !(0.0..=MAX_COST).contains(&cost) {
            let next = "Report from 0 to 5 US dollars, for a task that a contact gave you.";
            return Err(Error::invalid("that usage cannot be reported", next));
        }
        if task.assurance.is_some()
            || self
                .hubs
                .of_task(&task.task_id)?
                .client
                .tasks()
                .report_usage(&task.task_id, cost)
                .await?
                .is_none()
        {
            return Ok("This hub keeps no account of usage, so nobody was charged.".into());
        }
        let text = format!("Reported a cost of {cost} US dollars to the hub.");
        let event = AuditEvent::by_model(AuditKind::Action, &caller.client, &text);
        self.store.write(|tx| tx.audit(event.about(&task.contact, &task.task_id)))?;
        Ok(text.into())
    }

    /// A plan for a task that takes messages.
    pub(super) fn plan_in(&self, caller: &Caller, task: &str, proposal: Proposal) -> Result<Plan> {
        self.gate.unless_paused(|tx| {
            let (open_contact, task) = OpenContact::in_task(tx, caller, task)?;
            trust::check_writable(tx, &task)?;
            if proposal.kind() == ApprovalKind::File {
                sending::receiver(tx, &task.task_id)?;
            }
            if matches!(proposal, Proposal::Reject { .. }) {
                rules::steps(&task, TaskStatus::Cancelled)?;
            }
            Ok(Plan::new(&open_contact, Some(&task.task_id), proposal))
        })
    }

    /// Carries out `plan` if there is no reason to ask, and otherwise files it. `file` is a small
    /// file's content, or the start of a large one's.
    pub(super) async fn propose(
        &self,
        caller: &Caller,
        plan: Plan,
        file: Option<Vec<u8>>,
        reason: Option<ApprovalReason>,
    ) -> Result<Answer> {
        let reason = self.gate.find_credential(&plan.proposal, file.as_deref())?.or(reason);
        let content = file.filter(|_| matches!(plan.proposal, Proposal::File { .. }));
        let file = outgoing::attachment(&self.store, &self.folder, &plan, content.clone());
        let outcome = self.gate.unless_paused(|tx| {
            let open_contact = OpenContact::of(tx, plan.contact_id()?)?;
            let contact = &open_contact.record.id;
            trust::require_sending_key(tx, contact)?;
            updates::mark_answered(tx, &caller.settles)?;
            let is_status = matches!(plan.proposal, Proposal::Status(_));
            let mut reason = reason.or(open_contact
                .rules
                .reason_to_ask(is_status, budget::spent(tx, contact, is_status)?));
            let label = walls::label_of(tx, caller)?.with(&plan.label);
            if walls::applies_to(tx, caller)? && !walls::kept_from(tx, &label, contact)?.is_empty()
            {
                reason = reason.or(Some(ApprovalReason::Wall));
            }
            // What the person says to their AI reaches no contact unseen, whatever the policy.
            reason = reason
                .or(super::owner::is_prompted(tx, caller)?.then_some(ApprovalReason::Prompted));
            if let Some(task) = plan.task.as_ref().filter(|_| is_status) {
                supersede(tx, task, Some(&plan.proposal))?;
                for kind in [ApprovalKind::Message, ApprovalKind::File] {
                    reason = reason
                        .or(requests::pending_in(tx, task, kind)?.map(|_| ApprovalReason::Order));
                }
            }
            // What waits already must not also go by itself, if the policy has since been eased.
            if let Some(reason) =
                reason.or(requests::pending_like(tx, &plan.digest())?.map(|it| it.reason))
            {
                let request = filing::file(tx, caller, plan.clone(), content.as_deref(), reason)?;
                return self.gate.pending(tx, caller, &request).map(Err);
            }
            budget::spend(tx, contact, is_status)?;
            carry_out(tx, &caller.client, &Id::random(), &plan, file?.as_ref(), None).map(Ok)
        })?;
        match outcome {
            Ok(queued) => self.follow(&plan.proposal, &queued).await,
            Err(pending) => Ok(pending),
        }
    }

    /// Waits a little for the hub to take what was queued, and says how far it has got.
    async fn follow(&self, proposal: &Proposal, Queued { task, seq }: &Queued) -> Result<Answer> {
        let look = || {
            self.store.read(|tx| {
                let task = tasks::get(tx, task)?;
                Ok(match seq {
                    Some(seq) => {
                        let message = messages::get(tx, *seq)?;
                        (message.delivery, message.problem.clone(), task, Some(message))
                    }
                    None => (task.delivery, task.problem.clone(), task, None),
                })
            })
        };
        self.outbox.dispatch_in(task, !self.stays_online).await?;
        let settled =
            || look().map(|it| (it.0 != Delivery::Queued || it.1.is_some()).then_some(()));
        tokio::time::timeout(
            SEND_TIME,
            self.events.wait_until(&[Topic::Tasks, Topic::Files], settled),
        )
        .await
        .ok();

        let (delivery, problem, task, message) = look()?;
        if delivery == Delivery::Failed {
            let next = "It is kept, and the person can send it again.";
            return Err(Error::new(ErrorCode::Refused, problem.unwrap_or_default(), next));
        }
        let verb = if delivery == Delivery::Queued { "Queued" } else { "Sent" };
        let mut answer: Answer = match (proposal, message) {
            (Proposal::File { .. } | Proposal::Path { .. }, Some(message)) => {
                let id = message.file.as_ref().map(|file| &file.file_id);
                let size = message.file.as_ref().map(|file| file.size);
                json!({
                    "id": id,
                    "fileId": id,
                    "messageId": message.id,
                    "originalName": message.body,
                    "sizeBytes": size,
                    "delivery": delivery,
                })
                .into()
            }
            (_, Some(message)) => format!("{verb} (encrypted). Message ID: {}", message.id).into(),
            (Proposal::Task { .. }, _) => {
                format!("Task created (encrypted, submitted). ID: {}", task.task_id).into()
            }
            _ => format!("The task is {}.", task.status).into(),
        };
        if delivery == Delivery::Queued {
            answer.remark(
                "It has not been handed over yet. It goes when it can, so do not repeat it.",
            );
        }
        Ok(answer)
    }
}

/// Whether this move ends a task undone that someone else asked for.
fn turns_down(task: &Task, to: TaskStatus) -> bool {
    let is_models_own = task.outgoing && task.author == Some(Author::Model);
    let is_untried = task.status == TaskStatus::Submitted;
    !is_models_own && (to == TaskStatus::Cancelled || to == TaskStatus::Failed && is_untried)
}

/// Only a model's latest word on a task's status waits for the person.
fn supersede(tx: &Tx, task: &Id, latest: Option<&Proposal>) -> Result<()> {
    requests::lapse(tx, "The AI asked for another status since.", |request| {
        let Plan { task: its, proposal, .. } = &request.plan;
        its.as_ref() == Some(task)
            && matches!(proposal, Proposal::Status(_))
            && Some(proposal) != latest
    })
}
