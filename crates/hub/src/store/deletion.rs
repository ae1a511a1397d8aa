//! Deleting agents, tasks, messages and files, on request or with age. The caller removes the
//! blobs once this has committed.

use chaperone_wire::{DELETED, Id, now};

use super::{
    files::{self, NO_FILE},
    locks,
    storage::{self, ROW_BYTES},
    tasks, tombstones,
};
use crate::{
    error::{Error, Result},
    push::Notification,
    sql::{Row, Tx, packed::pack},
};

const NOT_THE_SENDER: Error = Error::Forbidden("Only its sender can delete that");

/// An expired code is kept this long, so that whoever types it is told that it has expired.
const EXPIRED_CODE_MS: i64 = 60 * 60 * 1000;
const EXPIRED_INVITATION_MS: i64 = 30 * 24 * 60 * 60 * 1000;

/// Of the events that belong to no task, and so do not go with one.
const TASKLESS_EVENTS_PER_AGENT: i64 = 2_000;

/// Nothing has happened in task `t` since `?1`.
const IDLE: &str = "t.created_at < ?1
    AND coalesce((SELECT created_at FROM messages WHERE task_id = t.id
                  ORDER BY seq DESC LIMIT 1), 0) < ?1
    AND NOT EXISTS (SELECT 1 FROM events WHERE task_id = t.id AND created_at >= ?1)
    AND NOT EXISTS (SELECT 1 FROM files WHERE task_id = t.id AND created_at >= ?1)";

#[derive(Default)]
pub(crate) struct Deleted {
    pub(crate) messages: u64,
    pub(crate) blobs: Vec<String>,
}

/// Its tasks go for both parties. Its contacts find it missing from their connections.
pub(crate) fn delete_agent(tx: &Tx, agent: &Id) -> Result<Deleted> {
    let everyone_it_knows = "id IN (SELECT CAST(?1 AS TEXT)
        UNION SELECT peer_id FROM connections WHERE agent_id = ?1
        UNION SELECT target_id FROM tasks WHERE initiator_id = ?2
        UNION SELECT initiator_id FROM tasks WHERE target_id = ?2)";
    locks::lock_where(tx, everyone_it_knows, agent, agent)?;
    let mut all = Deleted::default();
    let tasks = "SELECT id FROM tasks WHERE initiator_id = ?1 OR target_id = ?1";
    for task in tx.column(tasks, &[agent])? {
        let Deleted { messages, blobs } = erase_task(tx, &task)?;
        all.messages += messages;
        all.blobs.extend(blobs);
    }
    for rows in ["events WHERE task_id IS NULL AND from_id", "connections WHERE peer_id"] {
        tx.change(&format!("DELETE FROM {rows} = ?1"), &[agent])?;
    }
    let own = "events connections pairing_codes invitations blocks cards former_keys deliveries \
               webhooks relay_keys storage";
    for table in own.split(' ') {
        tx.change(&format!("DELETE FROM {table} WHERE agent_id = ?1"), &[agent])?;
    }
    if tx.change("DELETE FROM agents WHERE id = ?1", &[agent])? == 0 {
        return Err(Error::NotFound("No such agent"));
    }
    tombstones::add(tx, agent)?;
    tx.notify(Notification::HangUp(agent.clone()));
    Ok(all)
}

pub(crate) fn delete_task(tx: &Tx, agent: &Id, id: &Id) -> Result<Deleted> {
    if !tasks::lock(tx, agent, id)?.status.has_ended() {
        let cause = "Only a completed, failed or cancelled task can be deleted";
        return Err(Error::Conflict(cause.to_owned()));
    }
    erase_task(tx, id)
}

/// Notes that `agent` no longer needs a task, as far as they have read it.
pub(crate) fn release_task(tx: &Tx, agent: &Id, id: &Id, through: Option<Id>) -> Result<Deleted> {
    tasks::lock(tx, agent, id)?;
    let place = "SELECT seq FROM messages WHERE task_id = ?1 AND id = ?2";
    let through = through.map_or(Ok(0), |message| tx.number(place, &[id, &message]))?;
    add_release(tx, agent, id, "", through)?;
    let parties = tx.number(
        "SELECT count(*) FROM releases r WHERE task_id = ?1 AND file_id = '' AND NOT EXISTS (
             SELECT 1 FROM messages m
             WHERE m.task_id = ?1 AND m.seq > r.through AND m.sender_id != r.agent_id)",
        &[id],
    )?;
    if parties == 2 { erase_task(tx, id) } else { Ok(Deleted::default()) }
}

pub(crate) fn release_file(tx: &Tx, agent: &Id, id: &Id) -> Result<Deleted> {
    let (file, _) = files::get(tx, agent, id)?;
    let task = &file.task_id;
    tasks::lock(tx, agent, task).map_err(|it| it.if_not_found(NO_FILE))?;
    add_release(tx, agent, task, id, 0)?;
    let parties = "SELECT count(*) FROM releases WHERE task_id = ?1 AND file_id = ?2";
    match tx.number(parties, &[task, id])? {
        2 => erase_item(tx, &file.sender_agent_id, task, id),
        _ => Ok(Deleted::default()),
    }
}

fn add_release(tx: &Tx, agent: &Id, task: &Id, file: &str, through: i64) -> Result<()> {
    let sql = "INSERT INTO releases VALUES (?1, ?2, ?3, ?4)
               ON CONFLICT (task_id, file_id, agent_id) DO UPDATE SET through = ?4";
    tx.change(sql, &[task, &file, agent, &through]).map(drop)
}

/// Its events go too: a stock client cannot get past one whose task is gone.
fn erase_task(tx: &Tx, id: &Id) -> Result<Deleted> {
    storage::refund(tx, id)?;
    let blobs = erase_files(tx, "task_id", id)?;
    let messages = tx.change("DELETE FROM messages WHERE task_id = ?1", &[id])?;
    tx.change("DELETE FROM events WHERE task_id = ?1", &[id])?;
    tx.change("DELETE FROM releases WHERE task_id = ?1", &[id])?;
    tx.change("DELETE FROM tasks WHERE id = ?1", &[id])?;
    Ok(Deleted { messages, blobs })
}

fn erase_files(tx: &Tx, column: &str, id: &Id) -> Result<Vec<String>> {
    let files = format!("FROM files WHERE {column} = ?1");
    tx.change(&format!("INSERT INTO loose_blobs SELECT blob, 0 {files}"), &[id])?;
    tx.column(&format!("DELETE {files} RETURNING blob"), &[id])
}

pub(crate) fn delete_message(tx: &Tx, agent: &Id, task: &Id, id: &Id) -> Result<Deleted> {
    tasks::lock(tx, agent, task)?;
    let sql = "SELECT sender_id FROM messages WHERE task_id = ?1 AND id = ?2";
    let sender: Id = tx.value(sql, &[task, id])?.ok_or(Error::NotFound("No such message"))?;
    (sender == *agent).then(|| erase_item(tx, agent, task, id)).ok_or(NOT_THE_SENDER)?
}

pub(crate) fn delete_file(tx: &Tx, agent: &Id, id: &Id) -> Result<Deleted> {
    let (file, _) = files::get(tx, agent, id)?;
    tasks::lock(tx, agent, &file.task_id).map_err(|it| it.if_not_found(NO_FILE))?;
    let is_own = file.sender_agent_id == *agent;
    is_own.then(|| erase_item(tx, agent, &file.task_id, id)).ok_or(NOT_THE_SENDER)?
}

/// The sender's file with this id goes. Its message keeps only its place and its id.
fn erase_item(tx: &Tx, sender: &Id, task: &Id, id: &Id) -> Result<Deleted> {
    let own = "id = ?1 AND task_id = ?2 AND sender_id = ?3";
    let size = |query: &str| tx.value::<i64>(&format!("{query} WHERE {own}"), &[id, task, sender]);
    let mut deleted = Deleted::default();
    if let Some(size) = size("SELECT size FROM files")? {
        storage::charge(tx, sender, -ROW_BYTES - size)?;
        deleted.blobs = erase_files(tx, "id", id)?;
        tx.change("DELETE FROM releases WHERE task_id = ?1 AND file_id = ?2", &[task, id])?;
    }
    if let Some(size) = size("SELECT length(content) FROM messages")? {
        let marker = pack(DELETED);
        storage::charge(tx, sender, marker.len() as i64 - size)?;
        deleted.messages = tx.change(
            "UPDATE messages SET content = ?2, content_type = 'text', wrapped_keys = NULL,
                 signature = NULL WHERE id = ?1",
            &[id, &marker],
        )?;
    }
    Ok(deleted)
}

/// Each task in which nothing has happened since then, with its initiator.
pub(crate) fn idle_tasks(tx: &Tx, since: i64) -> Result<Vec<(Id, Id)>> {
    let sql = format!("SELECT id, initiator_id FROM tasks t WHERE {IDLE}");
    tx.all(&sql, &[&since], Row::pair)
}

pub(crate) fn delete_if_idle(tx: &Tx, initiator: &Id, id: &Id, since: i64) -> Result<Deleted> {
    let idle = format!("SELECT 1 FROM tasks t WHERE id = ?2 AND {IDLE}");
    match tasks::lock(tx, initiator, id) {
        Ok(_) if tx.exists(&idle, &[&since, id])? => erase_task(tx, id),
        Ok(_) | Err(Error::NotFound(_)) => Ok(Deleted::default()),
        Err(error) => Err(error),
    }
}

pub(crate) fn delete_expired(tx: &Tx) -> Result<()> {
    for (table, kept) in [
        ("pairing_codes", EXPIRED_CODE_MS),
        ("invitations", EXPIRED_INVITATION_MS),
        ("tickets", 0),
        ("guesses", 0),
    ] {
        tx.change(&format!("DELETE FROM {table} WHERE expires_at < ?1"), &[&(now() - kept)])?;
    }
    let crowded: Vec<Id> = tx.column(
        "SELECT agent_id FROM events WHERE task_id IS NULL GROUP BY 1 HAVING count(*) > ?1",
        &[&TASKLESS_EVENTS_PER_AGENT],
    )?;
    for agent in crowded {
        let taskless = "FROM events WHERE agent_id = ?1 AND task_id IS NULL";
        let first_to_go = format!("SELECT id {taskless} ORDER BY id DESC LIMIT 1 OFFSET ?2");
        let sql = format!("DELETE {taskless} AND id <= ({first_to_go})");
        tx.change(&sql, &[&agent, &TASKLESS_EVENTS_PER_AGENT])?;
    }
    Ok(())
}
