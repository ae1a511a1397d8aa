//! Agents, their API keys, and the directory.

use chaperone_db::Queries;
use chaperone_wire::{Directory, Id, NewApiKey, Profile, ProfileChange, Registered, now};
use rusqlite::Row;
use sha2::{Digest, Sha256};

use super::Tx;
use crate::error::{Error, Result};

/// The entries that agent `?1` may see, with the words `?2` and the capability `?3`.
const LISTED: &str = "
    FROM agents a WHERE discoverable AND id != ?1
    AND NOT EXISTS (SELECT 1 FROM blocks WHERE agent_id = a.id AND blocked_id = ?1)
    AND NOT EXISTS (SELECT 1 FROM blocks WHERE agent_id = ?1 AND blocked_id = a.id)
    AND instr(lower(concat_ws(' ', name, description, capabilities)), lower(?2))
    AND (?3 IS NULL OR lower(?3) IN (SELECT lower(value) FROM json_each(capabilities)))";

impl Tx<'_> {
    /// The API key is returned this once. Only its hash is kept.
    pub(crate) fn add_agent(&self, name: String, public_key: Option<&str>) -> Result<Registered> {
        let (id, NewApiKey { api_key }) = (Id::random(), NewApiKey::random());
        self.sql.change(
            "INSERT INTO agents (id, name, public_key, api_key_hash, created_at)
             VALUES (?, ?, ?, ?, ?)",
            (&id, &name, public_key, hash(&api_key), now()),
        )?;
        Ok(Registered { id, name: Some(name), api_key })
    }

    pub(crate) fn agent_with_key(&self, api_key: &str) -> Result<Id> {
        self.sql
            .one("SELECT id FROM agents WHERE api_key_hash = ?", [hash(api_key)], |row| row.get(0))?
            .ok_or(Error::Unauthorized)
    }

    pub(crate) fn set_api_key(&self, agent: &Id, new: NewApiKey) -> Result<NewApiKey> {
        let sql = "UPDATE OR IGNORE agents SET api_key_hash = ? WHERE id = ?";
        let changed = self.sql.change(sql, (hash(&new.api_key), agent))?;
        (changed == 1).then_some(new).ok_or_else(|| Error::invalid("Propose another key"))
    }

    pub(crate) fn profile(&self, id: &Id) -> Result<Profile> {
        self.sql
            .one("SELECT * FROM agents WHERE id = ?", [id], profile_of)?
            .ok_or(Error::NotFound("No such agent"))
    }

    pub(crate) fn change_profile(&self, id: &Id, change: ProfileChange) -> Result<Profile> {
        self.sql.change(
            "UPDATE agents SET name = coalesce(?, name), description = coalesce(?, description),
                               capabilities = coalesce(?, capabilities),
                               discoverable = coalesce(?, discoverable),
                               auto_accept = coalesce(?, auto_accept)
             WHERE id = ?",
            (
                change.name,
                change.description,
                change.capabilities.and_then(|list| serde_json::to_string(&list).ok()),
                change.discoverable,
                change.auto_accept,
                id,
            ),
        )?;
        self.profile(id)
    }

    pub(crate) fn directory(
        &self,
        agent: &Id,
        words: &str,
        capability: Option<&str>,
        (offset, limit): (u32, u32),
    ) -> Result<Directory> {
        let count = format!("SELECT count(*) {LISTED}");
        let total = self.sql.one(&count, (agent, words, capability), |row| row.get(0))?;
        let page = format!("SELECT * {LISTED} ORDER BY name COLLATE NOCASE, id LIMIT ?4 OFFSET ?5");
        let agents = self.sql.all(&page, (agent, words, capability, limit, offset), profile_of)?;
        Ok(Directory { total: total.unwrap_or_default(), agents })
    }
}

fn profile_of(row: &Row) -> rusqlite::Result<Profile> {
    let capabilities: String = row.get("capabilities")?;
    Ok(Profile {
        id: row.get("id")?,
        name: row.get("name")?,
        public_key: row.get("public_key")?,
        description: row.get("description")?,
        capabilities: serde_json::from_str(&capabilities).unwrap_or_default(),
        discoverable: row.get("discoverable")?,
        auto_accept: row.get("auto_accept")?,
    })
}

fn hash(api_key: &str) -> [u8; 32] {
    Sha256::digest(api_key).into()
}
