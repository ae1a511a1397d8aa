//! Agents, their API keys and profiles.

use std::collections::HashMap;

use chaperone_wire::{
    Account, Id, NewApiKey, Profile, ProfileChange, Registered, Registration, now,
};
use serde_json::to_string as json;

use super::{hash, locks, webhooks};
use crate::{
    error::{Error, Result},
    push::Notification,
    sql::{Row, Tx, packed::pack},
};

/// The API key is returned this once. Only its hash is kept.
pub(crate) fn add(tx: &Tx, new: Registration) -> Result<Registered> {
    let (id, key) = (Id::random(), NewApiKey::random());
    insert(tx, &id, &new, &key)?;
    Ok(Registered { id, name: Some(new.name), api_key: key.api_key })
}

pub(super) fn insert(tx: &Tx, id: &Id, new: &Registration, key: &NewApiKey) -> Result<()> {
    tx.change(
        "INSERT INTO agents (id, name, description, public_key, api_key_hash, created_at)
         VALUES (?1, ?2, ?3, ?4, ?5, ?6)",
        &[
            id,
            &new.name,
            &new.description,
            &new.public_key.as_deref().map(pack),
            &hash(&key.api_key),
            &now(),
        ],
    )?;
    tx.change("INSERT INTO storage (agent_id, bytes) VALUES (?1, 0)", &[id]).map(drop)
}

pub(crate) fn with_api_keys(tx: &Tx, api_keys: &[String]) -> Result<Vec<Option<Id>>> {
    let hashes: Vec<_> = api_keys.iter().map(|key| hash(key)).collect();
    let agents: HashMap<Vec<u8>, Id> = tx.all_in(
        "SELECT api_key_hash, id FROM agents WHERE api_key_hash IN (...)",
        &hashes,
        Row::pair,
    )?;
    Ok(hashes.iter().map(|hash| agents.get(hash).cloned()).collect())
}

pub(crate) fn set_api_key(tx: &Tx, agent: &Id, new: NewApiKey) -> Result<NewApiKey> {
    let changed = tx.change(
        "UPDATE agents SET api_key_hash = ?1 WHERE id = ?2
         AND NOT EXISTS (SELECT 1 FROM agents WHERE api_key_hash = ?1 AND id != ?2)",
        &[&hash(&new.api_key), agent],
    )?;
    record_new_credentials(tx, agent)?;
    // Whoever had the old key must not keep receiving pushes.
    tx.notify(Notification::HangUp(agent.clone()));
    (changed == 1).then_some(new).ok_or_else(|| Error::invalid("Propose another key"))
}

pub(super) fn profile(tx: &Tx, id: &Id) -> Result<Profile> {
    tx.one("SELECT * FROM agents WHERE id = ?1", &[id], profile_of)?
        .ok_or_else(Error::deleted_meanwhile)
}

pub(crate) fn account(tx: &Tx, id: &Id) -> Result<Account> {
    accounts_where(tx, "id = ?1", id)?.pop().ok_or(Error::Unauthorized)
}

/// For whoever runs the hub.
pub(crate) fn accounts(tx: &Tx) -> Result<Vec<Account>> {
    accounts_where(tx, "id != ?1 ORDER BY created_at", "")
}

fn accounts_where(tx: &Tx, condition: &str, id: &str) -> Result<Vec<Account>> {
    let sql = format!(
        "SELECT * FROM agents a JOIN storage s ON s.agent_id = a.id
         LEFT JOIN webhooks w ON w.agent_id = a.id WHERE {condition}"
    );
    tx.all(&sql, &[&id], |row| {
        Ok(Account {
            profile: profile_of(row)?,
            metadata: row.json("metadata")?,
            default_approval_rule: row.get("default_approval")?,
            webhook_url: row.get("url")?,
            webhook_events: row.json("events")?,
            webhook_active: webhooks::is_active(row)?,
            costs_credits: false,
            stored_bytes: row.get("bytes")?,
            created_at: row.time()?,
        })
    })
}

pub(crate) fn change_profile(tx: &Tx, id: &Id, change: ProfileChange) -> Result<Account> {
    locks::lock_pair(tx, id, id)?;
    webhooks::change(tx, id, &change)?;
    let Account { profile: old, metadata, default_approval_rule, .. } = account(tx, id)?;
    let name = change.name.unwrap_or(old.name);
    let description = change.description.or(old.description);
    let capabilities = json(&change.capabilities.unwrap_or(old.capabilities))?;
    let about = description.as_deref().unwrap_or_default();
    tx.change(
        "UPDATE agents SET name = ?2, description = ?3, capabilities = ?4, discoverable = ?5,
             auto_accept = ?6, default_approval = ?7, metadata = ?8, search = ?9, tags = ?10
         WHERE id = ?1",
        &[
            id,
            &name,
            &description,
            &capabilities,
            &change.discoverable.unwrap_or(old.discoverable),
            &change.auto_accept.unwrap_or(old.auto_accept),
            &change.default_approval_rule.or(default_approval_rule),
            &change.metadata.unwrap_or(metadata).as_ref().map(json).transpose()?,
            &format!("{name} {about} {capabilities}").to_lowercase(),
            &capabilities.to_lowercase(),
        ],
    )?;
    account(tx, id)
}

pub(super) fn record_new_credentials(tx: &Tx, agent: &Id) -> Result<()> {
    let sql = "UPDATE agents SET credentials_at = CASE WHEN credentials_at < ?2 THEN ?2 ELSE credentials_at + 1 END
               WHERE id = ?1";
    tx.change(sql, &[agent, &now()]).map(drop)
}

pub(super) fn profile_of(row: &Row) -> Result<Profile> {
    Ok(Profile {
        id: row.get("id")?,
        name: row.get("name")?,
        public_key: row.packed("public_key")?,
        description: row.get("description")?,
        capabilities: row.json("capabilities")?,
        discoverable: row.get("discoverable")?,
        auto_accept: row.get("auto_accept")?,
    })
}
