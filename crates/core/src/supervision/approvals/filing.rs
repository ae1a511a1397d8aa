//! Putting a plan to the person, and telling a model where its requests stand.

use chaperone_wire::Id;
use serde_json::{Value, json};

use super::{
    plan::{Plan, Proposal},
    requests::{self, ApprovalRequest},
};
use crate::{
    base::{Error, ErrorCode, Result},
    policy::{ApprovalReason, Visibility},
    store::{Tx, messages},
    supervision::{call::Caller, clearances, fence, open_contact::OpenContact, walls},
    view::{ApprovalKind, ApprovalState, AuditKind, Policy},
};

pub(crate) const MAX_PENDING: u32 = 200;
const MAX_PENDING_BYTES: i64 = 512 * 1024 * 1024;
/// What contacts cause by writing must leave room for what models ask.
pub(crate) const MAX_PENDING_UNPROMPTED: u32 = MAX_PENDING / 2;
const MESSAGES_PER_READ: u32 = 50;
pub(crate) const DECIDED_SHOWN: u32 = 10;

/// The same plan, while it waits, is the same request. So a retry does no harm.
pub(crate) fn file(
    tx: &Tx,
    caller: &Caller,
    mut plan: Plan,
    content: Option<&[u8]>,
    reason: ApprovalReason,
) -> Result<ApprovalRequest> {
    let digest = plan.digest();
    if let Some(earlier) = requests::pending_like(tx, &digest)? {
        return Ok(earlier);
    }
    let (count, bytes) = requests::pending_totals(tx)?;
    if count >= MAX_PENDING || bytes + content.map_or(0, <[u8]>::len) as i64 > MAX_PENDING_BYTES {
        return Err(Error::new(
            ErrorCode::RateLimited,
            "at most 200 requests, with 512 MiB of files, can wait for the person",
            "Ask them to decide those first.",
        ));
    }
    if plan.proposal.carries_content() && plan.proposal.watched_path().is_none() {
        plan.label = plan.label.with(&walls::label_of(tx, caller)?);
    }
    let request = ApprovalRequest {
        id: Id::random(),
        client: caller.client.clone(),
        state: ApprovalState::Pending,
        answer: None,
        created_at: tx.now(),
        last_seq: messages::last_seq(tx)?,
        edited: None,
        prompt: caller.prompt.clone(),
        plan,
        reason,
        digest,
    };
    requests::insert(tx, &request, content)?;
    let text = format!("Asked: {}. {}", request.plan.summary(tx)?, request.reason.sentence());
    tx.audit(request.subject_of(request.plan.audit_event(
        AuditKind::Request,
        &caller.client,
        text,
    )))?;
    Ok(request)
}

/// Asks for what in a task, before the message `before`, may be read only by approval. A task has
/// one such request at a time. Gives nothing if there is nothing to ask for.
pub(crate) fn ask_to_read(
    tx: &Tx,
    caller: &Caller,
    open_contact: &OpenContact,
    task: &Id,
    before: i64,
) -> Result<Option<ApprovalRequest>> {
    if let Some(earlier) = requests::pending_in(tx, task, ApprovalKind::Read)? {
        return requests::get(tx, &earlier).map(Some);
    }
    let all = open_contact.rules.policy == Policy::AskAlways;
    let messages = match all || !open_contact.rules.drop_in {
        true => clearances::uncleared(tx, task, before, all, MESSAGES_PER_READ)?,
        false => Vec::new(),
    };
    let itself = open_contact.rules.visibility(clearances::get(tx, task, None)?) == Visibility::Ask;
    if messages.is_empty() && !itself {
        return Ok(None);
    }
    let plan = Plan::new(open_contact, Some(task), Proposal::Read { task: itself, messages });
    file(tx, caller, plan, None, if all { ApprovalReason::Policy } else { ApprovalReason::Doubted })
        .map(Some)
}

/// Whether `caller` may know that there is such a request.
pub(crate) fn is_visible(caller: &Caller, request: &ApprovalRequest) -> bool {
    let is_in_reach = caller.only.is_none() || request.plan.contact == caller.only;
    is_in_reach && (!request.is_private() || caller.prompt.is_some())
}

/// The answer to an approval is for the person alone: it can be a path.
pub(crate) fn describe(caller: &Caller, request: &ApprovalRequest) -> Value {
    let Plan { proposal, task, label, .. } = &request.plan;
    let kind = proposal.kind();
    let task = task.as_ref().or((kind == ApprovalKind::Task).then_some(&request.id));
    let tells_of_others =
        matches!(request.reason, ApprovalReason::Wall | ApprovalReason::Elsewhere);
    let said = match request.state {
        ApprovalState::Pending if caller.is_confined_tool() && tells_of_others => {
            Some(ApprovalReason::Decision.sentence())
        }
        ApprovalState::Pending => Some(request.reason.sentence()),
        // The person's reason for refusing is likely to name whose content it held.
        ApprovalState::Refused if !caller.can_read(label) => None,
        ApprovalState::Refused | ApprovalState::Lapsed => request.answer.clone(),
        _ if matches!(proposal, Proposal::Search { .. }) => {
            Some("Make the same search again, to get its result.".to_owned())
        }
        _ => None,
    };
    json!({ "id": request.id, "status": request.state, "kind": kind, "taskId": task, "reason": said })
}

/// A task's requests. A refused message comes with its text, for the model to write it better.
pub(crate) fn requests_in(tx: &Tx, caller: &Caller, task: &Id) -> Result<Vec<Value>> {
    let with_text = |request: &ApprovalRequest| {
        let mut described = describe(caller, request);
        if let (Proposal::Message { text, .. } | Proposal::Edit { text, .. }, Some(fields)) =
            (&request.plan.proposal, described.as_object_mut())
            && matches!(request.state, ApprovalState::Pending | ApprovalState::Refused)
            && caller.can_read(&request.plan.label)
        {
            walls::add_to_label(tx, caller, &request.plan.label)?;
            fields.insert("message".to_owned(), fence::cut(text, 2_000).0.into());
        }
        Ok(described)
    };
    requests::list(tx, Some(task), DECIDED_SHOWN)?
        .iter()
        .filter(|it| is_visible(caller, it))
        .map(with_text)
        .collect()
}
