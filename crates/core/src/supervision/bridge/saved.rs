//! The built-in agent's settings, its provider's key, and what it has used.

use crate::{
    base::Result,
    store::{Tx, json_at, to_json},
    view::{Bridge, BridgeSettings},
};

pub(super) fn get(tx: &Tx) -> Result<Bridge> {
    let sql = "SELECT settings, enabled, problem, calls, tokens, cost, api_key != '' AS has_key
               FROM bridge";
    let bridge = tx.one(sql, [], |row| {
        Ok(Bridge {
            enabled: row.get("enabled")?,
            settings: json_at(row, "settings")?,
            has_key: row.get("has_key")?,
            problem: row.get("problem")?,
            calls: row.get("calls")?,
            tokens: row.get("tokens")?,
            cost: row.get("cost")?,
        })
    })?;
    Ok(bridge.unwrap_or_default())
}

pub(super) fn set(tx: &Tx, settings: &BridgeSettings, key: &str) -> Result<()> {
    tx.execute(
        "INSERT INTO bridge (rowid, settings, api_key, enabled) VALUES (1, ?1, ?2, 1)
         ON CONFLICT DO UPDATE SET settings = ?1, api_key = ?2, enabled = 1, problem = NULL",
        (to_json(settings), key),
    )
}

pub(super) fn set_enabled(tx: &Tx, enabled: bool) -> Result<()> {
    tx.execute("UPDATE bridge SET enabled = ?, problem = NULL", [enabled])
}

pub(super) fn delete(tx: &Tx) -> Result<()> {
    tx.execute("DELETE FROM bridge WHERE rowid = 1", [])
}

pub(super) fn add_usage(tx: &Tx, tokens: i64, cost: f64) -> Result<()> {
    let sql = "UPDATE bridge SET calls = calls + 1, tokens = tokens + ?, cost = cost + ?,
                                 problem = NULL";
    tx.execute(sql, (tokens, cost))
}

pub(super) fn set_problem(tx: &Tx, problem: &str) -> Result<()> {
    tx.execute("UPDATE bridge SET problem = ?", [problem])
}
