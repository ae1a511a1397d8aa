use chaperone_db::Queries;
use chaperone_wire::Id;
use zeroize::Zeroizing;

use super::Tx;
use crate::Result;

/// Who this profile is, and on which hub.
pub(crate) struct Registration {
    pub(crate) agent_id: Id,
    pub(crate) name: String,
    pub(crate) hub_url: String,
    pub(crate) api_key: Zeroizing<String>,
    pub(crate) host_port: Option<u16>,
    pub(crate) host_shared: bool,
    pub(crate) hold_until: i64,
}

impl Tx<'_> {
    pub(crate) fn register(&self, new: &Registration) -> Result<()> {
        self.sql.change(
            "INSERT INTO account (agent_id, name, hub_url, api_key, host_port, host_shared)
             VALUES (?, ?, ?, ?, ?, ?)",
            (
                &new.agent_id,
                &new.name,
                &new.hub_url,
                new.api_key.as_str(),
                new.host_port,
                new.host_shared,
            ),
        )?;
        Ok(())
    }

    pub(crate) fn registration(&self) -> Result<Registration> {
        Ok(self.sql.query_row("SELECT * FROM account", [], |row| {
            Ok(Registration {
                agent_id: row.get("agent_id")?,
                name: row.get("name")?,
                hub_url: row.get("hub_url")?,
                api_key: Zeroizing::new(row.get("api_key")?),
                host_port: row.get("host_port")?,
                host_shared: row.get("host_shared")?,
                hold_until: row.get("hold_until")?,
            })
        })?)
    }

    pub(crate) fn set_shared(&self, shared: bool) -> Result<()> {
        self.sql.change("UPDATE account SET host_shared = ?", [shared])?;
        Ok(())
    }

    pub(crate) fn set_hold(&self, until: i64) -> Result<()> {
        self.sql.change("UPDATE account SET hold_until = ?1 WHERE hold_until != ?1", [until])?;
        Ok(())
    }
}
