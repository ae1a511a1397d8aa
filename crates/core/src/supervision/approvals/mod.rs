//! Approvals, from the model's request to its effect.
//!
//! A [`plan`] says what a model wants done. [`filing`] stores it among the [`requests`], and
//! [`details`] shows it. The person decides here. Then [`outgoing`] queues what is for a contact,
//! or [`decisions`] applies it. A request never changes, so its id names exactly what was shown.

mod decisions;
mod details;
pub(crate) mod file_proposal;
pub(crate) mod filing;
pub(crate) mod outgoing;
mod plan;
pub(crate) mod requests;

use std::{io::Write, path::PathBuf, sync::Arc};

pub(crate) use self::{
    decisions::Decisions,
    filing::MAX_PENDING,
    outgoing::{Queued, carry_out},
    plan::{Plan, Proposal},
    requests::ApprovalRequest,
};
use crate::{
    base::{Error, Result, blocking, disk, text},
    delivery::Outbox,
    files::local::preview,
    policy::{Principal, on_computer, rules},
    store::{Store, Tx},
    supervision::clearances,
    view::{Approval, ApprovalKind, ApprovalState, Preview},
};

const DECIDED_SHOWN: u32 = 20;
/// How much of each text a list gives, and how much one request by itself.
const LISTED_BYTES: usize = 4 * 1024;
const WHOLE_BYTES: usize = 1024 * 1024;
const REASON_CHARS: usize = 2_000;

pub(crate) struct Approvals {
    pub(crate) store: Arc<Store>,
    pub(crate) outbox: Arc<Outbox>,
    pub(crate) decisions: Arc<Decisions>,
    /// The profile's own.
    pub(crate) folder: PathBuf,
}

impl Approvals {
    pub(crate) async fn approvals(&self) -> Result<Vec<Approval>> {
        self.store.read(|tx| {
            let requests = requests::list(tx, None, DECIDED_SHOWN)?;
            requests.iter().map(|request| details::describe(tx, request, LISTED_BYTES)).collect()
        })
    }

    pub(crate) async fn approval(&self, id: String) -> Result<Approval> {
        self.store.read(|tx| details::describe(tx, &requests::get(tx, &id)?, WHOLE_BYTES))
    }

    pub(crate) async fn save_proposed_file(&self, id: String, path: PathBuf) -> Result<String> {
        let (request, content) = self.store.read(|tx| {
            let request = requests::get(tx, &id)?;
            requests::file(tx, &request.id).map(|content| (request, content))
        })?;
        let (Proposal::File { name, .. }, Some(content)) = (request.plan.proposal, content) else {
            return Err(Error::invalid("that request has no file that waits", "Look at it again."));
        };
        disk::save(&path, &name, |file| file.write_all(&content))
    }

    pub(crate) async fn preview_proposed_file(&self, id: String) -> Result<Preview> {
        let content = self.store.read(|tx| requests::file(tx, &requests::get(tx, &id)?.id))?;
        Ok(content.map_or(Preview::None, |content| blocking(|| preview::of_file(&content))))
    }

    /// `text` replaces a message or a task's description, and `title` a task's title.
    pub(crate) async fn approve(
        &self,
        by: Principal,
        id: String,
        title: Option<String>,
        text: Option<String>,
        wait: bool,
    ) -> Result<Approval> {
        let request = self.store.read(|tx| decidable(tx, by, &id))?;
        let plan =
            Plan { proposal: edited(&request.plan.proposal, title, text)?, ..request.plan.clone() };
        let (state, verb) = match plan.proposal == request.plan.proposal {
            true => (ApprovalState::Approved, "Approved"),
            false => (ApprovalState::Edited, "Changed and approved"),
        };
        let said = format!("{verb}: {}.", self.store.read(|tx| plan.summary(tx))?);

        if plan.proposal.kind() == ApprovalKind::Decision {
            // The hub has a part in these. A crash may leave one undone, but never done twice.
            self.store.write(|tx| requests::claim(tx, &request.id, state))?;
            let outcome = self.decisions.apply(&plan).await;
            self.store.write(|tx| match &outcome {
                Ok(answer) => {
                    requests::conclude(tx, &request, answer.as_deref(), tx.decision_by(by, said)?)
                }
                Err(_) => requests::unclaim(tx, &request.id),
            })?;
            let answer = outcome?;
            return self.store.read(|tx| {
                details::describe(tx, &ApprovalRequest { state, answer, ..request }, 0)
            });
        }
        let content = self.store.read(|tx| requests::file(tx, &request.id))?;
        // If it cannot be read because the request is decided, that is the error to give.
        let file = outgoing::attachment(&self.store, &self.folder, &plan, content);
        self.store.write(|tx| {
            requests::claim(tx, &request.id, state)?;
            if state == ApprovalState::Edited {
                requests::set_edited(tx, &request.id, &plan.proposal)?;
            }
            requests::conclude(tx, &request, None, tx.decision_by(by, said)?)?;
            match plan.proposal {
                Proposal::Read { .. } => record_clearance(tx, &plan, true),
                _ => {
                    carry_out(tx, &request.client, &request.id, &plan, file?.as_ref(), Some(state))
                        .map(drop)
                }
            }
        })?;
        self.outbox.dispatch_in(plan.task.as_ref().unwrap_or(&request.id), wait).await?;
        self.approval(id).await
    }

    pub(crate) async fn refuse(
        &self,
        by: Principal,
        id: String,
        reason: String,
    ) -> Result<Approval> {
        let reason = text::optional_label("reason", Some(reason), REASON_CHARS)?;
        self.store.write(|tx| {
            let request = decidable(tx, by, &id)?;
            requests::claim(tx, &request.id, ApprovalState::Refused)?;
            record_clearance(tx, &request.plan, false)?;
            let said = reason.as_ref().map(|it| format!(" Your reason: {it}")).unwrap_or_default();
            let event =
                tx.decision_by(by, format!("Refused: {}.{said}", request.plan.summary(tx)?))?;
            requests::conclude(tx, &request, reason.as_deref(), event)
        })?;
        self.approval(id).await
    }
}

/// The request, if `by` may decide it.
pub(crate) fn decidable(tx: &Tx, by: Principal, id: &str) -> Result<ApprovalRequest> {
    match requests::get(tx, id)? {
        request if matches!(by, Principal::Device(_)) && request.needs_computer() => {
            Err(on_computer())
        }
        request => Ok(request),
    }
}

fn edited(proposal: &Proposal, title: Option<String>, text: Option<String>) -> Result<Proposal> {
    Ok(match (proposal.clone(), title, text) {
        (proposal, None, None) => proposal,
        (Proposal::Message { is_json, .. }, None, Some(text)) => {
            rules::check_message(&text)?;
            let is_json = is_json && serde_json::from_str::<serde::de::IgnoredAny>(&text).is_ok();
            Proposal::Message { text, is_json }
        }
        (Proposal::Edit { message, .. }, None, Some(text)) => {
            rules::check_message(&text)?;
            Proposal::Edit { message, text }
        }
        (Proposal::Task { title, description }, new_title, text) => {
            let description = text.unwrap_or(description);
            let title = rules::checked_title(&new_title.unwrap_or(title), &description)?;
            Proposal::Task { title, description }
        }
        _ => {
            let cause = "only a message's text, and a task's title and description, can be edited";
            return Err(Error::invalid(cause, "Refuse it, and say what should change."));
        }
    })
}

/// Marks exactly what the request showed. Any other plan has nothing to mark.
fn record_clearance(tx: &Tx, plan: &Plan, cleared: bool) -> Result<()> {
    let (Proposal::Read { task: itself, messages }, Some(task)) = (&plan.proposal, &plan.task)
    else {
        return Ok(());
    };
    let mut items = itself.then_some(None).into_iter().chain(messages.iter().copied().map(Some));
    items.try_for_each(|seq| clearances::set(tx, task, seq, cleared))
}
