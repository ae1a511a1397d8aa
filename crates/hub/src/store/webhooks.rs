//! Each agent's webhook, and the calls that are still to be made to it.

use std::collections::HashMap;

use chaperone_wire::{EventKind, Id, ProfileChange, format_time, now};
use serde_json::{Value, json};

use super::locks;
use crate::{
    error::Result,
    push::Notification,
    sql::{Row, Tx, packed::pack},
};

/// The waits before each retry.
const RETRIES_MS: [i64; 3] = [1_000, 5_000, 30_000];
const FAILURES_IN_A_ROW: i64 = 100;
const WAITING_PER_AGENT: i64 = 1_000;

/// How long a call belongs to the node that took it. After that, its node counts as dead.
const LEASE_MS: i64 = 30_000;

pub(crate) struct Delivery {
    id: i64,
    attempts: i64,
    pub(crate) url: String,
    pub(crate) secret: Option<String>,
    pub(crate) body: String,
}

pub(super) fn change(tx: &Tx, agent: &Id, change: &ProfileChange) -> Result<()> {
    let set = |assignment: &str, value: &dyn crate::sql::Param| {
        tx.change("INSERT INTO webhooks (agent_id) VALUES (?1) ON CONFLICT DO NOTHING", &[agent])?;
        tx.change(&format!("UPDATE webhooks SET {assignment} WHERE agent_id = ?1"), &[agent, value])
    };
    if let Some(url) = &change.webhook_url {
        set("url = ?2, failures = 0", url)?;
    }
    if let Some(secret) = &change.webhook_secret {
        set("secret = ?2", &secret.as_deref().map(pack))?;
    }
    if let Some(kinds) = &change.webhook_events {
        set("events = ?2", &serde_json::to_string(kinds.as_deref().unwrap_or_default())?)?;
    }
    Ok(())
}

/// Each event is its receiver, its kind and its data.
pub(super) fn queue_deliveries(tx: &Tx, events: &[(&Id, EventKind, &Value)]) -> Result<()> {
    let wanted_kinds: HashMap<Id, Option<Vec<EventKind>>> = tx.all_in(
        "SELECT * FROM webhooks WHERE agent_id IN (...)",
        events.iter().map(|(agent, ..)| *agent),
        |row| Ok((row.get("agent_id")?, is_active(row)?.then_some(row.json("events")?))),
    )?;
    for (agent, kind, data) in events {
        let Some(Some(kinds)) = wanted_kinds.get(agent) else { continue };
        let is_wanted = kinds.is_empty() || kinds.contains(kind);
        let waiting = "SELECT count(*) FROM deliveries WHERE agent_id = ?1";
        if !is_wanted || tx.number(waiting, &[agent])? >= WAITING_PER_AGENT {
            continue;
        }
        let time = format_time(now());
        let body = json!({ "event": kind, "timestamp": time, "agentId": agent, "data": data });
        tx.change(
            "INSERT INTO deliveries (agent_id, body, attempts, due) VALUES (?1, ?2, 0, ?3)",
            &[agent, &body.to_string(), &now()],
        )?;
        tx.notify(Notification::Delivery);
    }
    Ok(())
}

/// The agents with calls to be made, each with the time of its first, soonest first.
pub(crate) fn next_deliveries(tx: &Tx, limit: i64) -> Result<Vec<(Id, i64)>> {
    let sql = "SELECT agent_id, min(due) FROM deliveries GROUP BY 1 ORDER BY 2 LIMIT ?1";
    tx.all(sql, &[&limit], Row::pair)
}

/// Takes the agent's next call that is due. All are dropped if the webhook is now off.
pub(crate) fn claim_delivery(tx: &Tx, agent: &Id) -> Result<Option<Delivery>> {
    locks::lock_pair(tx, agent, agent)?;
    let hook = tx.one("SELECT * FROM webhooks WHERE agent_id = ?1", &[agent], |row| {
        if is_active(row)? {
            Ok(Some((row.get::<String>("url")?, row.packed("secret")?)))
        } else {
            Ok(None)
        }
    })?;
    let Some((url, secret)) = hook.flatten() else {
        tx.change("DELETE FROM deliveries WHERE agent_id = ?1", &[agent])?;
        return Ok(None);
    };
    tx.one(
        "UPDATE deliveries SET due = ?3 WHERE id = (
             SELECT id FROM deliveries WHERE agent_id = ?1 AND due <= ?2
             ORDER BY due, id LIMIT 1)
         RETURNING id, attempts, body",
        &[agent, &now(), &(now() + LEASE_MS)],
        |row| {
            let (url, secret) = (url.clone(), secret.clone());
            Ok(Delivery { id: row.at(0)?, attempts: row.at(1)?, body: row.at(2)?, url, secret })
        },
    )
}

pub(crate) fn record_attempt(tx: &Tx, agent: &Id, call: &Delivery, arrived: bool) -> Result<()> {
    locks::lock_pair(tx, agent, agent)?;
    let failures = if arrived { "0" } else { "failures + 1" };
    let count =
        format!("UPDATE webhooks SET failures = {failures} WHERE agent_id = ?1 AND url = ?2");
    tx.change(&count, &[agent, &call.url])?;
    match RETRIES_MS.get(call.attempts as usize).filter(|_| !arrived) {
        Some(wait) => tx.change(
            "UPDATE deliveries SET attempts = attempts + 1, due = ?2 WHERE id = ?1",
            &[&call.id, &(now() + wait)],
        ),
        None => tx.change("DELETE FROM deliveries WHERE id = ?1", &[&call.id]),
    }
    .map(drop)
}

/// Of a row that has the columns of `webhooks`, or nulls in their place.
pub(super) fn is_active(row: &Row) -> Result<bool> {
    Ok(row.get::<Option<String>>("url")?.is_some()
        && row.get::<i64>("failures")? < FAILURES_IN_A_ROW)
}
