//! The keys that the hub carries packets for, as a relay. Each agent may name one.

use chaperone_direct::Key;
use chaperone_wire::Id;

use crate::{error::Result, sql::Tx};

impl Tx<'_> {
    pub(crate) fn set_relay_key(&self, agent: &Id, key: Key) -> Result<()> {
        self.lock(agent, agent)?;
        let sql = "INSERT INTO relay_keys VALUES (?1, ?2)
                   ON CONFLICT (agent_id) DO UPDATE SET public_key = ?2";
        self.change(sql, &[agent, &key.to_string()]).map(drop)
    }

    pub(crate) fn has_relay_key(&self, key: Key) -> Result<bool> {
        self.exists("SELECT 1 FROM relay_keys WHERE public_key = ?1", &[&key.to_string()])
    }
}
