//! What only a task's target may say: whether it takes the task, and what the work cost.

use chaperone_wire::{Approval, EventKind, Id, Task, TaskStatus, UsageTotal};
use serde_json::json;

use super::tasks::{self, TaskHeader};
use crate::{
    error::{Error, Result},
    sql::Tx,
};

/// Five US dollars, in millionths.
const USAGE_PER_TASK: i64 = 5_000_000;

/// Approves a held task, or rejects and so cancels it.
pub(crate) fn decide(
    tx: &Tx,
    agent: &Id,
    id: &Id,
    decision: Approval,
    reason: Option<String>,
) -> Result<Task> {
    let task = lock_as_target(tx, agent, id)?;
    if task.approval != Some(Approval::Pending) {
        return Err(Error::Conflict("The task does not wait for approval".to_owned()));
    }
    let status = if decision == Approval::Rejected { TaskStatus::Cancelled } else { task.status };
    tx.change(
        "UPDATE tasks SET status = ?2, approval = ?3, rejection_reason = ?4 WHERE id = ?1",
        &[id, &status, &decision, &reason],
    )?;
    let data = json!({ "status": status, "approvalStatus": decision, "reason": reason });
    tasks::emit_to_peer(tx, EventKind::TaskUpdated, agent, &task, data)?;
    tasks::get(tx, agent, id)
}

/// The initiator can read the total. Nobody is charged.
pub(crate) fn add_usage(tx: &Tx, agent: &Id, id: &Id, dollars: f64) -> Result<UsageTotal> {
    lock_as_target(tx, agent, id)?;
    let millionths = ((dollars * 1e6).round() as i64).min(USAGE_PER_TASK + 1);
    let total = tx.value(
        "UPDATE tasks SET usage_reported = usage_reported + ?2
         WHERE id = ?1 AND usage_reported + ?2 <= ?3 RETURNING usage_reported",
        &[id, &millionths, &USAGE_PER_TASK],
    )?;
    let refusal = || Error::invalid("That would pass the limit of 5 US dollars for a task");
    Ok(UsageTotal { usage_reported: total.ok_or_else(refusal)? })
}

fn lock_as_target(tx: &Tx, agent: &Id, id: &Id) -> Result<TaskHeader> {
    Some(tasks::lock(tx, agent, id)?)
        .filter(|task| task.target == *agent)
        .ok_or(Error::Forbidden("Only the task's target can do that"))
}
