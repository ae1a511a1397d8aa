//! What models have asked the person for.

use chaperone_wire::Id;
use rusqlite::Row;

use super::plan::{Plan, Proposal};
use crate::{
    base::{Error, Result, text},
    policy::{ApprovalReason, AuditEvent, audit},
    store::{Tx, json_at, to_json, variant_at, variant_name},
    supervision::{ai_messages, updates},
    view::{ApprovalKind, ApprovalState, AuditKind},
};

pub(crate) struct ApprovalRequest {
    pub(crate) id: Id,
    pub(crate) client: String,
    pub(crate) plan: Plan,
    pub(crate) reason: ApprovalReason,
    pub(crate) digest: [u8; 32],
    pub(crate) state: ApprovalState,
    pub(crate) answer: Option<String>,
    pub(crate) created_at: i64,
    /// The last message that the history had when it was made.
    pub(crate) last_seq: i64,
    /// What the person approved in its place.
    pub(crate) edited: Option<Proposal>,
    /// What the person had asked the built-in agent, if it was working on that.
    pub(crate) prompt: Option<Id>,
}

impl ApprovalRequest {
    pub(super) fn is_risky(&self) -> bool {
        self.plan.proposal.is_grave() || matches!(self.reason, ApprovalReason::Credential(_))
    }

    /// Whether it may repeat what the person has said to their AI in private.
    pub(crate) fn is_private(&self) -> bool {
        self.prompt.is_some() && self.plan.proposal.carries_content()
    }

    /// Whether it is too weighty for a linked device, or changes a contact, a rule or the account.
    pub(crate) fn needs_computer(&self) -> bool {
        self.is_risky() || self.plan.proposal.kind() == ApprovalKind::Decision
    }

    /// An entry of the audit log, made to be about this request.
    pub(crate) fn subject_of(&self, event: AuditEvent) -> AuditEvent {
        event.about(&self.plan.contact, &self.plan.task).with_items([format!(
            "{} {}",
            self.id,
            hex::encode(self.digest)
        )])
    }
}

pub(super) fn insert(tx: &Tx, new: &ApprovalRequest, file: Option<&[u8]>) -> Result<()> {
    let Plan { contact, fingerprint, task, proposal, label } = &new.plan;
    let (kind, proposal, reason) =
        (variant_name(proposal.kind()), to_json(proposal), to_json(&new.reason));
    let ApprovalRequest { id, client, digest, created_at, last_seq, prompt, .. } = new;
    tx.execute(
        "INSERT INTO requests (id, client, contact_id, fingerprint, task_id, kind, proposal, hold,
                               digest, created_at, may_hold, last_seq, prompt_id)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (
            id,
            client,
            contact,
            fingerprint,
            task,
            kind,
            proposal,
            reason,
            digest,
            created_at,
            to_json(label),
            last_seq,
            prompt,
        ),
    )?;
    if let Some(file) = file {
        tx.execute("INSERT INTO request_files VALUES (?, ?)", (id, file))?;
    }
    Ok(())
}

pub(crate) fn get(tx: &Tx, id: &str) -> Result<ApprovalRequest> {
    let id = text::label(id, 80);
    tx.one("SELECT * FROM requests WHERE id = ?", [&id], request_of)?.ok_or_else(|| {
        let next = "`chaperone approvals` lists them.";
        Error::not_found(format!("there is no request “{id}”"), next)
    })
}

/// A file is kept only until its request is decided.
pub(super) fn file(tx: &Tx, id: &Id) -> Result<Option<Vec<u8>>> {
    let sql = "SELECT content FROM request_files WHERE request_id = ?";
    tx.optional_value(sql, [id])
}

/// Those that wait, oldest first, and then the last `decided` others. Of one task, or of all.
pub(crate) fn list(tx: &Tx, task: Option<&Id>, decided: u32) -> Result<Vec<ApprovalRequest>> {
    let of_task = "SELECT * FROM requests WHERE (?1 IS NULL OR task_id = ?1)";
    let waiting = format!("{of_task} AND state = 'pending' ORDER BY number");
    let others = format!("{of_task} AND state != 'pending' ORDER BY decided_at DESC LIMIT ?2");
    let mut requests = tx.all(&waiting, [task], request_of)?;
    requests.extend(tx.all(&others, (task, decided), request_of)?);
    Ok(requests)
}

pub(crate) fn newest(tx: &Tx) -> Result<Option<Id>> {
    tx.optional_value("SELECT id FROM requests ORDER BY number DESC", [])
}

pub(crate) fn pending_like(tx: &Tx, digest: &[u8; 32]) -> Result<Option<ApprovalRequest>> {
    let sql = "SELECT * FROM requests WHERE state = 'pending' AND digest = ?";
    tx.one(sql, [digest], request_of)
}

pub(crate) fn was_approved(tx: &Tx, digest: &[u8; 32]) -> Result<bool> {
    tx.exists("SELECT 1 FROM requests WHERE state = 'approved' AND digest = ?", [digest])
}

pub(crate) fn pending_in(tx: &Tx, task: &Id, kind: ApprovalKind) -> Result<Option<Id>> {
    let sql = "SELECT id FROM requests WHERE task_id = ? AND kind = ? AND state = 'pending'";
    tx.optional_value(sql, (task, variant_name(kind)))
}

/// Whom each waiting request is about.
pub(crate) fn waiting_contacts(tx: &Tx) -> Result<Vec<Option<Id>>> {
    let sql = "SELECT contact_id FROM requests WHERE state = 'pending'";
    tx.values(sql, [])
}

/// How many requests wait, and how many bytes their files have.
pub(crate) fn pending_totals(tx: &Tx) -> Result<(u32, i64)> {
    let sql = "SELECT count(*), (SELECT coalesce(sum(length(content)), 0) FROM request_files)
               FROM requests WHERE state = 'pending'";
    tx.row(sql, [], |row| row.try_into())
}

/// Ends the wait of a request. This succeeds only once.
pub(super) fn claim(tx: &Tx, id: &Id, state: ApprovalState) -> Result<()> {
    let sql = "UPDATE requests SET state = ?, decided_at = ? WHERE id = ? AND state = 'pending'";
    match tx.count_changes(sql, (variant_name(state), tx.now(), id))? {
        0 => Err(Error::invalid(
            "that request no longer waits for you",
            "A request is decided once. Your AI can ask again.",
        )),
        _ => Ok(()),
    }
}

pub(super) fn set_edited(tx: &Tx, id: &Id, proposal: &Proposal) -> Result<()> {
    tx.execute("UPDATE requests SET edited = ? WHERE id = ?", (to_json(proposal), id))
}

/// Takes back a claim, after what was approved could not be done.
pub(super) fn unclaim(tx: &Tx, id: &Id) -> Result<()> {
    let sql = "UPDATE requests SET state = 'pending', decided_at = NULL WHERE id = ?";
    tx.execute(sql, [id])
}

/// Finishes a claimed request, and tells models of it.
pub(super) fn conclude(
    tx: &Tx,
    request: &ApprovalRequest,
    answer: Option<&str>,
    event: AuditEvent,
) -> Result<()> {
    let id = &request.id;
    tx.execute("DELETE FROM request_files WHERE request_id = ?", [id])?;
    // It may have gone with the task that it deleted.
    if tx.count_changes("UPDATE requests SET answer = ? WHERE id = ?", (answer, id))? > 0 {
        updates::insert(tx, request.plan.task.as_ref(), None, Some(id))?;
    }
    if let Some(prompt) = &request.prompt
        && request.plan.proposal.kind() == ApprovalKind::Read
        && can_go_on(tx, prompt, id)?
    {
        ai_messages::reopen(tx, prompt)?;
    }
    tx.audit(request.subject_of(event))
}

/// Whether the request `read` has been approved, and `prompt` waits to read nothing else.
fn can_go_on(tx: &Tx, prompt: &Id, read: &Id) -> Result<bool> {
    let sql = "SELECT 1 FROM requests WHERE id = ?1 AND state = 'approved' AND NOT EXISTS (
                   SELECT 1 FROM requests WHERE prompt_id = ?2 AND kind = 'read' AND state = 'pending')";
    tx.exists(sql, (read, prompt))
}

/// Ends the waiting requests that `which` picks, for a reason that is not the person's.
pub(crate) fn lapse(tx: &Tx, why: &str, which: impl Fn(&ApprovalRequest) -> bool) -> Result<()> {
    list(tx, None, 0)?.iter().filter(|it| which(it)).try_for_each(|request| {
        claim(tx, &request.id, ApprovalState::Lapsed)?;
        let text = format!("A request expired. {why}");
        conclude(tx, request, Some(why), AuditEvent::new(AuditKind::Decision, audit::ITSELF, text))
    })
}

fn request_of(row: &Row) -> rusqlite::Result<ApprovalRequest> {
    Ok(ApprovalRequest {
        id: row.get("id")?,
        client: row.get("client")?,
        plan: Plan {
            contact: row.get("contact_id")?,
            fingerprint: row.get("fingerprint")?,
            task: row.get("task_id")?,
            proposal: json_at(row, "proposal")?,
            label: json_at(row, "may_hold")?,
        },
        reason: json_at(row, "hold")?,
        digest: row.get("digest")?,
        state: variant_at(row, "state")?,
        answer: row.get("answer")?,
        created_at: row.get("created_at")?,
        last_seq: row.get("last_seq")?,
        edited: json_at(row, "edited").ok(),
        prompt: row.get("prompt_id")?,
    })
}
