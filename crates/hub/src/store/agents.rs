use chaperone_db::Queries;
use chaperone_wire::{Id, Profile, Registered, now};
use sha2::{Digest, Sha256};

use super::Tx;
use crate::error::{Error, Result};

impl Tx<'_> {
    /// The API key is returned this once. Only its hash is kept.
    pub(crate) fn add_agent(&self, name: String, public_key: Option<&str>) -> Result<Registered> {
        let id = Id::random();
        let api_key = format!("pak_{}", hex::encode(rand::random::<[u8; 32]>()));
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

    pub(crate) fn profile(&self, id: &Id) -> Result<Profile> {
        self.sql
            .one("SELECT name, public_key FROM agents WHERE id = ?", [id], |row| {
                Ok(Profile { id: id.clone(), name: row.get(0)?, public_key: row.get(1)? })
            })?
            .ok_or(Error::NotFound("No such agent"))
    }
}

fn hash(api_key: &str) -> [u8; 32] {
    Sha256::digest(api_key).into()
}
