//! The built-in agent's settings, its provider's key, and what it has used.

use chaperone_db::Queries;
use zeroize::Zeroizing;

use super::{Tx, from_json, to_json};
use crate::{
    Result,
    view::{Bridge, BridgeSettings},
};

impl Tx<'_> {
    pub(crate) fn bridge(&self) -> Result<Bridge> {
        let sql = "SELECT settings, enabled, problem, calls, tokens, cost, api_key != '' AS has_key
                   FROM bridge";
        let bridge = self.sql.one(sql, [], |row| {
            Ok(Bridge {
                enabled: row.get("enabled")?,
                settings: from_json(row, "settings")?,
                has_key: row.get("has_key")?,
                problem: row.get("problem")?,
                calls: row.get("calls")?,
                tokens: row.get("tokens")?,
                cost: row.get("cost")?,
            })
        })?;
        Ok(bridge.unwrap_or_default())
    }

    /// Empty if there is none.
    pub(crate) fn bridge_key(&self) -> Result<Zeroizing<String>> {
        let key = self.sql.one("SELECT api_key FROM bridge", [], |row| row.get(0))?;
        Ok(Zeroizing::new(key.unwrap_or_default()))
    }

    pub(crate) fn set_bridge(&self, settings: &BridgeSettings, key: &str) -> Result<()> {
        self.sql.change(
            "INSERT INTO bridge (rowid, settings, api_key, enabled) VALUES (1, ?1, ?2, 1)
             ON CONFLICT DO UPDATE SET settings = ?1, api_key = ?2, enabled = 1, problem = NULL",
            (to_json(settings), key),
        )?;
        Ok(())
    }

    pub(crate) fn enable_bridge(&self, enabled: bool) -> Result<()> {
        self.sql.change("UPDATE bridge SET enabled = ?, problem = NULL", [enabled])?;
        Ok(())
    }

    pub(crate) fn remove_bridge(&self) -> Result<()> {
        self.sql.change("DELETE FROM bridge", [])?;
        Ok(())
    }

    pub(crate) fn add_bridge_usage(&self, tokens: i64, cost: f64) -> Result<()> {
        let sql = "UPDATE bridge SET calls = calls + 1, tokens = tokens + ?, cost = cost + ?,
                                     problem = NULL";
        self.sql.change(sql, (tokens, cost))?;
        Ok(())
    }

    pub(crate) fn set_bridge_problem(&self, problem: &str) -> Result<()> {
        self.sql.change("UPDATE bridge SET problem = ?", [problem])?;
        Ok(())
    }
}
