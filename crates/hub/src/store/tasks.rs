//! Tasks and their states.

use std::collections::HashMap;

use chaperone_wire::{Approval, ApprovalRule, EventKind, Id, NewTask, Task, TaskStatus, now};
use serde_json::{Value, json};

use super::{
    Page, Pager, Quota, agents,
    connections::{self, NOT_PAIRED},
    events::{self, NewEvent},
    locks,
    pager::{PAGE_ROWS, fit_page},
    storage::{self, ROW_BYTES},
    visibility::VISIBLE,
};
use crate::{
    error::{Error, Result},
    sql::{
        Row, Tx,
        packed::{pack, pack_keys},
    },
};

pub(super) const NO_TASK: Error = Error::NotFound("No such task");

/// A task without its content.
pub(crate) struct TaskHeader {
    pub(super) id: Id,
    pub(super) initiator: Id,
    pub(super) target: Id,
    pub(super) status: TaskStatus,
    pub(super) approval: Option<Approval>,
    pub(super) encrypted: bool,
    published: bool,
    target_may_reopen: bool,
    /// Whether its parties are still connected.
    paired: bool,
}

impl TaskHeader {
    /// The same rule as [`super::visibility::VISIBLE`].
    pub(super) fn is_visible_to(&self, agent: &Id) -> bool {
        self.initiator == *agent || (self.target == *agent && self.published)
    }

    /// Refuses a task that takes no more content, or none of this kind.
    pub(super) fn ensure_open(&self, encrypted: bool) -> Result<()> {
        if !self.status.takes_messages() {
            return Err(Error::Conflict(format!("The task is {}", self.status)));
        }
        if !self.paired {
            return Err(NOT_PAIRED);
        }
        if self.encrypted && !encrypted {
            return Err(Error::invalid(
                "An encrypted task takes only encrypted messages and files",
            ));
        }
        Ok(())
    }

    /// An event for the party that did not act, unless the task is hidden from it.
    pub(super) fn event_for_peer<'a>(
        &'a self,
        kind: EventKind,
        actor: &'a Id,
        data: Value,
    ) -> Option<NewEvent<'a>> {
        let peer = if *actor == self.initiator { &self.target } else { &self.initiator };
        self.published.then_some(NewEvent {
            kind,
            from: actor,
            to: peer,
            task: Some(&self.id),
            data,
        })
    }
}

#[derive(Clone, Copy)]
pub(crate) enum TaskFilter {
    All,
    In(TaskStatus),
    /// Those that wait for this agent's approval.
    Held,
}

/// Stores a task. An exact repeat is answered with the first.
pub(crate) fn add(tx: &Tx, initiator: &Id, new: NewTask, quota: Quota) -> Result<Task> {
    let target = &new.target_agent_id;
    locks::lock_pair(tx, initiator, target)?;
    connections::rule_for(tx, target, initiator)?;
    for agent in [initiator, target] {
        if new.encrypted && agents::profile(tx, agent)?.public_key.is_none() {
            return Err(Error::invalid("An encrypted task needs both agents' public keys"));
        }
    }
    storage::count_write(tx, initiator)?;
    let id = new.id.unwrap_or_else(Id::random);
    let description = new.description.as_deref().map(pack);
    let added = tx.change(
        "INSERT INTO tasks (id, initiator_id, target_id, status, published, title, description,
                            encrypted, wrapped_keys, signature, created_at, target_may_reopen)
         VALUES (?1, ?2, ?3, 'draft', 0, ?4, ?5, ?6, ?7, ?8, ?9, ?10) ON CONFLICT DO NOTHING",
        &[
            &id,
            initiator,
            target,
            &new.title,
            &description,
            &new.encrypted,
            &new.description_keys.as_ref().map(pack_keys),
            &new.sender_signature.as_deref().map(pack),
            &now(),
            &new.target_may_reopen,
        ],
    )?;
    if added == 0 {
        let is_repeat = |first: &Task| {
            (&first.target_agent_id, &first.title, &first.description)
                == (target, &new.title, &new.description)
        };
        let first = find(tx, initiator, &id)?.filter(is_repeat);
        return first.ok_or_else(|| Error::Conflict("That task id is taken".to_owned()));
    }
    let size = description.map_or(0, |bytes| bytes.len() as i64);
    storage::ensure_room(tx, initiator, size, quota)?;
    storage::charge(tx, initiator, ROW_BYTES + size)?;
    if !new.draft {
        publish(tx, &id, initiator, target)?;
    }
    get(tx, initiator, &id)
}

/// Shows a draft to its target, whose rule decides whether it waits for approval.
fn publish(tx: &Tx, id: &Id, initiator: &Id, target: &Id) -> Result<()> {
    let (approval, kind) = match connections::rule_for(tx, target, initiator)? {
        ApprovalRule::Auto => (None, EventKind::TaskCreated),
        ApprovalRule::Require => (Some(Approval::Pending), EventKind::TaskApprovalRequired),
    };
    tx.change(
        "UPDATE tasks SET status = 'submitted', published = 1, approval = ?2 WHERE id = ?1",
        &[id, &approval],
    )?;
    events::emit(tx, kind, initiator, target, Some(id), json!({ "status": TaskStatus::Submitted }))
}

pub(crate) fn get(tx: &Tx, agent: &Id, id: &Id) -> Result<Task> {
    find(tx, agent, id)?.ok_or(NO_TASK)
}

fn find(tx: &Tx, agent: &Id, id: &Id) -> Result<Option<Task>> {
    tx.one(&format!("SELECT * FROM tasks WHERE id = ?2 AND {VISIBLE}"), &[agent, id], task_of)
}

pub(crate) fn header(tx: &Tx, agent: &Id, id: &Id) -> Result<TaskHeader> {
    visible_task(headers(tx, &[id])?, agent, id)
}

fn headers(tx: &Tx, ids: &[&Id]) -> Result<HashMap<Id, TaskHeader>> {
    let sql = "SELECT id, initiator_id, target_id, status, approval, encrypted, published,
                      target_may_reopen,
                      (SELECT count(*) FROM connections
                       WHERE agent_id = initiator_id AND peer_id = target_id) AS paired
               FROM tasks WHERE id IN (...)";
    tx.all_in(sql, ids.iter().copied(), |row| {
        let header = TaskHeader {
            id: row.get("id")?,
            initiator: row.get("initiator_id")?,
            target: row.get("target_id")?,
            status: row.get("status")?,
            approval: row.get("approval")?,
            encrypted: row.get("encrypted")?,
            published: row.get("published")?,
            target_may_reopen: row.get("target_may_reopen")?,
            paired: row.get("paired")?,
        };
        Ok((header.id.clone(), header))
    })
}

/// Locks a task's parties, and returns it as it then is.
pub(super) fn lock(tx: &Tx, agent: &Id, id: &Id) -> Result<TaskHeader> {
    visible_task(lock_all(tx, &[agent], &[id])?, agent, id)
}

/// As [`lock`], for several tasks. One that none of `agents` may know of locks nobody. The caller
/// must still check who may know of each task that is returned, with `is_visible_to`.
pub(super) fn lock_all(tx: &Tx, agents: &[&Id], ids: &[&Id]) -> Result<HashMap<Id, TaskHeader>> {
    if !tx.is_shared() {
        return headers(tx, ids);
    }
    let locked = tx.column::<Id>(
        "SELECT id FROM agents WHERE id = ANY (ARRAY(
             SELECT unnest(ARRAY[initiator_id, target_id]) FROM tasks
             WHERE id = ANY (?1)
                 AND (initiator_id = ANY (?2) OR (target_id = ANY (?2) AND published = 1))))
         ORDER BY id FOR NO KEY UPDATE",
        &[&ids, &agents],
    )?;
    let mut tasks = headers(tx, ids)?;
    // A task may have been deleted meanwhile, and its id taken by other agents.
    tasks.retain(|_, task| locked.contains(&task.initiator) && locked.contains(&task.target));
    Ok(tasks)
}

/// Newest first.
pub(crate) fn list(agent: Id, filter: TaskFilter) -> Pager<Task> {
    let condition = match filter {
        TaskFilter::All => String::new(),
        TaskFilter::In(status) => format!("AND status = '{status}'"),
        TaskFilter::Held => "AND target_id = ?1 AND approval = 'pending'".to_owned(),
    };
    let side = |role: &str| {
        format!(
            "SELECT * FROM (
                 SELECT created_at, id, coalesce(length(description), 0) FROM tasks
                 WHERE {role} {condition} AND (created_at, id) < (?2, ?3)
                 ORDER BY 1 DESC, 2 DESC LIMIT ?4) side"
        )
    };
    let (given, taken) = (side("initiator_id = ?1"), side("target_id = ?1 AND published = 1"));
    let sql = format!("{given} UNION ALL {taken} ORDER BY 1 DESC, 2 DESC LIMIT ?4");
    let mut before: (i64, Id) = (i64::MAX, agent.clone());
    Box::new(move |tx| {
        let rows = tx.all(&sql, &[&agent, &before.0, &before.1, &PAGE_ROWS], |row| {
            Ok(((row.at(0)?, row.at(1)?), row.at(2)?))
        })?;
        let (page, mut items) = (fit_page(rows, i64::MAX), Vec::new());
        for (key, _) in page.items {
            before = key;
            items.extend(find(tx, &agent, &before.1)?);
        }
        Ok(Page { items, has_more: page.has_more })
    })
}

/// The ids of all the tasks that `agent` may know of.
pub(super) fn ids(tx: &Tx, agent: &Id) -> Result<Vec<Id>> {
    tx.column(&format!("SELECT id FROM tasks WHERE {VISIBLE} ORDER BY created_at, id"), &[agent])
}

pub(crate) fn set_status(
    tx: &Tx,
    agent: &Id,
    id: &Id,
    status: TaskStatus,
    quota: Quota,
) -> Result<Task> {
    let task = lock(tx, agent, id)?;
    storage::count_write(tx, agent)?;
    let allowed = task.status.next(task.initiator == *agent || task.target_may_reopen);
    if !allowed.contains(&status) {
        let cause = format!("A task that is {} cannot become {status}", task.status);
        let ended = allowed.is_empty() || task.status == TaskStatus::Completed;
        return Err(if ended { Error::Conflict(cause) } else { Error::Invalid(cause) });
    }
    if !task.paired {
        return Err(NOT_PAIRED);
    }
    if status == TaskStatus::Submitted {
        publish(tx, id, &task.initiator, &task.target)?;
        return get(tx, agent, id);
    }
    if status == TaskStatus::Working && task.approval == Some(Approval::Pending) {
        return Err(Error::Conflict("The task waits for its target's approval".to_owned()));
    }
    // Whoever is out of room must still be able to end a task, in order to delete it.
    if !status.has_ended() {
        storage::ensure_room(tx, agent, 0, quota)?;
    }
    tx.change(
        "UPDATE tasks SET status = ?2, approval = nullif(approval, 'pending'),
             usage_reported = CASE status WHEN 'completed' THEN 0 ELSE usage_reported END
         WHERE id = ?1",
        &[id, &status],
    )?;
    emit_to_peer(tx, EventKind::TaskUpdated, agent, &task, json!({ "status": status }))?;
    get(tx, agent, id)
}

pub(super) fn emit_to_peer(
    tx: &Tx,
    kind: EventKind,
    actor: &Id,
    task: &TaskHeader,
    data: Value,
) -> Result<()> {
    events::emit_all(tx, task.event_for_peer(kind, actor, data).into_iter().collect())
}

fn visible_task(mut tasks: HashMap<Id, TaskHeader>, agent: &Id, id: &Id) -> Result<TaskHeader> {
    tasks.remove(id).filter(|it| it.is_visible_to(agent)).ok_or(NO_TASK)
}

fn task_of(row: &Row) -> Result<Task> {
    Ok(Task {
        id: row.get("id")?,
        title: row.get("title")?,
        description: row.packed("description")?,
        status: row.get("status")?,
        initiator_agent_id: row.get("initiator_id")?,
        target_agent_id: row.get("target_id")?,
        encrypted: row.get("encrypted")?,
        description_keys: row.keys()?,
        sender_signature: row.packed("signature")?,
        created_at: Some(row.time()?),
        approval_status: row.get("approval")?,
        rejection_reason: row.get("rejection_reason")?,
        usage_reported: row.get("usage_reported")?,
    })
}
