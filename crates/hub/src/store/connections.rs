//! Who may reach whom: connections and blocks.

use chaperone_wire::{
    ApprovalRule, Connection, ConnectionChange, EventKind, Id, Paired, TaskStatus, now,
};
use serde_json::json;

use super::{
    agents::{self, profile_of},
    events, locks, tombstones,
};
use crate::{
    error::{Error, Result},
    sql::{Row, Tx},
};

const CONNECTIONS_PER_AGENT: i64 = 1_000;
const BLOCKS_PER_AGENT: i64 = 10_000;

const NOT_YOURS: Error = Error::Forbidden("That is not one of your connections");

pub(super) const NOT_PAIRED: Error = Error::Forbidden("You are not paired with that agent");

/// Connects to an agent that takes anyone. One that does not looks like one that is not there.
pub(crate) fn connect_directly(tx: &Tx, agent: &Id, peer: &Id) -> Result<Paired> {
    let refusal = Error::Forbidden("That agent does not take direct connections");
    locks::lock_pair(tx, agent, peer)?;
    let open = "SELECT 1 FROM agents WHERE id = ?1 AND auto_accept = 1";
    if agent == peer || !tx.exists(open, &[peer])? {
        return Err(refusal);
    }
    connect(tx, agent, peer, ApprovalRule::Require, refusal)
}

/// Unless it has a default of its own, `peer` gets `rule` for the tasks of `agent`.
/// An agent that `peer` has blocked gets `refusal`, and so does not learn of the block.
pub(super) fn connect(
    tx: &Tx,
    agent: &Id,
    peer: &Id,
    rule: ApprovalRule,
    refusal: Error,
) -> Result<Paired> {
    if has_blocked(tx, peer, agent)? {
        return Err(refusal);
    }
    if has_blocked(tx, agent, peer)? {
        return Err(Error::Conflict("You have blocked that agent".to_owned()));
    }
    if find(tx, agent, peer)?.is_some() {
        return Err(Error::Conflict("You are already paired with that agent".to_owned()));
    }

    let id = Id::random();
    let side = |agent: &Id, rule| -> Result<_> {
        let default = agents::account(tx, agent)?.default_approval_rule;
        Ok((agent.clone(), default.unwrap_or(rule)))
    };
    insert(tx, &id, [side(agent, ApprovalRule::Auto)?, side(peer, rule)?])?;
    let agent_name = Some(agents::profile(tx, peer)?.name);
    Ok(Paired { connection_id: Some(id), agent_id: peer.clone(), agent_name })
}

/// Each side comes with its rule for the other's tasks.
pub(super) fn insert(tx: &Tx, id: &Id, sides: [(Id, ApprovalRule); 2]) -> Result<()> {
    let [first, second] = &sides;
    for ((side, rule), (other, _)) in [(first, second), (second, first)] {
        let count = "SELECT count(*) FROM connections WHERE agent_id = ?1";
        if tx.number(count, &[side])? >= CONNECTIONS_PER_AGENT {
            return Err(Error::Forbidden("One of you has reached the limit of 1,000 contacts"));
        }
        tx.change(
            "INSERT INTO connections (id, agent_id, peer_id, created_at, approval) VALUES
             (?1, ?2, ?3, ?4, ?5)",
            &[id, side, other, &now(), rule],
        )?;
        let profile = agents::profile(tx, other)?;
        let data = json!({
            "connectionId": id,
            "agentId": other,
            "agentName": profile.name,
            "publicKey": profile.public_key,
        });
        events::emit(tx, EventKind::AgentConnected, other, side, None, data)?;
    }
    Ok(())
}

pub(super) fn has_blocked(tx: &Tx, agent: &Id, other: &Id) -> Result<bool> {
    tx.exists("SELECT 1 FROM blocks WHERE agent_id = ?1 AND blocked_id = ?2", &[agent, other])
}

/// What `agent` wants done with the tasks of `peer`. It is an error if they are not connected.
pub(super) fn rule_for(tx: &Tx, agent: &Id, peer: &Id) -> Result<ApprovalRule> {
    let sql = "SELECT approval FROM connections WHERE agent_id = ?1 AND peer_id = ?2";
    tx.value(sql, &[agent, peer])?.ok_or(NOT_PAIRED)
}

pub(super) fn find(tx: &Tx, agent: &Id, peer: &Id) -> Result<Option<Id>> {
    tx.value("SELECT id FROM connections WHERE agent_id = ?1 AND peer_id = ?2", &[agent, peer])
}

pub(crate) fn list(tx: &Tx, agent: &Id) -> Result<Vec<Connection>> {
    list_where(tx, "c.id != ?2", agent, "")
}

pub(super) fn list_where(
    tx: &Tx,
    condition: &str,
    agent: &Id,
    id: &str,
) -> Result<Vec<Connection>> {
    let sql = format!(
        "SELECT c.id AS connection_id, c.created_at, alias, approval,
                a.id, name, public_key, description, capabilities, discoverable, auto_accept
         FROM connections c JOIN agents a ON a.id = c.peer_id
         WHERE c.agent_id = ?1 AND {condition} ORDER BY c.created_at"
    );
    tx.all(&sql, &[agent, &id], |row| {
        let peer = profile_of(row)?;
        Ok(Connection {
            id: row.get("connection_id")?,
            connection_id: row.get("connection_id")?,
            agent_id: peer.id,
            name: Some(peer.name.clone()),
            agent_name: Some(peer.name),
            public_key: peer.public_key,
            created_at: Some(row.time()?),
            description: peer.description,
            capabilities: peer.capabilities,
            alias: row.get("alias")?,
            approval: row.get("approval")?,
            card: None,
            certificate: None,
            has_revoked: None,
        })
    })
}

pub(crate) fn change(tx: &Tx, agent: &Id, id: &Id, change: ConnectionChange) -> Result<Connection> {
    locks::lock_pair(tx, agent, agent)?;
    let old = list_where(tx, "c.id = ?2", agent, id)?.pop().ok_or(NOT_YOURS)?;
    let alias = change.alias.unwrap_or(old.alias).filter(|alias| !alias.trim().is_empty());
    let approval = change.approval.or(old.approval);
    tx.change(
        "UPDATE connections SET alias = ?3, approval = ?4 WHERE agent_id = ?1 AND id = ?2",
        &[agent, id, &alias, &approval],
    )?;
    Ok(Connection { alias, approval, ..old })
}

/// Ends a connection, and cancels the pair's open tasks. Returns how many those were.
pub(crate) fn disconnect(tx: &Tx, agent: &Id, connection: &Id) -> Result<usize> {
    let sql = "SELECT peer_id FROM connections WHERE agent_id = ?1 AND id = ?2";
    let peer: Id = tx.value(sql, &[agent, connection])?.ok_or(NOT_YOURS)?;
    locks::lock_pair(tx, agent, &peer)?;
    tombstones::add(tx, connection)?;
    let mut cancelled = 0;
    for (side, other) in [(agent, &peer), (&peer, agent)] {
        let remove = "DELETE FROM connections WHERE agent_id = ?1 AND id = ?2";
        if tx.change(remove, &[side, connection])? == 0 {
            return Err(NOT_YOURS);
        }
        let tasks: Vec<(Id, bool)> = tx.all(
            "UPDATE tasks SET status = 'cancelled', approval = nullif(approval, 'pending')
             WHERE initiator_id = ?1 AND target_id = ?2
             AND status NOT IN ('completed', 'failed', 'cancelled') RETURNING id, published",
            &[side, other],
            Row::pair,
        )?;
        for (task, _) in tasks.iter().filter(|(_, published)| *published) {
            let data = json!({ "status": TaskStatus::Cancelled });
            events::emit(tx, EventKind::TaskUpdated, agent, &peer, Some(task), data)?;
            cancelled += 1;
        }
    }
    let data = json!({ "connectionId": connection, "agentId": agent });
    events::emit(tx, EventKind::AgentDisconnected, agent, &peer, None, data)?;
    Ok(cancelled)
}

pub(crate) fn block(tx: &Tx, agent: &Id, other: &Id) -> Result<()> {
    if agent == other {
        return Err(Error::invalid("You cannot block yourself"));
    }
    locks::lock_pair(tx, agent, other)?;
    tx.change("INSERT INTO blocks VALUES (?1, ?2) ON CONFLICT DO NOTHING", &[agent, other])?;
    let count = "SELECT count(*) FROM blocks WHERE agent_id = ?1";
    if tx.number(count, &[agent])? > BLOCKS_PER_AGENT {
        return Err(Error::Forbidden("You have reached the limit of 10,000 blocks"));
    }
    find(tx, agent, other)?.map_or(Ok(()), |id| disconnect(tx, agent, &id).map(drop))
}

pub(crate) fn unblock(tx: &Tx, agent: &Id, other: &Id) -> Result<()> {
    let sql = "DELETE FROM blocks WHERE agent_id = ?1 AND blocked_id = ?2";
    tx.change(sql, &[agent, other]).map(drop)
}

pub(crate) fn blocks(tx: &Tx, agent: &Id) -> Result<Vec<Id>> {
    tx.column("SELECT blocked_id FROM blocks WHERE agent_id = ?1 ORDER BY 1", &[agent])
}
