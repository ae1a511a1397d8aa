//! The keys that the hub carries packets for, as a relay. Each agent may name one.

use chaperone_direct::Key;
use chaperone_wire::Id;

use super::locks;
use crate::{error::Result, sql::Tx};

pub(crate) fn set(tx: &Tx, agent: &Id, key: Key) -> Result<()> {
    locks::lock_pair(tx, agent, agent)?;
    let sql = "INSERT INTO relay_keys VALUES (?1, ?2)
               ON CONFLICT (agent_id) DO UPDATE SET public_key = ?2";
    tx.change(sql, &[agent, &key.to_string()]).map(drop)
}

pub(crate) fn contains(tx: &Tx, key: Key) -> Result<bool> {
    tx.exists("SELECT 1 FROM relay_keys WHERE public_key = ?1", &[&key.to_string()])
}
