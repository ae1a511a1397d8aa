use chaperone_db::Queries;
use chaperone_wire::{Connection, EventKind, Id, Paired, PairingCode, format_time, now};
use serde_json::json;

use super::{Tx, time_of};
use crate::{
    code,
    error::{Error, Result},
};

const CODE_LIFETIME_MS: i64 = 10 * 60 * 1000;

/// An agent's older codes are dropped, so that it cannot make guessing easier for others.
const CODES_PER_AGENT: i64 = 20;

const CONNECTIONS_PER_AGENT: i64 = 1_000;

impl Tx<'_> {
    pub(crate) fn add_code(&self, agent: &Id) -> Result<PairingCode> {
        self.sql.change(
            "DELETE FROM pairing_codes WHERE code IN (
                 SELECT code FROM pairing_codes WHERE agent_id = ?
                 ORDER BY expires_at DESC LIMIT -1 OFFSET ?)",
            (agent, CODES_PER_AGENT - 1),
        )?;
        let expires_at = now() + CODE_LIFETIME_MS;
        loop {
            let code = code::random();
            let insert = "INSERT OR IGNORE INTO pairing_codes VALUES (?, ?, ?)";
            if self.sql.change(insert, (&code, agent, expires_at))? == 1 {
                return Ok(PairingCode { code, expires_at: Some(format_time(expires_at)) });
            }
        }
    }

    /// Connects `agent` to whoever made `code`, and uses the code up.
    pub(crate) fn redeem_code(&self, agent: &Id, code: &str) -> Result<Paired> {
        let (peer, expires_at): (Id, i64) = self
            .sql
            .one(
                "DELETE FROM pairing_codes WHERE code = ? RETURNING agent_id, expires_at",
                [code],
                |row| row.try_into(),
            )?
            .ok_or(Error::NotFound("The code is wrong or was already used"))?;
        if expires_at <= now() {
            return Err(Error::NotFound("The code has expired"));
        }
        if peer == *agent {
            return Err(Error::invalid("That is your own code"));
        }
        if self.are_connected(agent, &peer)? {
            return Err(Error::Conflict("You are already paired with that agent".to_owned()));
        }

        let id = Id::random();
        for (side, other) in [(agent, &peer), (&peer, agent)] {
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
        let agent_name = Some(self.profile(&peer)?.name);
        Ok(Paired { connection_id: Some(id), agent_id: peer, agent_name })
    }

    pub(super) fn are_connected(&self, agent: &Id, peer: &Id) -> Result<bool> {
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
}
