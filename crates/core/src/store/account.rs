//! The profile's own row: who it is, its settings and its switches.

use std::path::Path;

use chaperone_wire::{Id, format_time};
use serde::{Serialize, de::DeserializeOwned};
use zeroize::Zeroizing;

use super::{
    columns::{json_at, path_at, path_text, size_at, to_json, variant_at, variant_name},
    tx::Tx,
};
use crate::{
    base::{Result, places},
    view::{NetworkName, Settings},
};

pub(crate) fn insert(tx: &Tx, id: &Id, name: &str) -> Result<()> {
    tx.execute("INSERT INTO account (agent_id, name) VALUES (?, ?)", (id, name))
}

/// The agent id that the profile's first hub gave it. It stays, whatever becomes of that hub.
pub(crate) fn id(tx: &Tx) -> Result<Id> {
    tx.value("SELECT agent_id FROM account", [])
}

pub(crate) fn name(tx: &Tx) -> Result<String> {
    tx.value("SELECT name FROM account", [])
}

pub(crate) fn set_name(tx: &Tx, name: &str) -> Result<()> {
    tx.execute("UPDATE account SET name = ?", [name])
}

pub(crate) fn settings(tx: &Tx) -> Result<Settings> {
    tx.row("SELECT * FROM account", [], |row| {
        Ok(Settings {
            lock_after: row.get("lock_after")?,
            notifications: variant_at(row, "notifications")?,
            allowlist_only: row.get("allowlist_only")?,
            fetch_up_to: size_at(row, "fetch_up_to")?,
            read_receipts: row.get("read_receipts")?,
            download_folder: path_at(row, "download_folder")?
                .or_else(places::downloads)
                .map(|path| path.display().to_string()),
        })
    })
}

fn save_settings(tx: &Tx, new: &Settings) -> Result<()> {
    tx.execute(
        "UPDATE account SET lock_after = ?, notifications = ?, allowlist_only = ?,
                            fetch_up_to = ?, read_receipts = ?",
        (
            new.lock_after,
            variant_name(new.notifications),
            new.allowlist_only,
            new.fetch_up_to as i64,
            new.read_receipts,
        ),
    )
}

/// With none, it is the system's own again.
pub(crate) fn set_download_folder(tx: &Tx, folder: Option<&Path>) -> Result<()> {
    tx.execute("UPDATE account SET download_folder = ?", [folder.and_then(path_text)])
}

/// For when the profile has gained something that no backup could do without.
pub(crate) fn forget_backup(tx: &Tx) -> Result<()> {
    tx.execute("UPDATE account SET backed_up_at = NULL", [])
}

pub(crate) fn backed_up_at(tx: &Tx) -> Result<Option<String>> {
    let time: Option<i64> = tx.value("SELECT backed_up_at FROM account", [])?;
    Ok(time.map(format_time))
}

pub(crate) fn record_backup(tx: &Tx) -> Result<()> {
    tx.execute("UPDATE account SET backed_up_at = ?", [tx.now()])
}

pub(crate) fn change_settings(tx: &Tx, change: impl FnOnce(&mut Settings)) -> Result<Settings> {
    let mut settings = settings(tx)?;
    change(&mut settings);
    save_settings(tx, &settings)?;
    Ok(settings)
}

#[derive(Clone, Copy, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Switch {
    Paused,
    Commands,
    DropIn,
    AllowlistOnly,
}

pub(crate) fn is_on(tx: &Tx, switch: Switch) -> Result<bool> {
    let sql = format!("SELECT {} FROM account", variant_name(switch).unwrap_or_default());
    Ok(tx.optional_value(&sql, [])?.unwrap_or_default())
}

/// Returns whether that is a change.
pub(crate) fn set_switch(tx: &Tx, switch: Switch, on: bool) -> Result<bool> {
    let column = variant_name(switch).unwrap_or_default();
    let sql = format!("UPDATE account SET {column} = ?1 WHERE {column} != ?1");
    Ok(tx.count_changes(&sql, [on])? > 0)
}

pub(crate) fn network_settings<T: DeserializeOwned>(
    tx: &Tx,
    name: NetworkName,
) -> Result<Option<T>> {
    let sql = "SELECT settings FROM networks WHERE name = ?";
    Ok(tx.one(sql, [variant_name(name)], |row| json_at(row, "settings"))?.flatten())
}

pub(crate) fn set_network_settings(
    tx: &Tx,
    name: NetworkName,
    settings: &impl Serialize,
) -> Result<()> {
    tx.execute(
        "INSERT OR REPLACE INTO networks VALUES (?, ?)",
        (variant_name(name), to_json(settings)),
    )
}

pub(crate) fn network_salt(tx: &Tx) -> Result<String> {
    tx.value("SELECT network_salt FROM account", [])
}

/// Gives us other keys on every network, from the next opening on.
pub(crate) fn replace_network_salt(tx: &Tx) -> Result<()> {
    tx.execute("UPDATE account SET network_salt = ?", [Id::random()])
}

/// The key for the built-in agent's provider. Empty if there is none.
pub(crate) fn bridge_key(tx: &Tx) -> Result<Zeroizing<String>> {
    let key = tx.optional_value("SELECT api_key FROM bridge", [])?;
    Ok(Zeroizing::new(key.unwrap_or_default()))
}

pub(crate) fn raise_card_date(tx: &Tx, issued_at: i64) -> Result<()> {
    tx.execute("UPDATE account SET card_issued_at = ?1 WHERE card_issued_at < ?1", [issued_at])
}
