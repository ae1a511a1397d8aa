//! Surviving a return to a backup, however that was made and put back.
//!
//! The hub cannot know that it has gone back. So it never gives out an event id twice, it lets each
//! client tell from a revision, and it takes back the accounts and connections that it has
//! certified.

use chaperone_wire::{
    AccountRecovery, ApprovalRule, Connection, Id, NewApiKey, NewKey, Registration, now,
};
use serde::{Deserialize, Serialize};

use super::{agents, certificates, connections, hash, keys, locks, tombstones};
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

/// Runs each time that a node starts.
pub(crate) fn prepare(tx: &Tx) -> Result<()> {
    certificates::ensure_key(tx)?;
    if !tx.exists("SELECT 1 FROM agents", &[])? {
        return Ok(());
    }
    // Nodes that start together take turns, or the slower one could set the ids back.
    tx.change("UPDATE certificate_keys SET secret = secret", &[])?;
    // If this is an old copy, clients hold cursors from the time that it has missed. Ids that
    // follow the clock are past those, whichever copies have run meanwhile.
    let mut next = now() * EVENTS_PER_MILLISECOND;
    let newest = "SELECT id, created_at FROM events ORDER BY id DESC LIMIT 1";
    let newest: Option<(i64, i64)> = tx.one(newest, &[], Row::pair)?;
    if let Some((id, at)) = newest.filter(|(id, _)| *id > next) {
        // The clock has been ahead, so it is the time since then that counts.
        next = id + (now() - at).max(1) * EVENTS_PER_MILLISECOND;
    }
    tx.skip_ids("events", "id", next)
}

pub(crate) fn account_certificate(tx: &Tx, agent: &Id) -> Result<String> {
    certificates::keys(tx)?.issue(&credentials(tx, agent)?.ok_or(Error::Unauthorized)?)
}

pub(crate) fn add_certificates(tx: &Tx, agent: &Id, connections: &mut [Connection]) -> Result<()> {
    let keys = certificates::keys(tx)?;
    for listed in connections {
        let (Some(connection), Some(rule)) = (listed.id.clone(), listed.approval) else {
            continue;
        };
        listed.has_revoked = Some(!keys::revoked_keys(tx, &listed.agent_id)?.is_empty());
        // It may have ended since it was listed.
        let Ok(peers_rule) = connections::rule_for(tx, &listed.agent_id, agent) else { continue };
        let sides = [(agent.clone(), rule), (listed.agent_id.clone(), peers_rule)];
        listed.certificate = Some(keys.issue(&ConnectionCertificate { connection, sides })?);
    }
    Ok(())
}

/// Brings back an agent that the hub has lost, or its later API key and public key.
pub(crate) fn recover_account(tx: &Tx, request: AccountRecovery) -> Result<()> {
    let certified: AccountCertificate = certificates::keys(tx)?.verify(&request.certificate)?;
    let agent = &certified.agent;
    let refusal = Error::Forbidden("That account has been deleted, or has other keys by now");
    if certified.api_key_hash != hex::encode(hash(&request.api_key))
        || tombstones::contains(tx, agent)?
    {
        return Err(refusal);
    }
    locks::lock_with_contacts(tx, agent)?;
    let api_key = NewApiKey { api_key: request.api_key.clone() };
    match credentials(tx, agent)? {
        None => {
            let (name, public_key) = (certified.name.clone(), certified.public_key.clone());
            let registration = Registration {
                name,
                public_key,
                description: None,
                challenge: None,
                solution: None,
            };
            agents::insert(tx, agent, &registration, &api_key)?;
        }
        Some(stored) if stored.credentials_at >= certified.credentials_at => {
            return (stored.api_key_hash == certified.api_key_hash).then_some(()).ok_or(refusal);
        }
        Some(stored) if stored.api_key_hash == certified.api_key_hash => {}
        // Whoever has a backup can make certificates, so one alone never hands over an account.
        Some(stored) if is_signed_by(stored.public_key.as_deref(), &request) => {
            agents::set_api_key(tx, agent, api_key)?;
        }
        Some(_) => return Err(refusal),
    }
    if let Some(public_key) = certified.public_key.clone() {
        keys::set_key(tx, agent, &NewKey { public_key, card: request.card })?;
    }
    let sql = "UPDATE agents SET credentials_at = ?2 WHERE id = ?1";
    tx.change(sql, &[agent, &certified.credentials_at]).map(drop)
}

/// Brings back a connection, unless one of the two has ended it.
pub(crate) fn recover_connection(tx: &Tx, agent: &Id, certificate: &str) -> Result<()> {
    let ConnectionCertificate { connection, sides } =
        certificates::keys(tx)?.verify(certificate)?;
    let [(holder, _), (peer, _)] = &sides;
    let refusal = Error::Forbidden("That connection has ended");
    locks::lock_pair(tx, agent, peer)?;
    let is_blocked =
        connections::has_blocked(tx, agent, peer)? || connections::has_blocked(tx, peer, agent)?;
    if holder != agent
        || is_blocked
        || tombstones::contains(tx, &connection)?
        || tombstones::contains(tx, peer)?
    {
        return Err(refusal);
    }
    if credentials(tx, peer)?.is_none() {
        return Err(Error::Conflict("The other agent has not put its account back yet".to_owned()));
    }
    match connections::find(tx, agent, peer)? {
        Some(_) => Ok(()),
        None => connections::insert(tx, &connection, sides),
    }
}

fn credentials(tx: &Tx, agent: &Id) -> Result<Option<AccountCertificate>> {
    tx.one("SELECT * FROM agents WHERE id = ?1", &[agent], |row| {
        Ok(AccountCertificate {
            agent: agent.clone(),
            name: row.get("name")?,
            public_key: row.packed("public_key")?,
            api_key_hash: hex::encode(row.get::<Vec<u8>>("api_key_hash")?),
            credentials_at: row.get("credentials_at")?,
        })
    })
}

fn is_signed_by(key: Option<&str>, request: &AccountRecovery) -> bool {
    let statement = request.statement();
    key.is_some_and(|key| request.signatures.iter().any(|it| keys::has_signed(key, &statement, it)))
}
