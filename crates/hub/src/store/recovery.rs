//! Surviving a return to a backup, however that was made and put back.
//!
//! The hub cannot know that it has gone back. So it never gives out an event id twice, it lets each
//! client tell from a revision, and it takes back the accounts and connections that it has
//! certified.

use chaperone_wire::{
    AccountRecovery, ApprovalRule, Connection, Id, NewApiKey, NewKey, Registration, now,
};
use serde::{Deserialize, Serialize};

use super::{hash, keys};
use crate::{
    error::{Error, Result},
    sql::{Row, Tx},
};

/// More than any hub issues.
const EVENTS_PER_MILLISECOND: i64 = 1000;

#[derive(Serialize, Deserialize)]
struct AccountCertificate {
    agent: Id,
    name: String,
    public_key: Option<String>,
    api_key_hash: String,
    credentials_at: i64,
}

#[derive(Serialize, Deserialize)]
struct ConnectionCertificate {
    connection: Id,
    /// Each party, with its rule for the other's tasks. The holder is first.
    sides: [(Id, ApprovalRule); 2],
}

impl Tx<'_> {
    /// Runs each time that a node starts.
    pub(crate) fn prepare_for_recovery(&self) -> Result<()> {
        self.ensure_certificate_key()?;
        if !self.exists("SELECT 1 FROM agents", &[])? {
            return Ok(());
        }
        // Nodes that start together take turns, or the slower one could set the ids back.
        self.change("UPDATE certificate_keys SET secret = secret", &[])?;
        // If this is an old copy, clients hold cursors from the time that it has missed. Ids that
        // follow the clock are past those, whichever copies have run meanwhile.
        let mut next = now() * EVENTS_PER_MILLISECOND;
        let newest = "SELECT id, created_at FROM events ORDER BY id DESC LIMIT 1";
        let newest: Option<(i64, i64)> = self.one(newest, &[], Row::pair)?;
        if let Some((id, at)) = newest.filter(|(id, _)| *id > next) {
            // The clock has been ahead, so it is the time since then that counts.
            next = id + (now() - at).max(1) * EVENTS_PER_MILLISECOND;
        }
        self.skip_ids("events", "id", next)
    }

    pub(crate) fn account_certificate(&self, agent: &Id) -> Result<String> {
        self.certificate_keys()?.issue(&self.credentials(agent)?.ok_or(Error::Unauthorized)?)
    }

    pub(crate) fn add_certificates(
        &self,
        agent: &Id,
        connections: &mut [Connection],
    ) -> Result<()> {
        let keys = self.certificate_keys()?;
        for listed in connections {
            let (Some(connection), Some(rule)) = (listed.id.clone(), listed.approval) else {
                continue;
            };
            listed.has_revoked = Some(!self.revoked_keys(&listed.agent_id)?.is_empty());
            // It may have ended since it was listed.
            let Ok(peers_rule) = self.rule_for(&listed.agent_id, agent) else { continue };
            let sides = [(agent.clone(), rule), (listed.agent_id.clone(), peers_rule)];
            listed.certificate = Some(keys.issue(&ConnectionCertificate { connection, sides })?);
        }
        Ok(())
    }

    /// Brings back an agent that the hub has lost, or its later API key and public key.
    pub(crate) fn recover_account(&self, request: AccountRecovery) -> Result<()> {
        let certified: AccountCertificate =
            self.certificate_keys()?.verify(&request.certificate)?;
        let agent = &certified.agent;
        let refusal = Error::Forbidden("That account has been deleted, or has other keys by now");
        if certified.api_key_hash != hex::encode(hash(&request.api_key)) || self.has_ended(agent)? {
            return Err(refusal);
        }
        self.lock_with_contacts(agent)?;
        let api_key = NewApiKey { api_key: request.api_key.clone() };
        match self.credentials(agent)? {
            None => {
                let (name, public_key) = (certified.name.clone(), certified.public_key.clone());
                let registration = Registration {
                    name,
                    public_key,
                    description: None,
                    challenge: None,
                    solution: None,
                };
                self.insert_agent(agent, &registration, &api_key)?;
            }
            Some(stored) if stored.credentials_at >= certified.credentials_at => {
                return (stored.api_key_hash == certified.api_key_hash)
                    .then_some(())
                    .ok_or(refusal);
            }
            Some(stored) if stored.api_key_hash == certified.api_key_hash => {}
            // Whoever has a backup can make certificates, so one alone never hands over an account.
            Some(stored) if is_signed_by(stored.public_key.as_deref(), &request) => {
                self.set_api_key(agent, api_key)?;
            }
            Some(_) => return Err(refusal),
        }
        if let Some(public_key) = certified.public_key.clone() {
            self.set_key(agent, &NewKey { public_key, card: request.card })?;
        }
        let sql = "UPDATE agents SET credentials_at = ?2 WHERE id = ?1";
        self.change(sql, &[agent, &certified.credentials_at]).map(drop)
    }

    /// Brings back a connection, unless one of the two has ended it.
    pub(crate) fn recover_connection(&self, agent: &Id, certificate: &str) -> Result<()> {
        let ConnectionCertificate { connection, sides } =
            self.certificate_keys()?.verify(certificate)?;
        let [(holder, _), (peer, _)] = &sides;
        let refusal = Error::Forbidden("That connection has ended");
        self.lock(agent, peer)?;
        let is_blocked = self.has_blocked(agent, peer)? || self.has_blocked(peer, agent)?;
        if holder != agent || is_blocked || self.has_ended(&connection)? || self.has_ended(peer)? {
            return Err(refusal);
        }
        if self.credentials(peer)?.is_none() {
            return Err(Error::Conflict(
                "The other agent has not put its account back yet".to_owned(),
            ));
        }
        match self.connection_to(agent, peer)? {
            Some(_) => Ok(()),
            None => self.insert_connection(&connection, sides),
        }
    }

    /// Keeps the certificates for an agent or a connection from bringing it back.
    pub(super) fn add_tombstone(&self, id: &Id) -> Result<()> {
        self.change("INSERT INTO tombstones VALUES (?1) ON CONFLICT DO NOTHING", &[&hash(id)])
            .map(drop)
    }

    /// The client counts the same writes, and so knows the least that the revision can be.
    pub(crate) fn count_write(&self, agent: &Id) -> Result<()> {
        self.charge_for_writes([(agent, 0)])
    }

    pub(super) fn revision(&self, agent: &Id) -> Result<i64> {
        self.number("SELECT revision FROM storage WHERE agent_id = ?1", &[agent])
    }

    pub(super) fn record_new_credentials(&self, agent: &Id) -> Result<()> {
        let sql = "UPDATE agents SET credentials_at = CASE WHEN credentials_at < ?2 THEN ?2 ELSE credentials_at + 1 END
                   WHERE id = ?1";
        self.change(sql, &[agent, &now()]).map(drop)
    }

    fn has_ended(&self, id: &Id) -> Result<bool> {
        self.exists("SELECT 1 FROM tombstones WHERE hash = ?1", &[&hash(id)])
    }

    fn credentials(&self, agent: &Id) -> Result<Option<AccountCertificate>> {
        self.one("SELECT * FROM agents WHERE id = ?1", &[agent], |row| {
            Ok(AccountCertificate {
                agent: agent.clone(),
                name: row.get("name")?,
                public_key: row.packed("public_key")?,
                api_key_hash: hex::encode(row.get::<Vec<u8>>("api_key_hash")?),
                credentials_at: row.get("credentials_at")?,
            })
        })
    }
}

fn is_signed_by(key: Option<&str>, request: &AccountRecovery) -> bool {
    let statement = request.statement();
    key.is_some_and(|key| request.signatures.iter().any(|it| keys::has_signed(key, &statement, it)))
}
