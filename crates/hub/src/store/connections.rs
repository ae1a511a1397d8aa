//! Who may reach whom: connections and blocks.

use chaperone_db::Queries;
use chaperone_wire::{Connection, EventKind, Id, Paired, TaskStatus, now};
use serde_json::json;

use super::{Tx, time_of};
use crate::error::{Error, Result};

const CONNECTIONS_PER_AGENT: i64 = 1_000;
const BLOCKS_PER_AGENT: i64 = 10_000;

impl Tx<'_> {
    /// Connects to an agent that takes anyone. One that does not looks like one that is not there.
    pub(crate) fn connect_directly(&self, agent: &Id, peer: &Id) -> Result<Paired> {
        let refusal = Error::Forbidden("That agent does not take direct connections");
        let open = "SELECT 1 FROM agents WHERE id = ? AND auto_accept";
        if agent == peer || self.sql.one(open, [peer], |_| Ok(()))?.is_none() {
            return Err(refusal);
        }
        self.connect(agent, peer, refusal)
    }

    /// An agent that `peer` has blocked gets `refusal`, and so does not learn of the block.
    pub(super) fn connect(&self, agent: &Id, peer: &Id, refusal: Error) -> Result<Paired> {
        let block = "SELECT 1 FROM blocks WHERE agent_id = ? AND blocked_id = ?";
        if self.sql.one(block, (peer, agent), |_| Ok(()))?.is_some() {
            return Err(refusal);
        }
        if self.sql.one(block, (agent, peer), |_| Ok(()))?.is_some() {
            return Err(Error::Conflict("You have blocked that agent".to_owned()));
        }
        if self.are_connected(agent, peer)? {
            return Err(Error::Conflict("You are already paired with that agent".to_owned()));
        }

        let id = Id::random();
        for (side, other) in [(agent, peer), (peer, agent)] {
            let count = "SELECT count(*) FROM connections WHERE agent_id = ?";
            if self.sql.one(count, [side], |row| row.get(0))? >= Some(CONNECTIONS_PER_AGENT) {
                return Err(Error::Forbidden("One of you has reached the limit of 1,000 contacts"));
            }
            self.sql
                .change("INSERT INTO connections VALUES (?, ?, ?, ?)", (&id, side, other, now()))?;
            let profile = self.profile(other)?;
            let data = json!({
                "connectionId": id,
                "agentId": other,
                "agentName": profile.name,
                "publicKey": profile.public_key,
            });
            self.raise(EventKind::AgentConnected, other, side, None, data)?;
        }
        let agent_name = Some(self.profile(peer)?.name);
        Ok(Paired { connection_id: Some(id), agent_id: peer.clone(), agent_name })
    }

    pub(super) fn ensure_connected(&self, agent: &Id, peer: &Id) -> Result<()> {
        let refusal = Error::Forbidden("You are not paired with that agent");
        self.are_connected(agent, peer)?.then_some(()).ok_or(refusal)
    }

    fn are_connected(&self, agent: &Id, peer: &Id) -> Result<bool> {
        let sql = "SELECT 1 FROM connections WHERE agent_id = ? AND peer_id = ?";
        Ok(self.sql.one(sql, (agent, peer), |_| Ok(()))?.is_some())
    }

    pub(crate) fn connections(&self, agent: &Id) -> Result<Vec<Connection>> {
        Ok(self.sql.all(
            "SELECT c.id, c.peer_id, c.created_at, a.name, a.public_key
             FROM connections c JOIN agents a ON a.id = c.peer_id
             WHERE c.agent_id = ? ORDER BY c.created_at",
            [agent],
            |row| {
                Ok(Connection {
                    id: row.get("id")?,
                    connection_id: row.get("id")?,
                    agent_id: row.get("peer_id")?,
                    name: row.get("name")?,
                    agent_name: row.get("name")?,
                    public_key: row.get("public_key")?,
                    created_at: time_of(row)?,
                })
            },
        )?)
    }

    /// Ends a connection, and cancels the pair's open tasks. Returns how many those were.
    pub(crate) fn disconnect(&self, agent: &Id, connection: &Id) -> Result<usize> {
        let sql = "SELECT peer_id FROM connections WHERE agent_id = ? AND id = ?";
        let peer: Id = (self.sql.one(sql, (agent, connection), |row| row.get(0))?)
            .ok_or(Error::Forbidden("That is not one of your connections"))?;
        let mut cancelled = 0;
        for (side, other) in [(agent, &peer), (&peer, agent)] {
            self.sql.change(
                "DELETE FROM connections WHERE agent_id = ? AND peer_id = ?",
                (side, other),
            )?;
            let tasks: Vec<(Id, bool)> = self.sql.all(
                "UPDATE tasks SET status = 'cancelled' WHERE initiator_id = ? AND target_id = ?
                 AND status NOT IN ('completed', 'failed', 'cancelled') RETURNING id, published",
                (side, other),
                |row| row.try_into(),
            )?;
            for (task, _) in tasks.iter().filter(|(_, published)| *published) {
                let data = json!({ "status": TaskStatus::Cancelled });
                self.raise(EventKind::TaskUpdated, agent, &peer, Some(task), data)?;
                cancelled += 1;
            }
        }
        let data = json!({ "connectionId": connection, "agentId": agent });
        self.raise(EventKind::AgentDisconnected, agent, &peer, None, data)?;
        Ok(cancelled)
    }

    pub(crate) fn block(&self, agent: &Id, other: &Id) -> Result<()> {
        if agent == other {
            return Err(Error::invalid("You cannot block yourself"));
        }
        self.sql.change("INSERT OR IGNORE INTO blocks VALUES (?, ?)", (agent, other))?;
        let count = "SELECT count(*) FROM blocks WHERE agent_id = ?";
        if self.sql.one(count, [agent], |row| row.get(0))? > Some(BLOCKS_PER_AGENT) {
            return Err(Error::Forbidden("You have reached the limit of 10,000 blocks"));
        }
        let sql = "SELECT id FROM connections WHERE agent_id = ? AND peer_id = ?";
        let connection = self.sql.one(sql, (agent, other), |row| row.get(0))?;
        connection.map_or(Ok(()), |id| self.disconnect(agent, &id).map(drop))
    }

    pub(crate) fn unblock(&self, agent: &Id, other: &Id) -> Result<()> {
        self.sql
            .change("DELETE FROM blocks WHERE agent_id = ? AND blocked_id = ?", (agent, other))?;
        Ok(())
    }
}
